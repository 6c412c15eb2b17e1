"""The look that every plot shares."""

import math
import re
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from bayescrab.formatting import printable, season
from bayescrab.review.inspection import Inspection

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
BLUE, RED, GREEN = COLOURS[:3]
GREY, PALE = "#555555", "#BBBBBB"
WIDTH = 7.5  # inches: the text width of a printed page

_SETTINGS: Any = {
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titley": 1.0,  # the search for a title's place takes a quarter of the drawing time
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
}


def styled[**P](plot: Callable[P, Figure]) -> Callable[P, Figure]:
    """Draw a plot under our settings, leaving the user's own as they were."""

    @wraps(plot)
    def wrapper(*arguments: P.args, **keywords: P.kwargs) -> Figure:
        with mpl.rc_context(_SETTINGS):
            return plot(*arguments, **keywords)

    return wrapper


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def panels(
    title: str,
    count: int = 1,
    *,
    converged: bool = True,
    columns: int = 2,
    height: float | None = None,
) -> tuple[Figure, list[Axes]]:
    """Make a page-wide figure of `count` panels, each `height` inches high."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    height = height or (3.0 if count == 1 else 2.0)
    figure = Figure(figsize=(WIDTH, 0.6 + rows * height), layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    axes = [figure.add_subplot(grid[divmod(number, columns)]) for number in range(count)]
    for one in axes:
        one.tick_params(labelsize=7.5)
        if count > 4:
            one.locator_params(nbins=4)
    figure.suptitle(
        printable(title if converged else f"{title} (NOT CONVERGED)"),
        fontsize=10.5,
        color="black" if converged else RED,
        parse_math=False,
    )
    return figure, axes


def run_panels(
    run: Inspection, title: str, count: int = 1, columns: int = 2, height: float | None = None
) -> tuple[Figure, list[Axes]]:
    """Make `panels` under a run's name and verdict."""
    title = f"{run.name}: {title}"
    return panels(title, count, converged=run.converged, columns=columns, height=height)


def withheld_note(withheld: object) -> str:
    """End the title of a figure that has gaps for confidential rows."""
    return " (confidential years withheld)" if withheld else ""


def wrapped(name: str, width: int) -> str:
    """Break a long name after its spaces, dots and underscores."""
    lines = [""]
    for piece in re.split(r"(?<=[ ._])", printable(name)):
        if lines[-1] and len(lines[-1] + piece) > width:
            lines.append("")
        lines[-1] += piece
    return "\n".join(line.strip() for line in lines)


def name_panel(axes: Axes, name: str) -> None:
    """Title a panel with a name of any length."""
    columns = axes.get_gridspec().ncols  # type: ignore[union-attr]
    axes.set_title(wrapped(name, 100 // columns), fontsize=8 if columns < 4 else 6.5)


def band(axes: Axes, x: Any, draws: Any, colour: str = BLUE, label: str | None = None) -> None:
    """Draw the median of draws (draw, x), within their central 50% and 90%."""
    q05, q25, median, q75, q95 = np.quantile(draws, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    for low, high in ((q05, q95), (q25, q75)):
        axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(x, median, color=colour, label=label, marker="_" if len(median) == 1 else "")


def by_year(axes: Axes, ylabel: str, bottom: float | None = 0) -> None:
    """Label a time series. Call it after drawing."""
    axes.xaxis.set_major_locator(
        MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    )
    if axes.dataLim.width == 0:  # one year would be given two centuries
        axes.set_xlim(axes.dataLim.x0 - 1.5, axes.dataLim.x0 + 1.5)
    axes.set(xlabel="Year", ylabel=ylabel)
    axes.set_ylim(bottom=bottom)
    axes.yaxis.set_major_formatter(FuncFormatter(_tick))


def by_season(axes: Axes, ylabel: str, bottom: float | None = 0) -> None:
    """Label a time series by fishing season, as in 2020/21. Call it after drawing."""
    by_year(axes, ylabel, bottom)
    columns = axes.get_gridspec().ncols  # type: ignore[union-attr]
    axes.locator_params(axis="x", nbins=max(11 // columns, 2))  # the labels are wide
    axes.xaxis.set_major_formatter(FuncFormatter(_season_tick))
    axes.set_xlabel("Season")


def logarithmic(axes: Axes, name: str = "y") -> None:
    """Give an axis a log scale, with labels in plain text."""
    axes.set(**{f"{name}scale": "log"})
    axis = axes.xaxis if name == "x" else axes.yaxis
    axis.set_major_formatter(FuncFormatter(_tick))
    axis.set_minor_formatter(NullFormatter())


def _tick(value: float, _: int) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


def _season_tick(value: float, _: int) -> str:
    return season(round(value))


def legend(figure: Figure, axes: Sequence[Axes]) -> None:
    """Put one legend under the panels, with each label once."""
    entries = {
        printable(label): handle
        for one in axes
        for handle, label in zip(*one.get_legend_handles_labels(), strict=True)
    }
    if entries:
        fitting = max(1, min(len(entries), 105 // (max(map(len, entries)) + 8)))
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=fitting)
