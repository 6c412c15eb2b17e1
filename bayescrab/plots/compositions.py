"""Fits to size compositions and tag recaptures."""

import math

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from bayescrab.errors import InputError
from bayescrab.plots.fits import draw_fit
from bayescrab.plots.style import (
    BLUE,
    GREY,
    PALE,
    RED,
    by_year,
    legend,
    name_panel,
    run_panels,
    styled,
    withheld_note,
)
from bayescrab.review.inspection import Inspection, Reviewed, inspect
from bayescrab.review.residuals import pearson_residuals
from bayescrab.review.series import Series

_LARGEST = 5.0  # residuals beyond this many SDs are drawn no larger


def members(run: Inspection) -> dict[str, tuple[Series, slice]]:
    """Give each composition series by name, with its columns in the set that it is joined to."""
    chosen = run.series("size compositions", "size", "tags")
    return {name: (series, columns) for series in chosen for name, columns in series.columns()}


def _member(run: Inspection, name: str) -> tuple[Series, slice]:
    if name not in (known := members(run)):
        raise InputError(f"series: found '{name}', expected one of {', '.join(known)}")
    return known[name]


@styled
def composition_fits(run: Reviewed, series: str | None = None) -> Figure:
    """Plot every composition summed over years by sample size, or one `series` year by year.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.
    series
        A composition's name in the model file. By default all, summed over years.

    Returns
    -------
    matplotlib.figure.Figure
        Proportions against size in mm.

    Examples
    --------
    >>> bayescrab.plots.composition_fits(run, "nmfs_trawl").savefig("trawl_sizes.png")
    """
    run = inspect(run)
    if series is not None:
        return _yearly(run, series)
    known = members(run)
    title = "size compositions, all years together"
    columns = 3 if len(known) > 4 else 2
    figure, axes = run_panels(run, title, len(known), columns=columns, height=1.8)
    for one, (name, (data, own)) in zip(axes, known.items(), strict=True):
        assert data.sample_size is not None and data.used is not None
        weights, used = data.sample_size / (data.sample_size.sum() or 1), data.used[:, own].any(0)
        arrays = (data.observed, data.expected, data.replicated)
        observed, expected, replicated = ((weights @ x[..., own])[..., used] for x in arrays)
        draw_fit(one, data.sizes[used], observed, expected, replicated)
        name_panel(one, name)
        one.set(xlabel="Size (mm)", ylabel="Proportion", ylim=(0, None))
    legend(figure, axes)
    return figure


def _yearly(run: Inspection, name: str) -> Figure:
    """Lay the years out as cells of one Axes, which is many times quicker than one Axes each."""
    series, own = _member(run, name)
    assert series.used is not None and series.sample_size is not None
    used = series.used[:, own].any(0)
    sizes, observed = series.sizes[used], series.observed[:, own][:, used]
    low, median, high = np.quantile(series.expected[..., own][..., used], [0.05, 0.5, 0.95], axis=0)
    across = min(len(observed), 6)
    down = math.ceil(len(observed) / across)
    top = max(observed.max(), high.max())
    x = 0.9 * (np.arange(len(sizes)) + 0.5) / len(sizes)
    half = 0.4 / len(sizes)
    title = f"{name}, {'by group' if series.part == 'tags' else 'by year'}"
    title += withheld_note(series.partial)
    figure, (axes,) = run_panels(run, title, height=1.0 + min(0.55 * down, 8))
    bars, bands, lines, frames = [], [], [], []
    for row, year in enumerate(series.years):
        left, base = row % across, down - 1 - row // across
        at, (seen, q05, q50, q95) = (
            left + x,
            (base + 0.72 * y[row] / top for y in (observed, low, median, high)),
        )
        bars += [
            [(a - half, base), (a - half, b), (a + half, b), (a + half, base)]
            for a, b in zip(at, seen, strict=True)
        ]
        bands.append(np.column_stack([np.r_[at, at[::-1]], np.r_[q05, q95[::-1]]]))
        lines.append(np.column_stack([at, q50]))
        heading = f"{year}, N = {series.sample_size[row]:.4g}"
        if series.part == "tags":
            heading = series.labels[row].replace(" after", ",").replace("from ", "")
        axes.text(left + 0.03, base + 0.87, heading, va="top", fontsize=6)
        frames.append([(left, base + 0.9), (left, base), (left + 0.92, base)])
    axes.add_collection(PolyCollection(bars, color=PALE, linewidth=0, label="Observed"))
    axes.add_collection(PolyCollection(bands, color=BLUE, alpha=0.3, linewidth=0))
    axes.add_collection(LineCollection(lines, color=BLUE, linewidth=1, label="Fitted"))
    axes.add_collection(LineCollection(frames, color=GREY, linewidth=0.4))
    axes.spines[["left", "bottom"]].set_visible(False)
    marked = np.unique(np.rint(np.array([0.1, 0.5, 0.9]) * (len(sizes) - 1)).astype(int))
    ticks = (np.arange(across)[:, None] + x[marked]).ravel()
    axes.set_xticks(ticks, [f"{size:.0f}" for size in sizes[marked]] * across, fontsize=6.5)
    axes.set(xlim=(-0.05, across), ylim=(-0.03, down), yticks=[], xlabel="Size (mm)")
    axes.set_ylabel(f"Proportion (0 to {top:.2f})")
    legend(figure, [axes])
    return figure


@styled
def composition_residuals(run: Reviewed, series: str) -> Figure:
    """Plot one composition series' Pearson and one-step-ahead residuals by year and size.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.
    series
        A composition's name in the model file.

    Returns
    -------
    matplotlib.figure.Figure
        A circle's area shows the size of its residual, in SDs.

    Examples
    --------
    >>> bayescrab.plots.composition_residuals(run, "nmfs_trawl").savefig("trawl_residuals.png")
    """
    run = inspect(run)
    data, own = _member(run, series)
    height = 1.4 + min(0.06 * len(data.sizes), 1.4)
    figure, axes = run_panels(run, f"{series}, residuals", 2, height=height)
    rows = np.arange(len(data.years)) + 1 if data.part == "tags" else data.years
    x, y = np.meshgrid(rows, data.sizes, indexing="ij")
    area = float(np.clip(300 / max(np.ptp(rows), 1), 7, 16))
    kinds = {"Pearson": pearson_residuals(data), "One step ahead": run.osa[data.part, data.name]}
    for one, (kind, residuals) in zip(axes, kinds.items(), strict=True):
        values = np.clip(residuals[:, own], -_LARGEST, _LARGEST)
        for chosen, edge, face in ((values > 0, BLUE, BLUE), (values < 0, RED, "none")):
            sizes = area * np.abs(values[chosen])
            one.scatter(
                x[chosen],
                y[chosen],
                sizes,
                facecolors=face,
                edgecolors=edge,
                linewidths=0.5,
                alpha=0.7,
            )
        margin = np.diff(data.sizes).max(initial=1)
        one.set(title=kind, ylim=(data.sizes[0] - margin, data.sizes[-1] + margin))
        by_year(one, "Size (mm)", None)
        if data.part == "tags":
            one.set_xlabel("Release group")

    for size, label, edge, face in (
        (1, "More than fitted, 1 SD", BLUE, BLUE),
        (1, "Fewer than fitted, 1 SD", RED, "none"),
        (_LARGEST, f"{_LARGEST:g} SDs or more", GREY, "none"),
    ):
        axes[0].scatter(
            [], [], area * size, facecolors=face, edgecolors=edge, linewidths=0.5, label=label
        )
    legend(figure, axes)
    return figure


@styled
def mean_sizes(run: Reviewed) -> Figure:
    """Plot each composition's mean size (mm) by year, with its fit and predictive intervals.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each series.

    Examples
    --------
    >>> bayescrab.plots.mean_sizes(run).savefig("mean_sizes.png")
    """
    run = inspect(run)
    chosen = [
        (s, *member) for s in run.series("size compositions", "size") for member in s.columns()
    ]
    columns = 3 if len(chosen) > 4 else 2
    figure, axes = run_panels(run, "mean size", len(chosen), columns=columns, height=1.8)
    for one, (series, name, own) in zip(axes, chosen, strict=True):
        arrays = (series.observed, series.expected, series.replicated)
        observed, expected, replicated = (series.mean_size(x[..., own]) for x in arrays)
        draw_fit(one, series.years, observed, expected, replicated)
        name_panel(one, name)
        by_year(one, "Mean size (mm)", None)
    legend(figure, axes)
    return figure
