"""Harvest rules in closed loop: catch against risk, and each truth's years."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayescrab.advice.control_rule import MSST
from bayescrab.plots.style import GREY, by_season, colour, legend, name_panel, panels
from bayescrab.tables.analyses import Result, title_of

_MARKERS = "os^Dv<>P"


def closed_loop_plot(result: Result) -> Figure:
    results, years = pd.DataFrame(result["results"]), pd.DataFrame(result["by_year"])
    truths, rules, unit = results.truth.unique(), results.rule.unique(), result["unit"]
    converged = result["diagnostics"]["converged"]
    figure, axes = panels(
        title_of(result), 3 + 3 * len(truths), converged=converged, columns=3, height=2.2
    )
    risks = {
        "p_overfishing": "Share of years overfishing",
        "p_overfished": "Share of years overfished",
        "years_closed": "Years closed",
    }
    for one, (key, label) in zip(axes, risks.items(), strict=False):
        for row in results.to_dict("records"):
            one.errorbar(
                row[key], row["mean_catch"], 2 * row["mean_catch_mcse"], 2 * row[f"{key}_mcse"],
                marker=_marker(truths.tolist().index(row["truth"])), markersize=4, linewidth=0.8,
                color=colour(rules.tolist().index(row["rule"])), clip_on=False,
            )  # fmt: skip
        one.set(xlabel=label, ylabel=f"Mean yearly catch ({unit})", xlim=(0, None), ylim=(0, None))
    for number, truth in enumerate(truths):
        status, catch, error = axes[3 * number + 3 :][:3]
        own = years[years.truth == truth]
        _bands(status, own, "status", "True MMB / B_MSY", 0)
        _bands(catch, own, "catch", f"Catch ({unit})", 0)
        _bands(error, own, "ofl_error", "Log of assessed / true OFL", None)
        status.axhline(MSST, color=GREY, linestyle=":", label="MSST")
        error.axhline(0, color=GREY, linewidth=0.8)
        name_panel(catch, f"Truth: {truth}")
        if len(truths) > 1:
            axes[-1].plot([], [], _marker(number), color=GREY, markersize=4, label=truth)
    legend(figure, axes[3:])
    return figure


def _marker(number: int) -> str:
    return _MARKERS[number % len(_MARKERS)]


def _bands(axes: Axes, years: pd.DataFrame, key: str, label: str, bottom: float | None) -> None:
    for number, (rule, own) in enumerate(years.groupby("rule", sort=False)):
        low, high, shade = own[f"{key}_q05"], own[f"{key}_q95"], colour(number)
        axes.fill_between(own.year, low, high, color=shade, alpha=0.12, linewidth=0)
        axes.plot(own.year, own[key], color=shade, label=rule, marker="_" * (len(own) == 1))
    by_season(axes, label, bottom)
