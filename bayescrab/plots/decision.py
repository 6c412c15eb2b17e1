"""A model's views side by side: their advice, their biomass, their fit and their risks."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayescrab.advice.control_rule import MSST
from bayescrab.formatting import figure as written
from bayescrab.formatting import percent
from bayescrab.plots.style import (
    COLOURS,
    GREEN,
    GREY,
    RED,
    by_season,
    legend,
    logarithmic,
    panels,
    wrapped,
)
from bayescrab.tables.analyses import Result, title_of
from bayescrab.tables.decision import buffers_of, risks

_ROW = 0.2  # inches
_SHADES = [x for x in COLOURS if x != "#000000"]
_WIDE = 10  # a range of OFLs that needs a log scale


def decision_plot(result: Result) -> Figure:
    views, unit = result["views"], result["unit"]
    series = list(dict.fromkeys(name for view in views for name in view["sdnr"]))
    has_mmb, listed = any(view["mmb"] for view in views), 0.8 + _ROW * len(views)
    heights = [listed, listed + 0.9 * bool(series), *[2.4] * has_mmb]
    figure, (unused,) = panels(
        title_of(result), converged=result["diagnostics"]["converged"], height=sum(heights)
    )
    unused.remove()
    strips = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    ofl, status = strips[0].subplots(1, 2, width_ratios=(5, 2), sharey=True)
    risk, fit = strips[1].subplots(1, 2, width_ratios=(4, 3), sharey=True)
    _advice(ofl, status, result)
    buffers = buffers_of(result)
    abcs, chances = (risks(result, key)[0].T for key in ("abc", "p_overfishing"))
    columns = [f"{percent(x)}\n{written(abc, 3)}" for x, abc in zip(buffers, abcs[0], strict=True)]
    _cells(risk, chances, columns, 0, 1, "{:.2f}")
    risk.set(
        title="Chance of overfishing if the view is true",
        xlabel=f"Buffer, and the ABC as written ({unit})",
    )
    sdnr = np.array([[view["sdnr"].get(name) for name in series] for view in views], float)
    if series:
        _cells(fit, sdnr, [wrapped(name, 22) for name in series], 1, 5, "{:.1f}")
        fit.tick_params(axis="x", labelrotation=90, labelsize=6.5)
        fit.set_title("SDNR (1 is as expected)")
    else:
        fit.set_axis_off()
    labels = [f"{n}. {wrapped(view['name'], 40)}" for n, view in enumerate(views, 1)]
    for axes in (ofl, risk):
        axes.set_yticks(range(len(views)), labels, fontsize=7.5)
        axes.set_ylim(len(views) - 0.5, -0.5)
    if has_mmb:
        _biomass(strips[2].subplots(), result)
    legend(figure, [ofl, status])
    return figure


def _shade(number: int) -> str:
    return _SHADES[(number - 1) % len(_SHADES)] if number else "black"


def _advice(ofl: Axes, status: Axes, result: Result) -> None:
    values = np.array([list(view["ofl"].values()) for view in result["views"]], float)
    for row, (view, (value, low, high)) in enumerate(zip(result["views"], values, strict=True)):
        style: Any = {"color": _shade(row), "mfc": None if view["converged"] else "white"}
        ofl.hlines(row, low, high, color=_shade(row))
        ofl.plot(value, row, "o", markersize=4, **style)
        status.plot(np.array(view["status"], float), row, "o", markersize=4, **style)
    abc = risks(result, "abc")[0, buffers_of(result).index(result["buffer"]), 0]
    for value, shade, label in (
        (abc, RED, f"ABC as written, {percent(result['buffer'])} buffer"),
        (result["safe_abc"], GREEN, f"Risk under {result['risk']:g} in every view"),
    ):
        text = f"{label}: {written(value, 3)} {result['unit']}"
        ofl.axvline(value, color=shade, linestyle="--", linewidth=1, label=text)
    if 0 < _WIDE * values[:, 0].min() < values[:, 0].max():
        logarithmic(ofl, "x")
    else:
        ofl.set_xlim(left=0)
    ofl.set_xlabel(f"OFL ({result['unit']}), with its 90% interval")
    status.axvline(MSST, color=GREY, linestyle=":", label="MSST")
    status.set(xlabel="MMB / B_MSY", xlim=(0, None))


def _cells(
    axes: Axes, values: np.ndarray, columns: list[str], low: float, high: float, form: str
) -> None:
    axes.imshow(values, cmap="OrRd", vmin=low, vmax=low + 1.6 * (high - low), aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        text = form.format(value) if np.isfinite(value) else "-"
        size = 7 if len(columns) < 9 else 5
        shade = "white" if value > 1.2 * high else "black"
        axes.text(column, row, text, ha="center", va="center", fontsize=size, color=shade)
    axes.set_xticks(range(len(columns)), columns, fontsize=7.5)


def _biomass(axes: Axes, result: Result) -> None:
    ends = []
    for number, view in reversed(list(enumerate(result["views"]))):
        if view["mmb"]:
            years = list(map(int, view["mmb"]))
            mmb = np.array([x["estimate"] for x in view["mmb"].values()], float)
            axes.plot(years, mmb, color=_shade(number), linewidth=1 if number else 2)
            ends.append((np.nan_to_num(mmb[-1]), number))
    by_season(axes, f"MMB ({result['unit']})")
    # The views' numbers, in the order in which their lines end.
    for rank, (_, number) in enumerate(sorted(ends)):
        at = (rank + 0.5) / max(len(ends), 14)
        axes.text(
            1.0,
            at,
            str(number + 1),
            color=_shade(number),
            fontsize=7,
            va="center",
            transform=axes.transAxes,
        )
