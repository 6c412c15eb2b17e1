"""What a report holds, in order. Whatever does not apply to a run is left out."""

import json
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from bayescrab import plots, tables
from bayescrab.api.project import project
from bayescrab.errors import InputError
from bayescrab.formatting import REDUCED, figure
from bayescrab.plots.compositions import members
from bayescrab.reporting.page import Block, Picture, Section, Table, Text
from bayescrab.reporting.review_text import verdict_line
from bayescrab.review.findings import findings
from bayescrab.review.inspection import Inspection, NotApplicable
from bayescrab.run.outlook import saved_projection
from bayescrab.run.saved import recorded
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.simple import AverageCatch, RandomWalk
from bayescrab.tables.advice import projection_tables, specification_tables
from bayescrab.tables.fit import loo_by_part
from bayescrab.tables.sampler import slowest_parameters

type Blocks = Iterator[Block]

_PRIORS_PER_FIGURE = 28
_PROJECTED_DRAWS = 500
_FIT = "Points are data, the line and bands the fit, and grey bars the central 90% of new data."


def sections(runs: dict[str, Inspection]) -> Iterator[Section]:
    """Lay out the first run in full, with its comparison with any others."""
    first = next(iter(runs.values()))
    yield Section("Advice", _advice(first))
    if len(runs) > 1:
        yield Section("Comparison", _comparison(runs))
    yield Section("Review", _review(first))
    for area, run in {"": first, **first.areas}.items():
        if area:
            yield Section("Advice", _advice(run), area)
            yield Section("Review", _review(run), area)
        yield Section("Specifications", _specifications(run), area)
        yield Section("Stock", _stock(run), area)
        if run.has_data:
            yield Section("Fit to data", _fit(run), area)
            yield Section("Size compositions", _compositions(run), area)
            yield Section("Selectivity and biology", _biology(run), area)
        if not run.areas:
            yield Section("Parameters", _parameters(run), area)
            yield Section("Chains", _chains(run), area)
    yield Section("Projections", _projections(first))
    yield Section("Inputs and versions", _provenance(runs))


def _picture(
    plot: Callable[..., Figure], run: Any, caption: str, *more: Any, name: str = ""
) -> Blocks:
    try:
        yield Picture(f"{plot.__name__} {name}", plot(run, *more), caption)
    except NotApplicable:
        return


def _table(table: Callable[..., pd.DataFrame], run: Any, caption: str = "") -> Blocks:
    try:
        yield Table(table.__name__, table(run), caption)
    except NotApplicable:
        return


def _verdict(run: Inspection) -> Text:
    verdict = "Converged" if run.converged else "NOT CONVERGED"
    line = verdict_line(run.summary["diagnostics"])
    return Text(f"{verdict}: {line}", "good" if run.converged else "bad")


def _chance(p: float) -> str:
    return "below 0.001" if p < 0.001 else "above 0.999" if p > 0.999 else f"{p:.3f}"


def _advice(run: Inspection) -> Blocks:
    summary, unit = run.summary, run.unit
    ofl, abc, status = summary["ofl"], summary["abc"], summary["status"]
    yield _verdict(run)
    if summary["reduced"]:
        yield Text(REDUCED, "note")
    year = f" for {summary['year']}" if summary["year"] else ""
    lead = (
        f"The {summary['basis']}-catch OFL{year} is {figure(ofl['median'])} {unit} (90% interval "
        f"{figure(ofl['q05'])} to {figure(ofl['q95'])}). "
        f"With a {abc['buffer']:.0%} buffer the ABC is "
        f"{figure(abc['buffered'])} {unit}, which exceeds the true OFL with probability "
        f"{_chance(abc['implied_pstar'])}."
    )
    if status["median"] is not None:
        lead += (
            f" Projected MMB is {status['median']:.0%} of B_MSY, and below MSST with "
            f"probability {_chance(status['p_overfished'])}."
        )
    yield Text(lead)
    rule = f"P* = {abc['pstar']:g}" if abc["pstar"] else "0.9 x OFL"
    quantities = {
        f"OFL ({unit})": ofl,
        f"Maximum ABC, {rule} ({unit})": {"median": abc["maximum"], "mcse": abc["maximum_mcse"]},
        f"ABC, {abc['buffer']:.0%} buffer ({unit})": {
            "median": abc["buffered"],
            "mcse": abc["buffered_mcse"],
        },
        f"B_MSY ({unit})": summary["bmsy"],
        f"MSST ({unit})": summary["msst"],
        f"MMB after the OFL ({unit})": summary["projected_mmb"],
        "MMB / B_MSY": status,
        "F_MSY (per year)": summary["fmsy"],
        "F_OFL (per year)": summary["fofl"],
    }
    rows = [
        {"quantity": name, "estimate": x["median"], **{k: x.get(k) for k in ("q05", "q95", "mcse")}}
        for name, x in quantities.items()
        if x and x["median"] is not None
    ]
    yield Table(
        "advice",
        pd.DataFrame(rows).assign(converged=run.converged),
        "Posterior medians and the ABCs. MCSE is the error from a finite number of draws.",
    )
    yield from _picture(plots.ofl, run, "The posterior of the OFL, with both ABCs.")
    for warning in summary["warnings"]:
        yield Text(f"Warning: {warning}", "note")


def _review(run: Inspection) -> Blocks:
    found = findings(run)
    yield from found
    if not found and not run.areas:
        yield Text("No check of the chains, the parameters or the fit found anything to act on.")


def _comparison(runs: dict[str, Inspection]) -> Blocks:
    table = tables.comparison(list(runs.values()))
    marked = table.run + [" (NOT CONVERGED)" * (not run.converged) for run in runs.values()]
    yield Table(
        "comparison",
        table.assign(run=marked),
        "Advice from each run. The other sections describe the first.",
    )
    for label, run in runs.items():
        if run.assessment.reduced:
            yield Text(f"{label}: {REDUCED}", "note")
    opened = list(runs.values())
    yield from _picture(plots.comparison, opened, "Each run's OFL and biomass.")
    try:
        yield from _table(
            tables.loo_comparison,
            opened,
            "Expected log predictive density (elpd) by PSIS-LOO; higher is better. A difference "
            "within two SEs is no evidence, and observations with k > 0.7 make it unreliable.",
        )
    except InputError as error:
        yield Text(f"{error}.", "note")


def _stock(run: Inspection) -> Blocks:
    bands = "Lines are medians, and bands hold 50% and 90% of the posterior."
    yield from _picture(plots.mmb, run, f"Mature male biomass against B_MSY and MSST. {bands}")
    yield from _picture(plots.recruitment, run, "Crab entering the model each year.")
    yield from _picture(plots.fishing_mortality, run, "Each fleet's F, before handling mortality.")
    yield from _picture(
        plots.kobe, run, "Past fishing and biomass against today's reference points."
    )
    yield from _picture(plots.average_catch, run, "The catches whose means add up to the OFL.")
    yield from _table(tables.time_series, run)


def _fit(run: Inspection) -> Blocks:
    yield from _picture(plots.data_coverage, run, "The years with data in each series.")
    yield from _table(
        tables.fit_statistics,
        run,
        "SDNR is near 1 if the CVs or sample sizes match the scatter. A small runs p means "
        "residuals that keep one sign for years. Francis is the suggested multiplier of sample "
        "sizes. A small predictive p means a worse fit than new data would have. The last two "
        "columns are the shares of observations, or mean sizes, within 90% predictive intervals.",
    )
    yield from _picture(plots.index_fits, run, f"Indices. {_FIT}")
    yield from _picture(plots.catch_fits, run, f"Catches, before handling mortality. {_FIT}")
    yield from _picture(plots.growth_fits, run, f"Molt increments. {_FIT}")
    yield from _picture(
        plots.residuals,
        run,
        "Observed minus fitted, on the log scale. An observation that nothing else forecasts, such "
        "as a catch with its own F, has no one-step-ahead residual.",
    )
    yield from _picture(
        plots.residual_quantiles, run, "If the model is right, points follow the line."
    )
    yield from _picture(
        plots.prior_predictive,
        run,
        "Each series starts at its first observation and walks with a process SD from the prior."
        if isinstance(run.assessment, RandomWalk)
        else "Each parameter is drawn from its own prior, without the penalties that tie them "
        "together. Flat priors give very wide bars, which are cut off at the panel's edge.",
    )
    terms = tables.objective(run)
    yield Table("objective", terms, "The objective, term by term.")
    parts = terms.groupby("part", as_index=False)[["at_mode", "on_average"]].sum()
    parts.loc[len(parts)] = ["total", parts.at_mode.sum(), parts.on_average.sum()]
    caption = "The objective by part: minus log densities, weighted."
    yield Table("objective_parts", parts.assign(converged=run.converged), caption)
    yield Table(
        "loo_totals",
        loo_by_part(run),
        "PSIS-LOO. An observation is one catch, one index point or one year's composition.",
    )
    yield from _picture(
        plots.pareto_k,
        run,
        "Above the line, an observation moves the fit by itself, as a catch with its own F must.",
    )
    for table in (tables.fits, tables.compositions, tables.loo):
        yield from _table(table, run)


def _compositions(run: Inspection) -> Blocks:
    if not any(series.is_composition for series in run.predictions.series):
        return
    yield from _picture(plots.composition_fits, run, f"Weighted by sample size. {_FIT}")
    yield from _picture(plots.mean_sizes, run, f"The basis of the Francis weights. {_FIT}")
    for name in members(run):
        caption = f"{name}: bars are data, and the line and band the fit and its central 90%."
        yield from _picture(plots.composition_fits, run, caption, name, name=name)
        caption = f"{name}: a circle's area shows the size of its residual."
        yield from _picture(plots.composition_residuals, run, caption, name, name=name)


def _biology(run: Inspection) -> Blocks:
    yield from _picture(plots.selectivity, run, "A curve without a band is fixed, or nearly so.")
    yield from _picture(plots.growth, run, "Growth is cut short near the last bin, a plus group.")
    yield from _picture(plots.molting, run, "The chance of molting in a year.")
    yield from _picture(plots.natural_mortality, run, "Natural mortality.")


def _parameters(run: Inspection) -> Blocks:
    if isinstance(run.assessment, AverageCatch):
        yield Text(
            "No data are fitted. The OFL's distribution is lognormal about the mean catch, with "
            f"the CV of a bootstrap over years, {run.assessment.mean_catch_cv():.2f}."
        )
        return
    names = run.estimates.main_names
    for start in range(0, len(names), _PRIORS_PER_FIGURE):
        caption = "A prior that lies along the axis is far wider than its posterior."
        chosen = names[start : start + _PRIORS_PER_FIGURE]
        yield from _picture(plots.priors, run, caption, chosen, name=str(start + 1))
    yield Table("parameters", table := tables.parameters(run))
    shown = ["parameter", "median", "q05", "q95", "mode", "sd_over_prior_sd", "bound"]
    caption = "The main parameters. The option --tables saves them all."
    yield Table("main_parameters", table[table.parameter.isin(names)], caption, shown)
    yield from _table(tables.correlations, run)
    yield from _picture(
        plots.asymptotic_sds, run, "Near 1, the Hessian's SD describes the posterior."
    )


def _chains(run: Inspection) -> Blocks:
    yield from _table(
        tables.chains,
        run,
        f"Each chain, with its median OFL ({run.unit}). A stall is draws in a row at one point.",
    )
    if isinstance(run.assessment, AverageCatch):  # one standard normal number: nothing to see
        return
    slowest = slowest_parameters(run)
    yield Table("slowest_parameters", slowest, "The parameters with the fewest effective draws.")
    yield from _picture(
        plots.trace, run, "The OFL and the slowest parameters. Chains should overlap."
    )
    yield from _picture(plots.rank, run, "Each chain's bars should be level.")
    yield from _picture(plots.autocorrelation, run, "Slow decay means fewer effective draws.")
    yield from _picture(plots.energy, run, "The two histograms should be about as wide.")
    yield from _picture(plots.pairs, run, "The most correlated pair, and the slowest parameters.")


def _specifications(run: Inspection) -> Blocks:
    found = specification_tables(run.tree, run.assessment)
    captions = {
        "specifications": f"Status and catch specifications ({run.unit}). Past years are this "
        "model's medians, except where the model file gives a history.",
        "status": "Probabilities of each status.",
        "ofl_by_fleet": f"The OFL by fleet ({run.unit}).",
    }
    if len(found["specifications"]) < 2:  # only the OFL year, which is given above
        del captions["specifications"]
    for name, table in found.items():
        shown = [key for key in table if not key.endswith(("_q05", "_q95")) and key != "unit"]
        yield Table(name, table, captions.get(name, ""), shown)
    caption = "sigma_b is the log-scale SD of any uncertainty from outside the model."
    yield from _picture(plots.pstar, run, caption)


def _projections(run: Inspection) -> Blocks:
    models = [own.assessment for own in run.areas.values()] or [run.assessment]
    if not all(isinstance(model, SizeStructured) and model.advice.tier < 5 for model in models):
        return
    projection = saved_projection(run.folder, run.tree) if run.folder else None
    source = "As saved by the project command"
    if projection is None:
        source = "With the project command's defaults"
        try:
            projection = project(run.tree, draws=_PROJECTED_DRAWS)
        except InputError as error:
            yield Text(f"No projection: {error}", "note")
            return
    summary = json.loads(projection.attrs["summary"])
    changes = "".join(f", {key} = {x}" for key, x in summary["settings"]["overrides"].items())
    caption = (
        f"{source}: {projection.bmsy.size:,} draws, recruitment by "
        f"'{summary['settings']['recruitment']}'{changes}. Policy 'none' is no fishing at all."
    )
    yield Picture("projection", plots.projection(projection), caption)
    shown = [
        "policy",
        "mean_total_catch",
        "final_status",
        "p_ever_overfished",
        "p_rebuilt",
        "rebuilt_year",
    ]
    caption = (
        f"Each policy over {projection.sizes['year']} years, with catches in {summary['unit']}."
    )
    for name, table in projection_tables(projection).items():
        yield Table(f"projection {name}", table, caption * (name == "decision"), shown)
    for warning in summary["warnings"]:
        if warning not in run.summary["warnings"]:
            yield Text(f"Warning: {warning}", "note")


def _provenance(runs: dict[str, Inspection]) -> Blocks:
    for label, run in runs.items():
        sampler, versions = (recorded(run.tree, key) for key in ("sampler", "versions"))
        yield Text(
            f"Run {label} of {run.name}: seed {sampler['seed']}, {sampler['chains']} chains of "
            f"{run.posterior.sizes['draw']:,} draws after {sampler['tune']:,} of warm-up. "
            "Fitted with "
            + ", ".join(f"{package} {number}" for package, number in versions.items())
            + "."
        )
        checksums = dict(run.assessment.checksums)
        for area, own in run.areas.items():
            checksums |= {f"{area}: {file}": x for file, x in own.assessment.checksums.items()}
        table = pd.DataFrame(checksums.items(), columns=["file", "sha256"])
        yield Table(f"checksums {label}", table, f"The input files of {label}.")
