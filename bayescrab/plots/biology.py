"""Selectivity, growth, molting and natural mortality."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayescrab.formatting import spans
from bayescrab.plots.style import (
    GREY,
    band,
    by_year,
    colour,
    legend,
    name_panel,
    run_panels,
    styled,
)
from bayescrab.review.inspection import Inspection, Reviewed, inspect

_MOST_PERIODS = 5  # with more, a curve is drawn for each without bands


@styled
def selectivity(run: Reviewed) -> Figure:
    """Plot each fleet's selectivity at size, and retention where it has any, by sex and period.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each curve, against size in mm.

    Examples
    --------
    >>> bayescrab.plots.selectivity(run).savefig("selectivity.png")
    """
    run = inspect(run)
    curves = {
        f"{gear}, {sex}: {key}": curve
        for key in ("selectivity", "retention")
        for gear in _detail(run, key).gear.values
        for sex, curve in _by_sex(_detail(run, key).sel(gear=gear)).items()
        if (curve > 1e-6).any()
    }
    return _at_size(run, "selectivity and retention", dict(sorted(curves.items())), "Proportion")


@styled
def growth(run: Reviewed) -> Figure:
    """Plot the mean increment (mm) of a molt under the model's growth matrix, by sex and period.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each sex, against size before the molt in mm.

    Examples
    --------
    >>> bayescrab.plots.growth(run).savefig("growth.png")
    """
    run = inspect(run)
    return _at_size(
        run, "growth per molt", _by_sex(_detail(run, "increment")), "Mean increment (mm)"
    )


@styled
def molting(run: Reviewed) -> Figure:
    """Plot the probability of molting at size, and of maturing, by sex and period.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each curve, against size in mm.

    Examples
    --------
    >>> bayescrab.plots.molting(run).savefig("molting.png")
    """
    run = inspect(run)
    keys = ["molting", "maturing"] if "maturing" in run.predictions.details else ["molting"]
    curves = {f"{sex}: {key}": x for key in keys for sex, x in _by_sex(_detail(run, key)).items()}
    return _at_size(run, " and ".join(keys), curves, "Probability")


@styled
def natural_mortality(run: Reviewed) -> Figure:
    """Plot M (per year) by year for each sex and maturity, and by size where it varies.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each sex and maturity.

    Examples
    --------
    >>> bayescrab.plots.natural_mortality(run).savefig("natural_mortality.png")
    """
    run = inspect(run)
    m = _detail(run, "natural_mortality").reindex(year=run.posterior.year)  # gaps, if withheld
    groups = [(sex, maturity) for sex in m.sex.values for maturity in m.maturity.values]
    figure, axes = run_panels(run, "natural mortality", len(groups), height=2.3)
    for one, (sex, maturity) in zip(axes, groups, strict=True):
        own = m.sel(sex=sex, maturity=maturity)
        bins = _distinct(own.values[:5].transpose(2, 0, 1))
        for number, members in enumerate(bins):
            label = f"from {own['size'].values[members[0]]:g} mm" if len(bins) > 1 else None
            # Drawn as steps, because M holds for a whole year.
            years = np.repeat(own.year.values, 2) + np.tile([-0.5, 0.5], own.sizes["year"])
            band(one, years, np.repeat(own.values[..., members[0]], 2, 1), colour(number), label)
        one.set_title(sex if m.sizes["maturity"] == 1 else f"{sex}, {maturity}")
        by_year(one, "M (per year)")
    legend(figure, axes)
    return figure


def _detail(run: Inspection, name: str) -> xr.DataArray:
    if not (
        run.has_data and name in run.predictions.details and run.predictions.details[name].size
    ):
        raise run.lacks(name.replace("_", " "))
    return run.predictions.details[name]


def _by_sex(curves: xr.DataArray) -> dict[str, xr.DataArray]:
    return {str(sex): curves.sel(sex=sex) for sex in curves.sex.values}


def _distinct(arrays: np.ndarray) -> list[list[int]]:
    """Group the positions along the first axis whose arrays are the same."""
    groups: dict[bytes, list[int]] = {}
    for position, array in enumerate(arrays):
        groups.setdefault(array.round(10).tobytes(), []).append(position)
    return list(groups.values())


def _period_label(years: np.ndarray) -> str:
    first, *others = spans(years)
    return ", ".join([first, others[0], "..."] if len(others) > 1 else [first, *others])


def _at_size(run: Inspection, title: str, curves: dict[str, xr.DataArray], ylabel: str) -> Figure:
    columns = 3 if len(curves) > 4 else 2
    height = 1.7 if len(curves) > 4 else 2.3
    figure, axes = run_panels(run, title, len(curves), columns=columns, height=height)
    for one, (name, curve) in zip(axes, curves.items(), strict=True):
        _periods(one, curve)
        name_panel(one, name)
        one.set(xlabel="Size (mm)", ylabel=ylabel)
        one.set_ylim(0, max(one.get_ylim()[1], 1.05))
    return figure


def _periods(axes: Axes, curve: xr.DataArray) -> None:
    """Draw draws (sample, year, size), once for each set of years in which they are alike."""
    sizes, years = curve["size"].values, curve.year.values
    periods = _distinct(curve.values[:5].swapaxes(0, 1))
    if len(periods) > _MOST_PERIODS:
        medians = np.median(curve.values[:, [rows[0] for rows in periods]], 0)
        axes.plot(sizes, medians.T, color=GREY, linewidth=0.4)[0].set_label("Other years")
        periods = [max(periods, key=max)]
    for number, rows in enumerate(periods):
        band(axes, sizes, curve.values[:, rows[0]], colour(number), _period_label(years[rows]))
    if len(periods[0]) < len(years):
        axes.legend(fontsize=6.5, handlelength=1)
