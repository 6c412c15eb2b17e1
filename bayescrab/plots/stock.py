"""The stock's history and status."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from bayescrab.advice.control_rule import MSST, f_ratio
from bayescrab.formatting import figure as rounded
from bayescrab.formatting import season
from bayescrab.plots.style import (
    BLUE,
    GREEN,
    GREY,
    RED,
    band,
    by_season,
    colour,
    legend,
    name_panel,
    panels,
    run_panels,
    styled,
    withheld_note,
    wrapped,
)
from bayescrab.review.comparison import comparison_warnings
from bayescrab.review.inspection import Inspection, Reviewed, inspect, inspect_each
from bayescrab.spec.base import years_in
from bayescrab.spec.simple import Simple

_LABEL_BOX = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}


@styled
def mmb(run: Reviewed) -> Figure:
    """Plot mature male biomass by year against B_MSY and MSST, and its projected value.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        With biomass in the model's weight unit.

    Examples
    --------
    >>> bayescrab.plots.mmb(run).savefig("mmb.png")
    """
    run = inspect(run)
    figure, (axes,) = run_panels(run, f"mature male biomass{withheld_note(run.withheld.mmb)}")
    draws = run.draws("mmb", "biomass")
    band(axes, draws.year, draws, label="MMB")
    summary: Mapping[str, Any] = run.summary
    for key, label, shade, style in (("bmsy", "B_MSY", GREEN, "--"), ("msst", "MSST", RED, ":")):
        if level := summary[key]:
            axes.axhspan(level["q05"], level["q95"], color=shade, alpha=0.15, linewidth=0)
            axes.axhline(level["median"], color=shade, linestyle=style, label=label)
    if after := summary["projected_mmb"]:
        year = summary["year"]
        axes.vlines(year, after["q05"], after["q95"], color="black")
        axes.plot(year, after["median"], "D", color="black", markersize=4, label="Projected")
    by_season(axes, f"MMB ({run.unit})")
    legend(figure, [axes])
    return figure


@styled
def recruitment(run: Reviewed) -> Figure:
    """Plot recruits by year and sex.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each sex, in the model's unit of numbers.

    Examples
    --------
    >>> bayescrab.plots.recruitment(run).savefig("recruitment.png")
    """
    run = inspect(run)
    draws = run.draws("recruits", "recruitment")
    figure, axes = run_panels(run, "recruitment", draws.sizes["sex"], height=2.6)
    for one, sex in zip(axes, draws.sex.values, strict=True):
        band(one, draws.year, draws.sel(sex=sex))
        one.set_title(sex)
        by_season(one, f"Recruits ({run.assessment.units.numbers})")
    return figure


@styled
def numbers_at_size(run: Inspection) -> Figure:
    """Plot median numbers by year and size, for each sex."""
    median = run.tree["abundance"].dataset.abundance.median(("chain", "draw"))
    figure, axes = run_panels(run, "numbers at size", median.sizes["sex"], columns=1, height=2.6)
    edges = [*median.year.values - 0.5, median.year.values[-1] + 0.5]
    breaks = dict(run.assessment)["population"].size_breaks
    for one, sex in zip(axes, median.sex.values, strict=True):
        own = median.sel(sex=sex).transpose("size", "year")
        cells = one.pcolormesh(edges, breaks, own, cmap="Blues", norm=PowerNorm(0.5, 0))
        figure.colorbar(
            cells,
            label=f"Numbers ({run.assessment.units.numbers})",
            format="{x:,.0f}" if own.max() > 100 else "{x:g}",
        )
        one.set(title=sex, xlabel="Year", ylabel="Size (mm)")
        one.locator_params(axis="x", integer=True)
    return figure


@styled
def fishing_mortality(run: Reviewed) -> Figure:
    """Plot each fleet's fully selected F on males, per year.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each fleet.

    Examples
    --------
    >>> bayescrab.plots.fishing_mortality(run).savefig("fishing_mortality.png")
    """
    run = inspect(run)
    draws = run.draws("f", "fishing mortality")
    title = f"fully selected fishing mortality of males{withheld_note(run.withheld.f)}"
    figure, axes = run_panels(run, title, draws.sizes["fleet"])
    for one, fleet in zip(axes, draws.fleet.values, strict=True):
        band(one, draws.year, draws.sel(fleet=fleet))
        name_panel(one, fleet)
        by_season(one, "F (per year)")
    return figure


@styled
def kobe(run: Reviewed) -> Figure:
    """Plot the path of directed F / F_MSY against MMB / B_MSY, with the last year's draws.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        Against each draw's present reference points, with the control rule.

    Examples
    --------
    >>> bayescrab.plots.kobe(run).savefig("kobe.png")
    """
    run = inspect(run)
    advice = run.assessment.advice
    f = run.directed_f().dropna("year")  # those that are withheld
    if not f.size:
        raise run.lacks("years with a directed F")
    pressure = (f / run.draws("fmsy", "F_MSY")).values
    status = (run.draws("mmb", "biomass").sel(year=f.year) / run.draws("bmsy", "B_MSY")).values
    x, y, years = np.median(status, 0), np.median(pressure, 0), f.year.values
    title = f"Kobe plot{withheld_note(len(years) < run.posterior.sizes['year'])}"
    figure, (axes,) = run_panels(run, title, height=4)
    right = 1.08 * max(x.max(), np.quantile(status[:, -1], 0.99), 1.5)
    top = 1.08 * max(y.max(), np.quantile(pressure[:, -1], 0.99), 1.5)
    axes.axvspan(0, MSST, color=RED, alpha=0.1, linewidth=0, label="Below MSST")
    axes.axvline(1, color=GREY, linewidth=0.6)
    axes.axhline(1, color=GREY, linewidth=0.6)
    sloped = np.array([advice.beta, 1])
    rule = [0, 0, *f_ratio(sloped + 1e-9, advice.alpha, advice.beta), 1]
    axes.plot([0, advice.beta, *sloped, right], rule, "--", color=RED, label="Control rule")
    some = slice(None, None, max(len(status) // 500, 1))
    axes.plot(
        status[some, -1],
        pressure[some, -1],
        ".",
        color=BLUE,
        alpha=0.25,
        markersize=3,
        label=f"Draws of {season(years[-1])}",
    )
    axes.plot(x, y, "o-", color=GREY, markersize=2.5, linewidth=0.7, label="Yearly medians")
    axes.plot(x[-1], y[-1], "D", color="black", markersize=5)
    written: list[tuple[float, float]] = []
    for i in [len(years) - 1, 0, *np.flatnonzero(years % 5 == 0)]:
        place = (x[i] / right, y[i] / top)
        if all(abs(place[0] - a) > 0.08 or abs(place[1] - b) > 0.04 for a, b in written):
            axes.annotate(
                season(years[i]),
                (x[i], y[i]),
                (3, 4),
                textcoords="offset points",
                fontsize=7,
                bbox=_LABEL_BOX,
            )
            written.append(place)
    axes.set(
        xlim=(0, right), ylim=(-0.02 * top, top), xlabel="MMB / B_MSY", ylabel="Directed F / F_MSY"
    )
    legend(figure, [axes])
    return figure


@styled
def average_catch(run: Reviewed) -> Figure:
    """Plot each term of a Tier 5 average catch by year, with its mean over the chosen years.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each term, in the model's weight unit.

    Examples
    --------
    >>> tier_5 = bayescrab.fit("wairkc", progress=False)
    >>> bayescrab.plots.average_catch(tier_5).savefig("average_catch.png")
    """
    run = inspect(run)
    model = run.assessment
    if not isinstance(model, Simple) or model.advice.tier != 5 or "shared" in run.tree.attrs:
        raise run.lacks("average catch")
    title = f"average catch{withheld_note(run.withheld.total_catch)}"
    figure, axes = run_panels(run, title, len(model.average_catch))
    for one, (name, term) in zip(axes, model.average_catch.items(), strict=True):
        years = sorted(set(years_in(*term.years)))
        catch = term.multiplier * np.array(term.yearly)
        shown = np.where(np.isin(years, list(run.withheld.total_catch)), np.nan, catch)
        one.bar(years, shown, color=BLUE, label="Dead catch")
        one.update_datalim([(years[0], 0), (years[-1], 1.1 * catch.mean())])
        one.axhline(catch.mean(), color=RED, linestyle="--", label="Mean")
        scaled = f" (x {term.multiplier:g})" if term.multiplier != 1 else ""
        name_panel(one, f"{name}{scaled}: {rounded(catch.mean())} {run.unit}")
        by_season(one, f"Catch ({run.unit})")
    legend(figure, axes)
    return figure


@styled
def comparison(runs: Sequence[Reviewed]) -> Figure:
    """Plot several runs' OFLs, MMB and MMB / B_MSY together.

    Parameters
    ----------
    runs
        A list of run folders, or of DataTrees that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        In the first run's weight unit, with a warning if the runs' last years differ.

    Examples
    --------
    >>> bayescrab.plots.comparison([run, "runs/smbkc"]).savefig("comparison.png")
    """
    opened = inspect_each(runs)
    unit = next(iter(opened.values())).unit
    with_biomass = any("bmsy" in run.posterior for run in opened.values())
    figure, axes = panels("Comparison of runs", 3 if with_biomass else 1, columns=1, height=2.3)
    ofls = [run.posterior.ofl.values.ravel() for run in opened.values()]
    edges = np.linspace(0, max(np.quantile(ofl, 0.995) for ofl in ofls) * 1.05 or 1, 80)
    for number, ((label, run), ofl) in enumerate(zip(opened.items(), ofls, strict=True)):
        shade, shares = colour(number), np.histogram(ofl, edges)[0] / len(ofl)
        marked = label if run.converged else f"{label} (NOT CONVERGED)"
        axes[0].stairs(shares, edges, color=shade, linewidth=1.3, label=marked)
        if "bmsy" in run.posterior:
            biomass = run.draws("mmb", "biomass")
            band(axes[1], biomass.year, biomass, shade)
            band(axes[2], biomass.year, biomass / run.draws("bmsy", "B_MSY"), shade)
    axes[0].set(xlabel=f"OFL ({unit})", ylabel="Share of draws")
    if warnings := comparison_warnings(opened):
        text = wrapped(f"Warning: {'; '.join(warnings)}", 130)
        axes[0].set_title(text, color=RED, fontsize=7.5)
    if with_biomass:
        axes[2].axhline(1, color=GREY, linestyle="--", linewidth=0.8, label="B_MSY")
        axes[2].axhline(MSST, color=GREY, linestyle=":", linewidth=0.8, label="MSST")
        by_season(axes[1], f"MMB ({unit})")
        by_season(axes[2], "MMB / B_MSY")
    legend(figure, axes)
    return figure
