"""The risk table: a form for the author, with the run's diagnostics beside it."""

import pandas as pd

from bayescrab.reporting.blocks import Blocks, Table, Text
from bayescrab.reporting.chapter import sentences
from bayescrab.reporting.chapter.subject import Subject
from bayescrab.reporting.chapter.topics import RISKS
from bayescrab.reporting.determinations_text import catch_determinations
from bayescrab.review.findings import findings
from bayescrab.review.inspection import Inspection

_CHECKS = {  # the findings that bear on risk, by what their names count
    "misfit": "Series fitted worse than their CVs or sample sizes allow",
    "residual_runs": "Series whose residuals keep one sign for years",
    "unidentified": "Parameters no narrower than their priors",
    "at_bound": "Parameters against a bound",
    "influential": "Observations that move the fit by themselves",
}


def risk_table(subject: Subject) -> Blocks:
    run = subject.run
    population = [*sentences.biomass(run), *sentences.by_area(run, sentences.recruitment)]
    evidence = [
        _assessment(run),
        population or ["The model estimates no biomass or recruitment."],
        ["No diagnostic of this run bears on these."],
        catch_determinations(run.summary),
    ]
    yield Text(
        "The risk table informs the choice of a buffer. Its levels are the author's judgement: no "
        "formula leads from the diagnostics to a level, or from the levels to a buffer.",
        see=["risk_table"],
    )
    caption = "Risk table, with diagnostics from this run."
    rows = [
        {
            "consideration": kind,
            "from_this_run": "\n".join(lines),
            "evaluation": subject.author.in_a_cell(f"{kind} risk"),
            "level_of_concern": subject.author.in_a_cell(f"{kind} level"),
        }
        for kind, lines in zip(RISKS, evidence, strict=True)
    ]
    yield Table("risk_table", pd.DataFrame(rows), caption)


def _assessment(run: Inspection) -> list[str]:
    ofl = run.summary["ofl"]
    lines = ["The chains have converged." if run.converged else "The chains have NOT converged."]
    if ofl["mean"]:
        lines.append(f"The OFL's CV is {ofl['sd'] / ofl['mean']:.0%}, given the model.")
    return lines + sentences.by_area(run, _checks)


def _checks(run: Inspection) -> list[str]:
    lines = []
    for finding in findings(run):
        if finding.check in _CHECKS:
            lines.append(f"{_CHECKS[finding.check]}: {len(finding.names)}.")
        elif finding.check in ("rival_modes", "separate_modes"):
            lines.append(finding.found)
    return lines
