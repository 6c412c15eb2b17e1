"""Each parameter's posterior, against its prior and against the Hessian."""

import difflib
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from bayescrab.errors import InputError
from bayescrab.plots.style import (
    BLUE,
    GREY,
    RED,
    legend,
    name_panel,
    run_panels,
    styled,
)
from bayescrab.review.inspection import Inspection, Reviewed, inspect
from bayescrab.review.prior import prior_grid

type Names = Sequence[str] | None


def positions_of(run: Inspection, parameters: Sequence[str]) -> list[int]:
    names = run.estimates.names
    wanted = [parameters] if isinstance(parameters, str) else parameters
    for name in wanted:
        if name not in names:
            close = ", ".join(difflib.get_close_matches(name, names, cutoff=0))
            raise InputError(
                f"parameters: found '{name}', expected an estimated one such as {close}"
            )
    if not len(wanted):
        raise InputError("parameters: found none, expected at least one name")
    return [names.index(name) for name in wanted]


@styled
def priors(run: Reviewed, parameters: Names = None) -> Figure:
    """Plot parameters' posteriors over their priors and bounds.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.
    parameters
        Names from the model file. By default all but deviations and starting numbers.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each parameter, on the scale on which it is estimated.

    Examples
    --------
    >>> bayescrab.plots.priors(run, ["indices.adfg_pot.catchability"]).savefig("priors.png")
    """
    run = inspect(run)
    positions = positions_of(run, run.estimates.main_names if parameters is None else parameters)
    title = "priors and posteriors"
    height = 1.15 if len(positions) > 4 else 2.0
    figure, axes = run_panels(run, title, len(positions), columns=4, height=height)
    for one, position in zip(axes, positions, strict=True):
        scalar, draws = run.estimates.scalars[position], run.estimates.pooled[:, position]
        draws = np.log(draws) if scalar.log_scale else draws
        low, high = np.quantile(draws, [0.001, 0.999])
        density, edges = np.histogram(draws, 30, (low, high), density=True)
        one.stairs(density, edges, fill=True, color=BLUE, alpha=0.6, label="Posterior")
        grid, mass = prior_grid(scalar, run.assessment)
        margin = 0.4 * np.ptp(edges)
        left, right = edges[0] - margin, edges[-1] + margin
        x = np.linspace(max(left, scalar.lower), min(right, scalar.upper), 200)
        one.plot(
            x,
            np.interp(x, grid, mass / (grid[1] - grid[0])),
            color=RED,
            label="Prior",
            zorder=3,
            clip_on=False,
        )
        for bound in (scalar.lower, scalar.upper):
            if left <= bound <= right:
                one.axvline(bound, color="black", linestyle=":", linewidth=1, label="Bound")
        name_panel(one, f"{scalar.name} (log)" if scalar.log_scale else scalar.name)
        one.set(xlim=(left, right), ylim=(0, None), yticks=[])
        one.spines["left"].set_visible(False)
        one.locator_params(axis="x", nbins=3)
    figure.supylabel("Density", fontsize=8.5)
    legend(figure, axes)
    return figure


@styled
def asymptotic_sds(run: Reviewed) -> Figure:
    """Plot each parameter's posterior SD over its asymptotic SD, from the Hessian at the mode.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        Parameters are in the order of `bayescrab.tables.parameters`.

    Examples
    --------
    >>> bayescrab.plots.asymptotic_sds(run).savefig("asymptotic_sds.png")
    """
    run = inspect(run)
    shown = {i: x for i, x in enumerate(run.parameters, 1) if x.asymptotic_sd > 0 and x.sd > 0}
    if not shown:
        raise run.lacks("asymptotic SDs")
    figure, (axes,) = run_panels(run, "posterior against asymptotic SDs", height=2.4)
    ratio = np.clip([x.sd / x.asymptotic_sd for x in shown.values()], 1 / 8, 8)
    numbers, inside = np.array(list(shown)), np.array([not x.bound for x in shown.values()])
    axes.axhline(0, color=GREY, linewidth=0.6)
    for rows, marker, shade, label in (
        (inside, "o", BLUE, "Inside its bounds"),
        (~inside, "^", RED, "Against a bound"),
    ):
        axes.plot(
            numbers[rows],
            np.log2(ratio[rows]),
            marker,
            color=shade,
            markersize=3,
            label=label,
        )
    axes.set_yticks(range(-3, 4), ["1/8 or less", "1/4", "1/2", "1", "2", "4", "8 or more"])
    axes.set(xlabel="Parameter (row of the parameter table)", ylabel="Posterior SD / asymptotic SD")
    legend(figure, [axes])
    return figure
