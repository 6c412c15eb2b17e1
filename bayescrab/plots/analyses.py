"""One figure for each sensitivity analysis."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.stats import binom

from bayescrab.plots.alternatives import ranked_alternatives
from bayescrab.plots.bridge import bridge_plot
from bayescrab.plots.closed_loop import closed_loop_plot
from bayescrab.plots.decision import decision_plot
from bayescrab.plots.style import (
    BLUE,
    GREEN,
    GREY,
    PALE,
    RED,
    by_season,
    by_year,
    colour,
    legend,
    logarithmic,
    name_panel,
    panels,
    styled,
)
from bayescrab.tables.analyses import Result, rises, title_of

if TYPE_CHECKING:  # importing these would load JAX
    from bayescrab.analyses.batch import Estimate
    from bayescrab.analyses.calibration import Pstar

_MOST_TERMS = 15
_LONGEST = 36  # characters in a label


@styled
def analysis(result: Result) -> Figure:
    """Plot the result of a sensitivity analysis.

    Parameters
    ----------
    result
        What `decide`, `mse`, `sensitivity`, `bridge`, `power_scale`, `retro`, `profile`,
        `reweight`, `simulate` or `ensemble` returned.

    Returns
    -------
    matplotlib.figure.Figure
        Bars and bands are 90% intervals unless marked. Weights are in ``result["unit"]``.

    Examples
    --------
    >>> figure = bayescrab.plots.analysis(bayescrab.power_scale(run))
    >>> figure.axes[0].get_xlabel()
    'Change in the median OFL'
    """
    return _PLOTS[result["analysis"]](result)


def _panels(result: Result, count: int, height: float) -> tuple[Figure, list[Axes]]:
    return panels(
        title_of(result), count, converged=result["diagnostics"]["converged"], height=height
    )


def _numbers(figures: Sequence[Mapping[str, object] | None], *keys: str) -> np.ndarray:
    """Give an array (key, figure), with NaN for what is missing."""
    keys = keys or ("estimate", "q05", "q95")
    return np.array([[(figure or {}).get(key) for figure in figures] for key in keys], float)


def _forest(axes: Axes, values: np.ndarray, labels: list[str], xlabel: str, name: str = "") -> None:
    rows = range(len(labels))
    axes.hlines(rows, values[1], values[2], color=BLUE)
    axes.plot(values[0], rows, "o", color=BLUE, label=name)
    axes.set_yticks(rows, labels)
    axes.set(xlabel=xlabel, ylim=(len(labels) - 0.5, -0.5))


def _abcs(axes: Axes, abcs: Sequence[Mapping[str, float | None] | None]) -> None:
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
    if result.get("sigma_b_method"):
        return ranked_alternatives(result)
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
        ("prior: " if x["kind"] == "prior" else "")
        + x["name"]
        + ("" if x["reliable"] else " (unreliable)")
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
        by_season(one, labels[key])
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


def _band(axes: Axes, x: Any, figures: Sequence["Estimate"], ylabel: str) -> None:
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
    held = {"ofl": f"OFL ({result['unit']})", "mmb": f"Last year's MMB ({result['unit']})"}
    axes[0].axhline(1.92, color=GREY, linestyle=":")  # half of chi-squared's 95% point
    labels = {"ofl": held["ofl"], "bmsy": f"B_MSY ({result['unit']})", "status": "MMB / B_MSY"}
    shown = ("bmsy" if result["parameter"] == "ofl" else "ofl", "status")
    for one, key in zip(axes[2:], shown, strict=True):
        _band(one, values, [point[key] for point in result["points"]], labels[key])
        one.set_xlabel(held.get(result["parameter"]) or result["parameter"])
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
    if result["calibration"]:
        return _calibration(result)
    figure, axes = _panels(result, 6, 2.4)
    _promise(axes[0], result["pstar"])
    _recoveries(axes[1], result)
    yearly = result["mmb_by_year"]
    for one, key, ideal in ((axes[2], "bias", 0.0), (axes[3], "coverage", 0.9)):
        one.plot(list(map(int, yearly)), _numbers(list(yearly.values()), key)[0], color=BLUE)
        one.axhline(ideal, color=GREY, linestyle=":")
        by_season(one, f"{key.capitalize()} of MMB", bottom=0 if ideal else None)
        one.yaxis.set_major_formatter(PercentFormatter(1))
    for one, key, name in ((axes[4], "ofl", "OFL"), (axes[5], "mmb", "last MMB")):
        _ranks(one, result["performance"][key]["rank_counts"] or [0])
        one.set_title(f"Ranks of the true {name}; 95% range if uniform")
    return figure


def _promise(axes: Axes, pstar: "Pstar") -> None:
    keys = ("realised", "realised_low", "realised_high")
    nominal, realised, low, high = _numbers(pstar["curve"], "nominal", *keys)
    axes.fill_between(nominal, low, high, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(nominal, realised, ".-", color=BLUE, label="Maximum ABC")
    implied, realised, low, high = _numbers([pstar], "implied", *keys)
    axes.vlines(implied, low, high, color=RED)
    axes.plot(implied, realised, "D", color=RED, markersize=4, label="Buffered ABC")
    axes.axline((0, 0), slope=1, color=GREY, linestyle=":")
    axes.set(xlabel="Nominal P*", ylabel="Share above the true OFL", xlim=(0, 0.5))
    axes.set(title="Realised P*, with 95% limits", ylim=(0, None))
    axes.legend(fontsize=7, loc="upper left")


def _recoveries(axes: Axes, result: Result) -> None:
    truth, *figures = _numbers(
        [row["ofl"] for row in result["replicates"]], "truth", "estimate", "q05", "q95"
    )
    ratios = np.array(figures) / np.where(truth > 0, truth, np.nan)
    value, low, high = ratios[:, np.argsort(ratios[0])]
    shades = np.where((low <= 1) & (high >= 1), BLUE, RED).tolist()
    axes.vlines(range(len(value)), low, high, color=shades, linewidth=0.8)
    axes.plot(value, ".", color="black", markersize=2)
    axes.axhline(1, color=GREY, linewidth=0.8)
    axes.set(xlabel="Replicates, in order", ylabel="Estimated / true OFL")
    if (coverage := result["performance"]["ofl"]["coverage"]) is not None:
        axes.set_title(f"{coverage:.0%} of 90% intervals hold the true OFL")


def _calibration(result: Result) -> Figure:
    """Plot the ranks of the advice, and of the quantities whose ranks are least uniform."""
    quantities = result["calibration"]["quantities"]
    advice = ("ofl", "bmsy", "status", f"mmb[{list(result['mmb_by_year'])[-1]}]")
    shown = sorted(quantities, key=lambda row: row["name"] not in advice)[:8]
    figure, axes = _panels(result, max(len(shown), 1), 1.7)
    for one, row in zip(axes, shown, strict=False):
        _ranks(one, row["rank_counts"])
        name_panel(one, f"{row['name']}: p = {row['p']:.2g}")
    verdict = "passed" if result["calibration"]["passed"] else "FAILED"
    figure.supxlabel(
        f"Calibration {verdict}. The advice, then the least uniform of {len(quantities)} "
        "quantities. Grey is the 95% range if uniform.",
        fontsize=8.5,
    )
    return figure


def _ranks(axes: Axes, counts: list[int]) -> None:
    width = 1 / len(counts)
    axes.axhspan(*binom.interval(0.95, sum(counts), width), color=PALE, alpha=0.5, linewidth=0)
    edges = np.arange(len(counts)) * width
    axes.bar(edges, counts, width, align="edge", color=BLUE, edgecolor="white")
    axes.set(xlabel="Chance of being below the truth", ylabel="Replicates")


def _ensemble(result: Result) -> Figure:
    runs = result["runs"]
    converged, height = result["diagnostics"]["converged"], max(0.8 + 0.3 * len(runs), 2)
    title = title_of(result) + (
        f", with {len(result['peaks'])} separate peaks" * bool(result["peaks"])
    )
    figure, (above, axes) = panels(title, 2, converged=converged, columns=1, height=height)
    ofl = _numbers([*(run["ofl"] for run in runs), result["ofl"]], "median", "q05", "q95")
    labels = [f"{_marked(run)}: {run['weight']:.0%}" for run in runs]
    _forest(axes, ofl, [*labels, "Ensemble"], f"Catch ({result['unit']})", "OFL")
    _abcs(axes, [*(None for _ in runs), result["abc"]])
    edges, shares = (np.array(result["histogram"][key]) for key in ("edges", "shares"))
    for number, (run, top) in enumerate(zip(runs, shares.cumsum(0), strict=True)):
        style: Any = {"color": colour(number + 2), "label": _marked(run), "fill": True}
        above.stairs(top, edges, baseline=top - shares[number], **style)
    above.set_ylabel("Share of the mixture")
    above.sharex(axes)
    if result["histogram"]["logarithmic"]:
        axes.set_xlim(min(edges[0], result["abc"]["buffered"] or edges[0]) / 1.2, edges[-1])
        logarithmic(axes, "x")
    legend(figure, [above, axes])
    return figure


_PLOTS: dict[str, Callable[[Result], Figure]] = {
    "sensitivity": _sensitivity,
    "bridge": bridge_plot,
    "power_scaling": _power_scaling,
    "decide": decision_plot,
    "mse": closed_loop_plot,
    "retro": _retro,
    "profile": _profile,
    "reweight": _reweight,
    "simulate": _simulate,
    "ensemble": _ensemble,
}
