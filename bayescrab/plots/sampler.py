"""The chains, and the parameters that they drew."""

import difflib
from collections.abc import Sequence

import numpy as np
from arviz_stats.base import array_stats
from matplotlib.figure import Figure

from bayescrab.errors import InputError
from bayescrab.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    PALE,
    RED,
    colour,
    legend,
    name_panel,
    panels,
    styled,
    wrapped,
)
from bayescrab.review.inspection import Inspection, Reviewed, inspect
from bayescrab.review.parameters import correlated_pairs
from bayescrab.review.prior import prior_grid

type Names = Sequence[str] | None

_SLOWEST, _RANK_BINS, _LAGS = 5, 20, 40


def _positions(run: Inspection, parameters: Sequence[str]) -> list[int]:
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


def _chosen(run: Inspection, parameters: Names) -> dict[str, np.ndarray]:
    """Give draws (chain, draw) of the OFL and of `parameters`, by default the slowest."""
    if parameters is None:
        parameters = [x.parameter for x in run.slowest[:_SLOWEST]]
    estimates, ofl = run.estimates, run.posterior.ofl.values
    chosen = {f"OFL ({run.unit})": ofl} if np.ptp(ofl) else {}
    return chosen | {
        estimates.names[i]: estimates.draws[..., i] for i in _positions(run, parameters)
    }


def _chain_label(run: Inspection, position: int) -> str | None:
    """Name a chain in a legend, for as long as the colours are distinct."""
    return f"Chain {run.chains[position].chain}" if position < len(COLOURS) else None


@styled
def trace(run: Reviewed, parameters: Names = None) -> Figure:
    """Plot each chain's draws of the OFL and of some parameters.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.
    parameters
        Names from the model file, such as ``recruitment.log_mean``. By default the five slowest.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each quantity, with any divergences marked.

    Examples
    --------
    >>> bayescrab.plots.trace(run, ["recruitment.log_mean"]).savefig("trace.png")
    """
    run = inspect(run)
    chosen, diverging = _chosen(run, parameters), run.tree["sample_stats"].dataset.diverging.values
    figure, axes = panels(f"{run.name}: traces", len(chosen), converged=run.converged, height=1.6)
    for one, (name, draws) in zip(axes, chosen.items(), strict=True):
        for chain, values in enumerate(draws):
            one.plot(values, color=colour(chain), linewidth=0.3, alpha=0.7)
            one.plot([], color=colour(chain), label=_chain_label(run, chain))
        if diverging.any():
            one.plot(
                diverging.nonzero()[1], draws[diverging], "x", color="black", label="Divergent"
            )
        name_panel(one, name)
        one.set(xlabel="Draw", ylabel="Value")
    legend(figure, axes)
    return figure


@styled
def rank(run: Reviewed, parameters: Names = None) -> Figure:
    """Plot each chain's histogram of ranks among all draws: level if the chains agree.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.
    parameters
        Names from the model file, such as ``recruitment.log_mean``. By default the five slowest.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each quantity.

    Examples
    --------
    >>> bayescrab.plots.rank(run).savefig("rank.png")
    """
    run = inspect(run)
    chosen = _chosen(run, parameters)
    title = f"{run.name}: ranks"
    figure, axes = panels(title, len(chosen), converged=run.converged, columns=3, height=1.8)
    edges = np.linspace(0, 1, _RANK_BINS + 1)
    for one, (name, draws) in zip(axes, chosen.items(), strict=True):
        ranks = (array_stats.compute_ranks(draws.ravel()).reshape(draws.shape) - 0.5) / draws.size
        counts = np.array([np.histogram(chain, edges)[0] for chain in ranks])
        scale = 0.85 / counts.max()
        for chain, heights in enumerate(counts, 1):
            one.stairs(
                chain + scale * heights, edges, baseline=chain, fill=True, color=colour(chain - 1)
            )
            one.axhline(
                chain + scale * heights.mean(), color="black", linewidth=0.5, linestyle="--"
            )
        one.set_yticks(np.arange(len(counts)) + 1, [str(x.chain) for x in run.chains])
        name_panel(one, name)
        one.set(xlabel="Rank (share of draws)", ylabel="Chain", ylim=(0.9, len(counts) + 0.95))
    return figure


@styled
def autocorrelation(run: Reviewed, parameters: Names = None) -> Figure:
    """Plot each chain's autocorrelation for the OFL and some parameters.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.
    parameters
        Names from the model file, such as ``recruitment.log_mean``. By default the five slowest.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each quantity, to a lag of 40 draws.

    Examples
    --------
    >>> bayescrab.plots.autocorrelation(run).savefig("autocorrelation.png")
    """
    run = inspect(run)
    chosen = _chosen(run, parameters)
    title = f"{run.name}: autocorrelation"
    figure, axes = panels(title, len(chosen), converged=run.converged, columns=3, height=1.6)
    for one, (name, draws) in zip(axes, chosen.items(), strict=True):
        with np.errstate(all="ignore"):
            correlations = array_stats.autocorr(draws)[:, : _LAGS + 1]
        one.axhline(0, color=GREY, linewidth=0.6)
        for chain, values in enumerate(correlations):
            label = _chain_label(run, chain)
            one.plot(values, color=colour(chain), linewidth=0.8, label=label)
        name_panel(one, name)
        one.set(xlabel="Lag (draws)", ylabel="Correlation")
    legend(figure, axes)
    return figure


@styled
def energy(run: Reviewed) -> Figure:
    """Plot the energy's distribution against that of its steps: alike if the tails are reached.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        Both histograms pool the chains.

    Examples
    --------
    >>> bayescrab.plots.energy(run).savefig("energy.png")
    """
    run = inspect(run)
    bfmi, values = (
        np.array([x.bfmi for x in run.chains]),
        run.tree["sample_stats"].dataset.energy.values,
    )
    figure, (axes,) = panels(f"{run.name}: energy", converged=run.converged, height=2.2)
    centred, steps = (values - values.mean(1, keepdims=True)).ravel(), np.diff(values).ravel()
    edges = np.histogram_bin_edges(np.r_[centred, steps], 50).tolist()
    axes.hist(centred, edges, density=True, color=PALE, label="Energy about its chain's mean")
    axes.hist(steps, edges, density=True, histtype="step", color=BLUE, label="Change between draws")
    axes.set(
        xlabel="Energy (log density)", ylabel="Density", title=f"Lowest E-BFMI: {bfmi.min():.2f}"
    )
    axes.legend()
    return figure


@styled
def pairs(run: Reviewed, parameters: Names = None) -> Figure:
    """Plot the draws of the OFL and of some parameters, in pairs.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.
    parameters
        Names from the model file. By default the most correlated pair, and then the slowest.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each pair, with any divergences marked.

    Examples
    --------
    >>> bayescrab.plots.pairs(run).savefig("pairs.png")
    """
    run = inspect(run)
    if parameters is None:
        strongest = [name for pair in correlated_pairs(run.estimates, 0.0)[:1] for name in pair[:2]]
        parameters = list(dict.fromkeys([*strongest, *(x.parameter for x in run.slowest)]))[:4]
    chosen = {name: draws.ravel() for name, draws in _chosen(run, parameters).items()}
    names, side = list(chosen), len(chosen) - 1
    if not side:
        raise run.lacks("pair of quantities that vary")
    diverging = run.tree["sample_stats"].dataset.diverging.values.ravel()
    some = slice(None, None, max(len(diverging) // 2000, 1))
    height = min(6.4 / side, 3)
    figure, axes = panels(
        f"{run.name}: pairs", side**2, converged=run.converged, columns=side, height=height
    )
    for (row, column), one in zip(np.ndindex(side, side), axes, strict=True):
        if column > row:
            one.remove()
            continue
        x, y = chosen[names[column]], chosen[names[row + 1]]
        one.plot(x[some], y[some], ".", color=BLUE, markersize=1.5, alpha=0.3)
        if diverging.any():
            one.plot(x[diverging], y[diverging], "x", color=RED, markersize=4, label="Divergent")
        one.set_xlabel(wrapped(names[column], 26), fontsize=7)
        one.set_ylabel(wrapped(names[row + 1], 26), fontsize=7)
        one.locator_params(nbins=4)
        one.label_outer()
    legend(figure, axes[:1])
    return figure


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
    positions = _positions(run, run.estimates.main_names if parameters is None else parameters)
    title = f"{run.name}: priors and posteriors"
    height = 1.15 if len(positions) > 4 else 2.0
    figure, axes = panels(title, len(positions), converged=run.converged, columns=4, height=height)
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
    title = f"{run.name}: posterior against asymptotic SDs"
    figure, (axes,) = panels(title, converged=run.converged, height=2.4)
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
