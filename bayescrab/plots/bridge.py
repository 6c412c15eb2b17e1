"""The steps from one model to another."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayescrab.formatting import printable
from bayescrab.plots.style import BLUE, GREY, PALE, RED, by_season, panels, wrapped
from bayescrab.tables.analyses import Result, title_of
from bayescrab.tables.bridge import bridge_tables

_FIGURES = {"projected_mmb": "Projected MMB", "bmsy": "B_MSY", "ofl": "OFL"}
_SERIES_HEIGHT = 2.4  # inches


def bridge_plot(result: Result) -> Figure:
    """Draw each step's move in MMB, B_MSY and the OFL, above all the steps' histories of MMB."""
    rows = bridge_tables(result["steps"], [])["bridge"]
    keys = [key for key in _FIGURES if any(row[key] is not None for row in rows)] or ["ofl"]
    histories = [step for step in result["steps"] if step["mmb"]]
    heights = [0.8 + 0.27 * len(rows), _SERIES_HEIGHT][: 2 if histories else 1]
    converged = result["diagnostics"]["converged"]
    figure, (whole,) = panels(title_of(result), converged=converged, height=sum(heights))
    whole.remove()
    parts = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    axes = np.atleast_1d(parts[0].subplots(1, len(keys), sharey=True))
    for one, key in zip(axes, keys, strict=True):
        _moves(one, np.array([row[key] for row in rows], float))
        one.set_xlabel(f"{_FIGURES[key]} ({result['unit']})")
    axes[0].set_yticks(range(len(rows)), [_label(step) for step in result["steps"]])
    axes[0].set_ylim(len(rows) - 0.5, -0.5)
    if histories:
        _histories(parts[1].subplots(), result)
    return figure


def _label(step: Result) -> str:
    name = step["name"] if len(step["name"]) < 70 else f"{step['name'][:66]}..."
    if not step["converged"]:
        name += " (failed)" if step["error"] else " (not converged)"
    return wrapped(f"{step['step']}. {name}", 42)


def _moves(axes: Axes, values: np.ndarray) -> None:
    """Draw a waterfall: each bar runs from the value before to the step's own."""
    fitted = np.flatnonzero(np.isfinite(values))
    if not len(fitted):
        return
    now, before = values[fitted[1:]], values[fitted[:-1]]
    shades = [BLUE if rises else RED for rises in now >= before]
    axes.barh(fitted[1:], now - before, 0.6, left=before, color=shades)
    axes.plot(values[fitted], fitted, "o", color="black", markersize=3)
    axes.axvline(values[fitted[0]], color=PALE, linewidth=0.8, zorder=0)
    axes.use_sticky_edges = False
    axes.margins(x=0.08)
    axes.xaxis.set_major_locator(MaxNLocator(3))
    axes.xaxis.set_major_formatter("{x:,.6g}")
    axes.tick_params(labelsize=7.5)


def _histories(axes: Axes, result: Result) -> None:
    steps = result["steps"]
    ends = {0: (result["old"], RED), len(steps) - 1: (result["model"], BLUE)}
    for step in (step for step in steps if step["mmb"]):
        years, mmb = list(map(int, step["mmb"])), [x["estimate"] for x in step["mmb"].values()]
        if step["step"] in ends:
            name, shade = ends[step["step"]]
            axes.plot(years, mmb, color=shade, label=printable(f"{step['step']}. {name}"), zorder=3)
        else:
            label = "Steps between" if step["step"] == 1 else None
            axes.plot(years, mmb, color=GREY, alpha=0.4, linewidth=0.7, label=label)
    by_season(axes, f"MMB ({result['unit']})")
    axes.tick_params(labelsize=7.5)
    axes.legend()
