"""One figure for each sensitivity analysis."""

from collections.abc import Callable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.stats import binom

from bayescrab.plots.style import (
    BLUE,
    GREEN,
    GREY,
    PALE,
    RED,
    by_year,
    colour,
    legend,
    panels,
    styled,
)
from bayescrab.tables.analyses import Result, rises, title_of

_MOST_TERMS = 15
_LONGEST = 36  # characters in a label


@styled
def analysis(result: Result) -> Figure:
    """Plot the result of a sensitivity analysis.

    Parameters
    ----------
    result
        What `sensitivity`, `power_scale`, `retro`, `profile`, `reweight`, `simulate` or
        `ensemble` returned.

    Returns
    -------
    matplotlib.figure.Figure
        Bars and bands are 90% intervals. Weights are in ``result["unit"]``.
    """
    return _PLOTS[result["analysis"]](result)


def _panels(result: Result, count: int, height: float) -> tuple[Figure, list[Axes]]:
    return panels(
        title_of(result), count, converged=result["diagnostics"]["converged"], height=height
    )


def _numbers(figures: Sequence[dict[str, Any] | None], *keys: str) -> np.ndarray:
    """Give an array (key, figure), with NaN for what is missing."""
    keys = keys or ("estimate", "q05", "q95")
    return np.array([[(figure or {}).get(key) for figure in figures] for key in keys], float)


def _forest(axes: Axes, values: np.ndarray, labels: list[str], xlabel: str, name: str = "") -> None:
    rows = range(len(labels))
    axes.hlines(rows, values[1], values[2], color=BLUE)
    axes.plot(values[0], rows, "o", color=BLUE, label=name)
    axes.set_yticks(rows, labels)
    axes.set(xlabel=xlabel, ylim=(len(labels) - 0.5, -0.5))


def _abcs(axes: Axes, abcs: list[dict[str, Any] | None]) -> None:
    styles = (("Maximum ABC", "|", GREEN), ("Buffered ABC", "D", RED))
    for values, (label, marker, shade) in zip(
        _numbers(abcs, "maximum", "buffered"), styles, strict=True
    ):
        if np.isfinite(values).any():
            size = 14 if marker == "|" else 4
            axes.plot(values, range(len(abcs)), marker, color=shade, markersize=size, label=label)
    axes.set_xlim(left=0)


def _marked(row: dict[str, Any]) -> str:
    name = row["name"] if len(row["name"]) <= _LONGEST else f"...{row['name'][-_LONGEST:]}"
    return name + (" (failed)" if row.get("error") else " (not converged)" * (not row["converged"]))


def _sensitivity(result: Result) -> Figure:
    rows = result["scenarios"]
    status = _numbers([row["status"] for row in rows])
    figure, axes = _panels(result, 1 + int(np.isfinite(status).any()), 1.2 + 0.3 * len(rows))
    ofl = _numbers([row["ofl"] for row in rows])
    _forest(axes[0], ofl, list(map(_marked, rows)), f"Catch ({result['unit']})", "OFL")
    axes[0].axvline(ofl[0, 0], color=PALE, zorder=0)
    _abcs(axes[0], [row["abc"] for row in rows])
    for one in axes[1:]:
        _forest(one, status, [""] * len(rows), "MMB / B_MSY")
        one.axvline(0.5, color=GREY, linestyle=":", label="MSST")
        one.set_xlim(left=0)
    legend(figure, axes)
    return figure


def _power_scaling(result: Result) -> Figure:
    rows = result["power_scaling"][:_MOST_TERMS]
    figure, (axes,) = _panels(result, 1, 1.2 + 0.22 * len(rows))
    changes = _numbers(rows, "ofl_change_weaker", "ofl_change_stronger")
    for values, label, shade, shift in zip(
        changes, ("Power 0.8", "Power 1.25"), (BLUE, RED), (-0.2, 0.2), strict=True
    ):
        axes.barh(np.arange(len(rows)) + shift, values, 0.4, color=shade, label=label)
    labels = [
        f"{'prior: ' * (x['kind'] == 'prior')}{x['name']}{' (unreliable)' * (not x['reliable'])}"
        for x in rows
    ]
    axes.set_yticks(range(len(rows)), labels)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set(xlabel="Change in the median OFL", ylim=(len(rows) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    legend(figure, [axes])
    return figure


def _retro(result: Result) -> Figure:
    peels, skills = result["peels"], result["hindcast"]["skill"]
    labels = {"mmb": f"MMB ({result['unit']})", "recruits": "Recruits"}
    keys = [key for key in labels if peels[0][key]]
    figure, axes = _panels(result, len(keys) + len(skills), 2.4)
    shades = ["black", *mpl.colormaps["viridis"](np.linspace(0.15, 0.9, len(peels) - 1))]
    for one, key in zip(axes, keys, strict=False):
        for row, shade in zip(peels, shades, strict=True):
            if row[key]:
                years, (value, low, high) = (
                    list(map(int, row[key])),
                    _numbers(list(row[key].values())),
                )
                one.plot(years, value, color=shade, label=f"To {row['last_year']}", linewidth=1)
                one.plot(years[-1], value[-1], "o", color=shade, markersize=3)
                if not row["peel"]:
                    one.fill_between(years, low, high, color=PALE, alpha=0.5, linewidth=0)
        if (rho := result["mohns_rho"][key]) is not None:
            one.set_title(f"Mohn's rho {rho:.3f}")
        by_year(one, labels[key])
    for one, skill in zip(axes[len(keys) :], skills, strict=True):
        points = [
            p
            for p in result["hindcast"]["points"]
            if all(p[k] == skill[k] for k in ("series", "group"))
        ]
        years, observed, predicted = _numbers(points, "year", "observed", "predicted")
        one.vlines(years, observed, predicted, color=PALE)
        one.plot(years, observed, "o", color=GREY, label="Observed", markersize=4)
        one.plot(years, predicted, "x", color=RED, label="Predicted")
        mase = "" if skill["mase"] is None else f": MASE {skill['mase']:.2f}"
        one.set_title(f"{skill['series']}, {skill['group']}{mase}")
        by_year(one, "Index")
        one.set_ylim(top=1.1 * np.nanmax([observed, predicted]))
    legend(figure, axes)
    return figure


def _band(axes: Axes, x: Any, figures: list[dict[str, Any]], ylabel: str) -> None:
    value, low, high = _numbers(figures)
    axes.fill_between(x, low, high, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(x, value, "o-", color=BLUE, markersize=3)
    axes.set_ylabel(ylabel)
    axes.axhline(0, linewidth=0)  # so that the margin above is a share of the whole axis
    axes.set_ylim(bottom=0)


def _profile(result: Result) -> Figure:
    figure, axes = _panels(result, 4, 2.6)
    values = [point["value"] for point in result["points"]]
    for one, key in zip(axes, ("objective", "series"), strict=False):
        curves = {name: np.array(x, float) for name, x in rises(result, key).items()}
        steepest = sorted(curves, key=lambda name: -np.nanmax(curves[name]))[:6]
        for number, name in enumerate(x for x in curves if x in steepest):
            shade, width = ("black", 2.0) if name == "total" else (colour(number), 1.2)
            one.plot(values, curves[name], ".-", color=shade, linewidth=width, label=name)
        one.set(
            ylabel="Rise in the objective", title="By part" if key == "objective" else "By series"
        )
        if steepest:
            one.legend(fontsize=6.5)
    axes[0].axhline(1.92, color=GREY, linestyle=":")  # half of chi-squared's 95% point
    for one, key, label in zip(
        axes[2:], ("ofl", "status"), (f"OFL ({result['unit']})", "MMB / B_MSY"), strict=True
    ):
        _band(one, values, [point[key] for point in result["points"]], label)
        one.set_xlabel(result["parameter"])
    for one in axes:
        one.axvline(result["base"]["value"], color=PALE, zorder=0)
    return figure


def _reweight(result: Result) -> Figure:
    rows = result["iterations"]
    figure, axes = _panels(result, 2, 2.8)
    for number, name in enumerate(rows[0]["multipliers"]):
        axes[0].plot(
            [row["multipliers"][name] for row in rows], ".-", color=colour(number), label=name
        )
    axes[0].set(ylabel="Sample size multiplier", ylim=(0, None))
    _band(axes[1], range(len(rows)), [row["ofl"] for row in rows], f"OFL ({result['unit']})")
    for one in axes:
        one.set_xlabel("Iteration")
        one.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(figure, axes)
    return figure


def _simulate(result: Result) -> Figure:
    ofl, yearly = result["performance"]["ofl"], result["mmb_by_year"]
    figure, axes = _panels(result, 3 + bool(ofl["rank_counts"]), 2.4)
    truth, value, low, high = _numbers(
        [row["ofl"] for row in result["replicates"]], "truth", "estimate", "q05", "q95"
    )
    order = np.argsort(value / np.where(truth > 0, truth, np.nan))
    with np.errstate(all="ignore"):
        value, low, high = (x[order] / truth[order] for x in (value, low, high))
    shades = np.where((low <= 1) & (high >= 1), BLUE, RED).tolist()
    axes[0].vlines(range(len(order)), low, high, color=shades, linewidth=0.8)
    axes[0].plot(value, ".", color="black", markersize=2)
    axes[0].axhline(1, color=GREY, linewidth=0.8)
    axes[0].set(xlabel="Replicates, in order", ylabel="Estimated / true OFL")
    if ofl["coverage"] is not None:
        axes[0].set_title(f"{ofl['coverage']:.0%} of 90% intervals hold the true OFL")
    years = list(map(int, yearly))
    for one, key, label, ideal in zip(
        axes[1:], ("bias", "coverage"), ("Bias of MMB", "Coverage of MMB"), (0, 0.9), strict=False
    ):
        one.plot(years, _numbers(list(yearly.values()), key)[0], color=BLUE)
        one.axhline(ideal, color=GREY, linestyle=":")
        by_year(one, label, bottom=0 if ideal else None)
        one.yaxis.set_major_formatter(PercentFormatter(1))
    if counts := ofl["rank_counts"]:
        width = 1 / len(counts)
        axes[3].axhspan(
            *binom.interval(0.95, sum(counts), width), color=PALE, alpha=0.5, linewidth=0
        )
        axes[3].bar(
            np.arange(len(counts)) * width,
            counts,
            width,
            align="edge",
            color=BLUE,
            edgecolor="white",
        )
        axes[3].set(
            xlabel="Share of draws below the true OFL",
            ylabel="Replicates",
            title="Ranks, and the 95% range if uniform",
        )
    return figure


def _ensemble(result: Result) -> Figure:
    runs = result["runs"]
    figure, (axes,) = _panels(result, 1, 1.5 + 0.3 * len(runs))
    ofl = _numbers([*(run["ofl"] for run in runs), result["ofl"]], "median", "q05", "q95")
    labels = [f"{_marked(run)}: {run['weight']:.0%}" for run in runs]
    _forest(axes, ofl, [*labels, "Ensemble"], f"Catch ({result['unit']})", "OFL")
    _abcs(axes, [*(None for _ in runs), result["abc"]])
    legend(figure, [axes])
    return figure


_PLOTS: dict[str, Callable[[Result], Figure]] = {
    "sensitivity": _sensitivity,
    "power_scaling": _power_scaling,
    "retro": _retro,
    "profile": _profile,
    "reweight": _reweight,
    "simulate": _simulate,
    "ensemble": _ensemble,
}
