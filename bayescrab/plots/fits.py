"""Fits to catches, indices and molt increments, and checks that cover all the data."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import norm

from bayescrab.formatting import printable
from bayescrab.plots.style import (
    BLUE,
    GREY,
    PALE,
    RED,
    band,
    by_season,
    by_year,
    colour,
    legend,
    logarithmic,
    name_panel,
    panels,
    run_panels,
    styled,
    withheld_note,
)
from bayescrab.review.fit_statistics import sdnr
from bayescrab.review.inspection import Inspection, Reviewed, inspect
from bayescrab.review.loo import MOST_K
from bayescrab.review.residuals import pearson_residuals
from bayescrab.review.series import Series, quantiles

PARTS = ("catch", "index", "size", "tags", "growth", "maturity")
_NOT_BY_YEAR = {
    "maturity": "Size (mm)",
    "growth": "Size before the molt (mm)",
    "tags": "Release group",
}


def draw_fit(
    axes: Axes,
    x: np.ndarray,
    observed: np.ndarray,
    expected: np.ndarray,
    replicated: np.ndarray,
    joined: bool = True,
    relative: bool = False,
) -> None:
    """Draw data, with the errors that the model gives them, over their expected values.

    Unless `joined`, the fit is broken where years are missing.
    """
    if relative:
        low, high = observed / quantiles(replicated / expected, [0.95, 0.05])
    else:
        low, high = observed - quantiles(replicated - expected, [0.95, 0.05])
    axes.vlines(x, low, high, color=GREY, linewidth=0.7, label="90% error of the data")
    for rows in np.split(np.arange(len(x)), [] if joined else np.flatnonzero(np.diff(x) > 1) + 1):
        band(axes, x[rows], expected[:, rows], label="Fitted")
    axes.plot(x, observed, "o", color="black", markersize=2.5, label="Observed")


def _colour_of(part: str) -> str:
    return colour(PARTS.index(part) if part in PARTS else len(PARTS))


def _ylabel(run: Inspection, series: Series) -> str:
    if series.is_composition:
        return "Mean size (mm)"
    if series.part == "growth":
        return "Increment (mm)"
    if series.part == "maturity":
        return "Share mature"
    return f"{series.part.capitalize()} ({run.unit_of(series)})"


def _across(series: Series) -> np.ndarray:
    """Give each row's place on the x axis."""
    if series.part in ("growth", "maturity"):
        return series.labels.astype(float)
    if series.part == "tags":
        return np.arange(len(series.years)) + 1
    return series.years


def _label(axes: Axes, series: Series, ylabel: str, bottom: float | None) -> None:
    """Label the axes of a series drawn at the places that `_across` gives."""
    if series.part == "catch":
        by_season(axes, ylabel, bottom)
    else:
        by_year(axes, ylabel, bottom)
        axes.set_xlabel(_NOT_BY_YEAR.get(series.part, "Year"))


def _fits(run: Inspection, part: str) -> Figure:
    chosen = run.series(f"{part} data", part)
    title = f"fit to {part} data{withheld_note(any(x.partial for x in chosen))}"
    figure, axes = run_panels(run, title, len(chosen))
    for one, series in zip(axes, chosen, strict=True):
        x = _across(series)
        order = np.argsort(x)
        expected, replicated = (array[:, order] for array in (series.expected, series.replicated))
        draw_fit(
            one,
            x[order],
            series.observed[order],
            expected,
            replicated,
            part != "catch",
            series.likelihood == "lognormal",
        )
        if (none := series.found_none) is not None and none.any():
            marked = x[none], series.observed[none]
            one.plot(*marked, "kv", markerfacecolor="white", clip_on=False, label="No crab found")
        _label(one, series, _ylabel(run, series), 0)
        name_panel(one, series.name)
    legend(figure, axes)
    return figure


@styled
def catch_fits(run: Reviewed) -> Figure:
    """Plot each catch series, before handling mortality, with its errors and its fit.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each series, in the model's unit of weight or numbers.

    Examples
    --------
    >>> bayescrab.plots.catch_fits(run).savefig("catch_fits.png")
    """
    return _fits(inspect(run), "catch")


@styled
def index_fits(run: Reviewed) -> Figure:
    """Plot each index with its errors and its fit.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each series, in the model's unit of weight or numbers.

    Examples
    --------
    >>> bayescrab.plots.index_fits(run).savefig("index_fits.png")
    """
    return _fits(inspect(run), "index")


@styled
def growth_fits(run: Reviewed) -> Figure:
    """Plot observed molt increments (mm) with their errors and their fit.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        Increments against size before the molt, both in mm.

    Examples
    --------
    >>> bayescrab.plots.growth_fits("runs/snow").savefig("growth_fits.png")  # doctest: +SKIP
    >>> bayescrab.plots.growth_fits(run)
    Traceback (most recent call last):
    bayescrab.review.inspection.NotApplicable: smbkc-2020: this model has no growth data
    """
    return _fits(inspect(run), "growth")


@styled
def maturity_fits(run: Inspection) -> Figure:
    """Plot each year's shares mature at size, with their errors and their fit."""
    chosen = [
        (s, year) for s in run.series("maturity data", "maturity") for year in np.unique(s.years)
    ]
    figure, axes = run_panels(run, "fit to maturity data", len(chosen), columns=4, height=1.4)
    for one, (series, year) in zip(axes, chosen, strict=True):
        x, rows = _across(series), np.flatnonzero(series.years == year)
        rows = rows[np.argsort(x[rows])]
        expected, replicated = series.expected[:, rows], series.replicated[:, rows]
        draw_fit(one, x[rows], series.observed[rows], expected, replicated)
        _label(one, series, _ylabel(run, series), 0)
        name_panel(one, f"{series.name}, {year}")
    legend(figure, axes)
    return figure


@styled
def residuals(run: Reviewed) -> Figure:
    """Plot the Pearson and one-step-ahead residuals of each catch series and index, by year.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each series, in SDs.

    Examples
    --------
    >>> bayescrab.plots.residuals(run).savefig("residuals.png")
    """
    run = inspect(run)
    chosen = run.series("catches or indices", "catch", "index")
    columns = 3 if len(chosen) > 6 else 2
    figure, axes = run_panels(run, "residuals", len(chosen), columns=columns, height=1.7)
    for one, series in zip(axes, chosen, strict=True):
        pearson, osa = pearson_residuals(series), run.osa[series.part, series.name]
        one.axhspan(-1.96, 1.96, color=PALE, alpha=0.3, linewidth=0, label="Central 95%")
        one.axhline(0, color=GREY, linewidth=0.6)
        one.vlines(series.years, 0, pearson, color=BLUE, linewidth=1.8, label="Pearson")
        one.plot(series.years, osa, "o", color=RED, markersize=2.5, label="One step ahead")
        name_panel(one, f"{series.part}: {series.name}")
        _label(one, series, "Residual (SDs)", None)
    legend(figure, axes)
    return figure


@styled
def residual_quantiles(run: Reviewed) -> Figure:
    """Plot each series' one-step-ahead residuals against the standard normal's quantiles.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each series that has five residuals or more.

    Examples
    --------
    >>> bayescrab.plots.residual_quantiles(run).savefig("residual_quantiles.png")
    """
    run = inspect(run)
    known = {key: np.sort(x[np.isfinite(x)]) for key, x in run.osa.items()}
    if not (known := {key: x for key, x in known.items() if len(x) >= 5}):
        raise run.lacks("series with five one-step-ahead residuals")
    title = "one-step-ahead residuals against a standard normal"
    figure, axes = run_panels(run, title, len(known), columns=3, height=1.8)
    for one, ((part, name), values) in zip(axes, known.items(), strict=True):
        one.axline((0, 0), slope=1, color=GREY, linewidth=0.7)
        expected = norm.ppf((np.arange(len(values)) + 0.5) / len(values))
        one.plot(expected, values, ".", color=BLUE, markersize=3)
        one.text(0.04, 0.9, f"SDNR {sdnr(values):.2f}", transform=one.transAxes)
        name_panel(one, f"{part}: {name}")
        one.set(xlabel="Normal quantile", ylabel="Residual (SDs)")
    return figure


@styled
def prior_predictive(run: Reviewed) -> Figure:
    """Plot every series against data simulated from the priors; compositions as mean size.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each series. Catches and indices are on a log scale.

    Examples
    --------
    >>> bayescrab.plots.prior_predictive(run).savefig("prior_predictive.png")
    """
    run = inspect(run)
    shown = []
    for series in run.prior_series:
        for name, columns in list(series.columns()) or [(series.name, slice(None))]:
            values = [x[..., columns] for x in (series.observed, series.replicated)]
            values = [series.mean_size(x) for x in values] if series.is_composition else values
            shown.append((series, name, values[0], values[1]))
    title = f"{run.name}: data simulated from the priors"
    figure, axes = panels(title, len(shown), columns=4 if len(shown) > 15 else 3, height=1.5)
    for one, (series, name, observed, replicated) in zip(axes, shown, strict=True):
        x = _across(series)
        q05, q25, q75, q95 = quantiles(replicated, [0.05, 0.25, 0.75, 0.95])
        one.vlines(x, q05, q95, color=PALE, label="90% of simulated data")
        one.vlines(x, q25, q75, color=BLUE, label="50%")
        one.plot(x, observed, "o", color="black", markersize=2, label="Observed")
        _label(one, series, _ylabel(run, series), None)
        if series.likelihood in ("lognormal", "gamma"):
            logarithmic(one)
            low, high = one.get_ylim()  # flat priors can span hundreds of powers of ten
            one.set_ylim(max(low, observed.min() / 1e6), min(high, observed.max() * 1e6))
            one.minorticks_off()
        name_panel(one, f"{series.part}: {name}")
    legend(figure, axes)
    return figure


@styled
def data_coverage(run: Reviewed) -> Figure:
    """Plot the years in which each fitted series has data.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        One line for each series.

    Examples
    --------
    >>> bayescrab.plots.data_coverage(run).savefig("data_coverage.png")
    """
    run = inspect(run)
    chosen = run.series("data by year", "catch", "index", "size", "tags", "maturity")
    height = 0.7 + 0.19 * len(chosen)
    figure, (axes,) = panels(f"{run.name}: data fitted", height=height)
    for row, series in enumerate(chosen):
        shade = _colour_of(series.part)
        axes.plot(series.years, np.full(len(series.years), row), "s", color=shade, markersize=4)
    by_year(axes, "", None)
    names = [f"{s.part}: {' + '.join(s.members) or s.name}" for s in chosen]
    axes.set_yticks(range(len(chosen)), list(map(printable, names)))
    axes.set_ylim(len(chosen) - 0.5, -0.5)
    axes.grid(axis="x", color=PALE, linewidth=0.4)
    return figure


@styled
def pareto_k(run: Reviewed) -> Figure:
    """Plot each observation's Pareto k: its influence, and how far its LOO score is reliable.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        Observations are in the order of `bayescrab.tables.loo`.

    Examples
    --------
    >>> bayescrab.plots.pareto_k(run).savefig("pareto_k.png")
    """
    run = inspect(run)
    parts, k = np.array([x.part for x in run.loo]), np.array([x.pareto_k for x in run.loo])
    figure, (axes,) = run_panels(run, "influence of each observation")
    for part, marker in zip(dict.fromkeys(parts), cycle("os^Dv")):
        rows, shade = np.flatnonzero(parts == part), _colour_of(part)
        axes.plot(rows + 1, k[rows], marker, color=shade, markersize=2.5, label=part)
    axes.axhline(MOST_K, color=GREY, linestyle="--", linewidth=0.8, label=f"k = {MOST_K}")
    axes.set(xlabel="Observation (row of the LOO table)", ylabel="Pareto k")
    legend(figure, [axes])
    return figure
