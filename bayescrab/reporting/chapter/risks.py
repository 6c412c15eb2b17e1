"""The risk table: a form for the author, with the run's diagnostics beside it."""

from bayescrab.reporting.blocks import Blocks, Table, Text, for_author
from bayescrab.reporting.chapter import sentences
from bayescrab.reporting.determinations_text import catch_determinations
from bayescrab.review.findings import findings
from bayescrab.review.inspection import Inspection
from bayescrab.tables import chapter

_BLANKS = {
    "evaluation": for_author("weigh this, and what lies outside the model."),
    "level_of_concern": for_author("level"),
}
_CHECKS = {  # the findings that bear on risk, by what their names count
    "misfit": "Series fitted worse than their CVs or sample sizes allow",
    "residual_runs": "Series whose residuals keep one sign for years",
    "unidentified": "Parameters no narrower than their priors",
    "at_bound": "Parameters against a bound",
    "influential": "Observations that move the fit by themselves",
}


def risk_table(run: Inspection) -> Blocks:
    population = [*sentences.biomass(run), *sentences.by_area(run, sentences.recruitment)]
    evidence = {
        "Assessment": _assessment(run),
        "Population dynamics": population or ["The model estimates no biomass or recruitment."],
        "Environment and ecosystem": ["No diagnostic of this run bears on these."],
        "Fishery performance": catch_determinations(run.summary),
    }
    yield Text(
        "The risk table informs the choice of a buffer. Its levels are the author's judgement: no "
        "formula leads from the diagnostics to a level, or from the levels to a buffer.",
        see=["risk_table"],
    )
    caption = "Risk table, with diagnostics from this run."
    yield Table("risk_table", chapter.risk_table(evidence, _BLANKS), caption)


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
