"""How the OFL and ABC were reached, and what follows from each fishing policy."""

import json

import xarray as xr

from bayescrab import plots
from bayescrab.plots.advice import draw_dynamic_b0, draw_per_recruit, draw_pstar, draw_yield
from bayescrab.reporting.advice_text import NO_ABC, recruitment_assumed
from bayescrab.reporting.blocks import Blocks, Picture, Table, Text, picture, reminder, warnings
from bayescrab.reporting.chapter.sentences import rebuilding
from bayescrab.reporting.chapter.subject import Subject
from bayescrab.reporting.chapter.summary import in_each_unit
from bayescrab.review.inspection import Inspection
from bayescrab.run.outlook import DRAWS, FOLDER
from bayescrab.tables.advice import projection_tables

_DECISION = (
    "policy", "mean_total_catch", "final_status", "p_ever_overfished", "p_rebuilt",
    "rebuilt_season",
)  # fmt: skip


def ofl(subject: Subject, run: Inspection) -> Blocks:
    found = subject.advice_tables(run)
    if not run.areas:
        yield Text(_control_rule(run))
    if "status" in found:
        yield Table("status", found["status"], "The probability of each status.")
    if "ofl_by_fleet" in found:
        caption = f"The catch of each fleet at the OFL ({run.unit}). Means add up; medians do not."
        columns = ["fleet", "part", "mean", "median", "q05", "q95"]
        yield Table("ofl_by_fleet", found["ofl_by_fleet"], caption, columns)
    caption = "Past fishing mortality and biomass against the present reference points."
    yield from picture(plots.kobe, run, caption)
    if "yield_curve" in found:
        caption = "Equilibrium catch and MMB per recruit against the directed F."
        yield Picture("yield_curve", draw_yield(found["yield_curve"], run.summary), caption)
    if "per_recruit" in found:
        drawn = draw_per_recruit(found["per_recruit"], found["per_recruit_targets"], run.summary)
        yield Picture("per_recruit", drawn, "MMB and catch per recruit against the directed F.")
    if "dynamic_b0" in found:
        caption = "MMB as fitted, and as the same recruits would have made it with no fishing."
        yield Picture("dynamic_b0", draw_dynamic_b0(found["dynamic_b0"], run.summary), caption)
    for name in (
        "determinations",
        "yield_curve",
        "per_recruit",
        "per_recruit_targets",
        "dynamic_b0",
    ):
        if name in found:
            yield Table(name, found[name])


def _control_rule(run: Inspection) -> str:
    advice = run.assessment.advice
    if advice.tier == 5:
        return "The OFL is an average of past catches, as in Tier 5."
    fmsy = {
        3: f"the F that leaves {100 * advice.spr:g}% of the unfished MMB per recruit",
        4: f"natural mortality times gamma ({advice.gamma:g})",
    }.get(advice.tier, "the F of greatest equilibrium yield under a stock-recruit curve")
    return (
        f"In Tier {advice.tier}, F_MSY is taken as {fmsy}. F_OFL equals F_MSY while MMB is above "
        f"B_MSY (level a). Below it, F_OFL is F_MSY x (MMB / B_MSY - {advice.alpha:g}) / (1 - "
        f"{advice.alpha:g}) (level b), until directed fishing stops at {advice.beta:g} x B_MSY "
        f"(level c). The OFL is the {advice.basis} catch at F_OFL, and MSST is half of B_MSY."
    )


def abc(subject: Subject, run: Inspection) -> Blocks:
    if not run.assessment.advice.abc:
        yield Text(NO_ABC)
        return
    found, whole_stock = subject.advice_tables(run), run is subject.run
    sweep, sigma_b = found["buffer"], run.assessment.advice.sigma_b
    if whole_stock:
        caption = f"The ABC ({run.unit}) at each buffer, and its risk of exceeding the true OFL."
        columns = ["buffer", "buffered", "implied_pstar"]
        if sweep.tested_pstar.notna().any():
            caption += " The tested risk is from refits to data simulated from the model."
            columns.insert(2, "tested_pstar")
        if sigma_b:
            caption += " sigma_b is the log-scale SD of uncertainty from outside the model."
            columns.insert(0, "sigma_b")
        rows = sweep.sigma_b.isin([0, sigma_b])
        yield Table("buffer", sweep, caption, columns, rows, aligned=True)
    if "pstar" in found:
        yield Table("pstar", found["pstar"])
        caption = (
            "The maximum ABC and its buffer against P*. sigma_b is the log-scale SD of any "
            "uncertainty from outside the model."
        )
        yield Picture("pstar", draw_pstar(found["pstar"], run.summary), caption)
    if whole_stock:
        columns = ["season", "ofl", "abc", "buffer"]
        caption = "History of the OFL and ABC ({unit}), and of the buffer between them."
        yield from in_each_unit(found, "buffer_history", caption, columns)
        yield from subject.author("Past buffers")


def projections(subject: Subject) -> Blocks:
    run, (projection, was_saved, problem) = subject.run, subject.projection
    if (
        run.can_be_projected
        and not was_saved
        and run.folder
        and (run.folder / FOLDER / DRAWS).exists()
    ):
        yield reminder(
            "the saved projection is left out, because it has other advice settings, draws or "
            "units than this chapter, or is from another release. Run the project command "
            "again with the chapter's settings to use your own policies and years."
        )
    if problem:
        yield reminder(f"there is no projection: {problem}")
    if projection is not None:
        yield from _projections(run, projection)
    yield from subject.author("Outlook")


def _projections(run: Inspection, projection: xr.Dataset) -> Blocks:
    summary = json.loads(projection.attrs["summary"])
    assumed = recruitment_assumed(summary)
    yield Text(
        f"The stock is projected for {projection.sizes['year']} years from "
        f"{projection.bmsy.size:,} draws. {assumed} {rebuilding(summary)}",
        see=["projection decision", "projection"],
    )
    yield from warnings(x for x in summary["warnings"] if x not in run.summary["warnings"])
    for name, table in projection_tables(projection).items():
        caption = ""
        if name == "decision":
            caption = (
                f"The outcome of each policy, with yearly catches in {summary['unit']}. Policy "
                f"'none' is no fishing at all. {assumed}"
            )
        yield Table(f"projection {name}", table, caption, _DECISION, aligned=True)
    caption = "Projected status, catch and probabilities under each policy."
    yield Picture("projection", plots.projection(projection), caption)
