"""The OFL, the ABC against P*, equilibria, dynamic B0 and projections."""

import json
import textwrap
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from bayescrab.advice.control_rule import MSST
from bayescrab.formatting import figure as rounded
from bayescrab.formatting import listing, percent, printable
from bayescrab.plots.style import (
    BLUE,
    GREY,
    PALE,
    RED,
    band,
    by_season,
    colour,
    legend,
    panels,
    run_panels,
    styled,
)
from bayescrab.review.inspection import Reviewed, inspect
from bayescrab.run.labels import select
from bayescrab.run.summary import RunAbc, Summary
from bayescrab.tables.advice import specification_tables
from bayescrab.tables.equilibria import per_recruit_tables


def _panels(
    summary: Mapping[str, Any], title: str, count: int, **layout: Any
) -> tuple[Figure, list[Axes]]:
    converged = summary["diagnostics"]["converged"]
    return panels(f"{summary['model']}: {title}", count, converged=converged, **layout)


def _ribbon(
    axes: Axes, x: pd.Series, table: pd.DataFrame, key: str, shade: str, label: str
) -> None:
    low, high = table[f"{key}_q05"], table[f"{key}_q95"]
    axes.fill_between(x, low, high, color=shade, alpha=0.2, linewidth=0)
    axes.plot(x, table[key], color=shade, label=label)


@styled
def ofl(run: Reviewed) -> Figure:
    """Plot the posterior of the OFL, marking its median and the maximum and buffered ABCs.

    The tested P* and any conflict in the data stand above it.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        With catch in the model's weight unit.

    Examples
    --------
    >>> bayescrab.plots.ofl(run).savefig("ofl.png")
    """
    run = inspect(run)
    summary, title = run.summary, "overfishing level"
    if summary["season"]:
        title += f" for {summary['season']}"
    figure, (axes,) = run_panels(run, title)
    draws, abc, unit = run.posterior.ofl.values.ravel(), summary["abc"], summary["unit"]
    low, q95, high = np.quantile(draws, [0, 0.95, 0.998])
    high = min(high, 2 * q95 or high)  # a long tail would squeeze the rest into a few bars
    if low == high:  # a fixed OFL is one bar
        low, high = 0, 1.2 * high or 1
    axes.hist(
        draws, bins=60, range=(low, high), weights=np.full(len(draws), 1 / len(draws)), color=PALE
    )
    rule = f"P* = {abc['pstar']:g}" if abc["pstar"] else "0.9 x OFL"
    for label, value, shade, style in (
        ("OFL (median)", summary["ofl"]["median"], "black", "-"),
        (f"Maximum ABC ({rule})", abc["maximum"], BLUE, "--"),
        (f"ABC ({percent(abc['buffer'])} buffer)", abc["buffered"], RED, "-."),
    ):
        if value is not None:
            text = f"{label}: {rounded(value)} {unit}"
            axes.axvline(value, color=shade, linestyle=style, label=text)
    axes.set(xlabel=f"{summary['basis'].capitalize()} catch OFL ({unit})", ylabel="Share of draws")
    notes = [_risk(abc)]
    if (conflict := summary["conflict"]) and conflict["found"]:
        ends = " to ".join(rounded(conflict[key], 3) for key in ("ofl_low", "ofl_high"))
        names = listing(conflict["series"])
        notes += textwrap.wrap(
            f"Conflict: the OFL runs from {ends} {unit} as {names} are set aside in turn", 110
        )
    axes.set_title(printable("\n".join(notes)), fontsize=8.5, color=RED if notes[1:] else "black")
    axes.legend(frameon=True, edgecolor="none", framealpha=0.85)
    return figure


def _risk(abc: RunAbc) -> str:
    if abc["implied_pstar"] is None:
        return "This model gives no ABC"
    risk = f"{abc['implied_pstar']:.2f} by the posterior"
    if abc["tested_pstar"] is not None:
        risk = f"{abc['tested_pstar']:.2f} as tested, {risk}"
    return f"Chance that the ABC exceeds the true OFL: {risk}"


def pstar(run: Reviewed) -> Figure:
    """Plot the maximum ABC and its buffer against P*, one line for each sigma_b.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned. Tier 5 has no P* rule, and is refused.

    Returns
    -------
    matplotlib.figure.Figure
        With catch in the model's weight unit.

    Examples
    --------
    >>> bayescrab.plots.pstar(run).savefig("pstar.png")
    """
    run = inspect(run)
    tables = specification_tables(run.tree, run.assessment, run.unit)
    if "pstar" not in tables:
        raise run.lacks("P* rule")
    return draw_pstar(tables["pstar"], run.summary)


@styled
def draw_pstar(table: pd.DataFrame, summary: Summary) -> Figure:
    figure, (left, right) = _panels(summary, "the maximum ABC against P*", 2, height=3)
    for number, (sigma_b, rows) in enumerate(table.groupby("sigma_b")):
        left.plot(rows.pstar, rows.maximum, color=colour(number), label=f"sigma_b = {sigma_b:g}")
        right.plot(rows.pstar, rows.pstar_buffer.astype(float), color=colour(number))
    abc = summary["abc"]
    left.axhline(
        abc["buffered"] or 0, color=GREY, linestyle="--", label=f"{percent(abc['buffer'])} buffer"
    )
    right.axhline(abc["buffer"], color=GREY, linestyle="--")
    left.set(xlabel="P*", ylabel=f"Maximum ABC ({summary['unit']})")
    right.set(xlabel="P*", ylabel="Buffer")
    right.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    legend(figure, [left])
    return figure


@styled
def draw_yield(table: pd.DataFrame, summary: Summary) -> Figure:
    """Plot equilibrium catch and spawning per recruit against the directed F."""
    figure, (left, right) = _panels(summary, "equilibrium (median and 90%)", 2, height=3)
    _ribbon(left, table.f, table, "total_catch", RED, "Total catch")
    _ribbon(left, table.f, table, "retained_catch", BLUE, "Retained catch")
    _ribbon(right, table.f, table, "spr", "black", "")
    fmsy = summary["fmsy"]["median"] if summary["fmsy"] else None
    labels = (f"Yield ({summary['unit']})", "MMB per recruit / unfished")
    for axes, label in zip((left, right), labels, strict=True):
        if fmsy is not None and fmsy <= table.f.max():
            axes.axvline(fmsy, color=GREY, linestyle="--", label="F_MSY")
        axes.set(xlabel="Directed F (per year)", ylabel=label, ylim=(0, None))
    legend(figure, [left])
    return figure


def per_recruit(run: Reviewed) -> Figure:
    """Plot yield and MMB per recruit against the directed F, marking F0.1 and each SPR's F.

    Parameters
    ----------
    run
        A size-structured run's folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        With weights in the model's weight unit per its unit of numbers.

    Examples
    --------
    >>> bayescrab.plots.per_recruit(run).savefig("per_recruit.png")
    """
    run = inspect(run)
    tables = per_recruit_tables(run)
    return draw_per_recruit(tables["per_recruit"], tables["per_recruit_targets"], run.summary)


@styled
def draw_per_recruit(table: pd.DataFrame, targets: pd.DataFrame, summary: Summary) -> Figure:
    figure, (left, right) = _panels(summary, "per recruit (median and 90%)", 2, height=3)
    _ribbon(left, table.f, table, "total_catch", RED, "Total catch")
    _ribbon(left, table.f, table, "retained_catch", BLUE, "Retained catch")
    _ribbon(right, table.f, table, "mmb", "black", "")
    shown = targets[targets.f <= table.f.max()]
    for marker, (_, row) in zip(cycle("Dos^vP"), shown.iterrows()):
        style: dict[str, Any] = {"marker": marker, "color": "black", "markerfacecolor": "white"}
        label = f"{row.target} = {rounded(row.f, 3)}"
        left.plot(row.f, row.retained_catch, linestyle="", label=label, **style)
        right.plot(row.f, row.mmb, linestyle="", **style)
    for axes, name in ((left, "Yield"), (right, "MMB")):
        axes.set(xlabel="Directed F (per year)", ylabel=f"{name} ({table.unit[0]})", ylim=(0, None))
    legend(figure, [left])
    return figure


@styled
def draw_dynamic_b0(table: pd.DataFrame, summary: Summary) -> Figure:
    """Plot MMB beside what it would have been with no fishing, and their ratio."""
    figure, (left, right) = _panels(summary, "dynamic B0 (median and 90%)", 2, height=3)
    _ribbon(left, table.year, table, "dynamic_b0", RED, "With no fishing")
    _ribbon(left, table.year, table, "mmb", BLUE, "As fitted")
    _ribbon(right, table.year, table, "ratio", "black", "")
    by_season(left, f"MMB ({summary['unit']})")
    by_season(right, "MMB / dynamic B0")
    legend(figure, [left])
    return figure


@styled
def projection(futures: xr.Dataset) -> Figure:
    """Plot fan charts of status and catch, with the probability of having rebuilt, for each policy.

    Parameters
    ----------
    futures
        What `project` returned, or its projection.nc opened with xarray.

    Returns
    -------
    matplotlib.figure.Figure
        One row for each policy. Fans show the median and the central 50% and 90%.

    Examples
    --------
    >>> futures = bayescrab.project(run, policies="abc", years=5, draws=100)
    >>> bayescrab.plots.projection(futures).savefig("projection.png")
    """
    summary = json.loads(futures.attrs["summary"])
    policies = summary["policies"]
    years = policies["none"]["by_year"]["year"]
    futures = select(futures, "projection", "year", years).transpose(..., "year")
    futures = select(futures, "projection", "policy", policies)
    title = "projections (median, 50% and 90%)"
    if assumed := summary.get("recruitment_assumed"):
        title += "\n" + textwrap.fill(f"Recruitment: {assumed}", 90)
    figure, axes = _panels(summary, title, 3 * len(policies), columns=3, height=1.6)
    rows = np.reshape(np.array(axes, dtype=object), (-1, 3))
    for name, (status, catch, probability) in zip(policies, rows, strict=True):
        draws, figures = futures.sel(policy=name), policies[name]["by_year"]
        band(status, years, (draws.mmb / draws.bmsy).values.reshape(-1, len(years)))
        band(catch, years, draws.total_catch.values.reshape(-1, len(years)))
        status.axhline(1, color=GREY, linestyle="--", linewidth=0.8, label="B_MSY")
        status.axhline(MSST, color=RED, linestyle=":", linewidth=0.8, label="MSST")
        marker = "o" if len(years) == 1 else ""
        probability.plot(
            years, figures["p_rebuilt"], color=BLUE, marker=marker, label="Has rebuilt"
        )
        probability.plot(
            years, figures["p_overfished"], "-.", color=RED, marker=marker, label="Overfished"
        )
        status.set_title(f"Policy: {name}", loc="left")
    labels = ("MMB / B_MSY", f"Total catch ({summary['unit']})", "Probability")
    for column, label in zip(rows.T, labels, strict=True):
        top = 1.02 if label == "Probability" else max(one.get_ylim()[1] for one in column)
        for one in column:
            by_season(one, label)
            one.set(ylim=(0, top), xlabel="Season" if one is column[-1] else "")
    legend(figure, list(rows[0]))
    return figure
