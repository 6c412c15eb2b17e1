"""Fitting a model's scenarios and standard alternatives, and comparing their advice."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple, NotRequired

from bayescrab.advice.abc import TIER_5_BUFFER
from bayescrab.analyses.alternatives import Alternative, changed
from bayescrab.analyses.area_modes import mode_job
from bayescrab.analyses.batch import Batch, Estimate, Job, Outcome, State
from bayescrab.analyses.edits import carry
from bayescrab.analyses.refit import NO_FIGURE, Refit, unidentified, warm
from bayescrab.analyses.self_test import conflicting, self_tests
from bayescrab.analyses.views import conflict_views
from bayescrab.errors import InputError
from bayescrab.inference.settings import Settings
from bayescrab.io.scenarios import BASE
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.origin import Document
from bayescrab.spec.scalars import scalars

_FEWEST_NEW_STARTS = 3

type Sampling = Callable[[Assessment, Settings], Job]

_EXTREME = 5  # times, or parts of, the unchanged model's OFL


class Scenario(State):
    """One fit's figures. Only a standard alternative has `choice`, `description` and `changes`."""

    name: str
    ofl: Estimate
    bmsy: Estimate
    status: Estimate
    ofl_mcse: float | None
    ofl_change: float | None
    abc: Mapping[str, float | None]
    mmb: Mapping[str, Estimate] | None
    unidentified: str | None  # why it does not set the stock's scale
    choice: NotRequired[str]
    description: NotRequired[str]
    changes: NotRequired[Document]


class Spread(NamedTuple):
    sigma_b: float | None
    method: str
    warnings: list[str]


@dataclass(frozen=True)
class _Invalid:
    """An alternative that is no valid model, which is listed as a fit that failed."""

    message: str

    def identity(self) -> str:
        return self.message

    def __call__(self) -> Outcome:
        return Outcome(error=self.message)


def fit_scenarios(
    batch: Batch,
    models: Mapping[str, Assessment],
    alternatives: Sequence[Alternative],
    settings: Settings,
    sampling: Sampling | None,
) -> list[Scenario]:
    """Fit `models`, the first of them unchanged, and then the alternatives, ranked by effect.

    The views of any conflict in the data join those. Without `sampling` the modes are found, most
    alternatives' from the unchanged model's.
    """
    jobs = {
        name: sampling(model, settings) if sampling else mode_job(model, settings, {})
        for name, model in models.items()
    }
    # Scenarios that keep the structure share the first one's code, once that is compiled.
    outcomes = {} if sampling else batch.run({BASE: jobs.pop(BASE)}, "the unchanged model")
    outcomes |= batch.run(jobs, "scenarios")
    base, unchanged = outcomes[BASE], models[BASE]
    rows = [_row(name, models[name], outcome, base) for name, outcome in outcomes.items()]
    if alternatives and not base.error:
        tests = self_tests(batch, unchanged, settings, base.result.get("estimates", {}))
        views = conflict_views(unchanged, conflicting(tests))
        alternatives = [*alternatives, *(view for view in views if view.name not in models)]
    jobs = {}
    for alternative in alternatives:
        try:
            model = changed(unchanged, alternative)
        except InputError as error:
            jobs[alternative.name] = _Invalid(" ".join(str(error).split()))
            continue
        if sampling:
            jobs[alternative.name] = sampling(model, settings)
        elif alternative.choice == "likelihood":
            # Another likelihood moves the modes, and the old estimates can lie near a poor one.
            starts = settings.starts and max(settings.starts, _FEWEST_NEW_STARTS)
            afresh = settings.model_copy(update={"starts": starts})
            jobs[alternative.name] = mode_job(model, afresh, {})
        else:
            start = carry(base.result.get("estimates", {}), unchanged, model)
            job = mode_job(model, warm(settings) if start else settings, start)
            same = [s.name for s in scalars(model) if s.estimated] == list(start)
            if same and isinstance(job, Refit) and len(start) == len(base.result["estimates"]):
                job = job.after(base)
            jobs[alternative.name] = job
    outcomes = batch.run(jobs, "alternatives")
    ranked = []
    for alternative in alternatives:
        row = _row(alternative.name, unchanged, outcomes[alternative.name], base)
        row["choice"], row["description"] = alternative.choice, alternative.description
        row["changes"] = alternative.changes
        ranked.append(row)
    return rows + sorted(ranked, key=_effect, reverse=True)


def _effect(row: Scenario) -> float:
    """Measure a change in the OFL so that halving and doubling rank alike, and failures last."""
    if (relative := row["ofl_change"]) is None:
        return -1
    return abs(math.log1p(relative)) if relative > -1 else math.inf


def _row(name: str, assessment: Assessment, outcome: Outcome, base: Outcome) -> Scenario:
    result, advice = outcome.result, assessment.advice
    ofl, base_ofl = (x.result.get("ofl", NO_FIGURE)["estimate"] for x in (outcome, base))
    # A mode has no distribution, so only Tier 5 has a maximum ABC.
    abc: dict[str, float | None] = {"maximum": None, "buffered": None}
    if ofl is not None and advice.abc:
        most = (1 - TIER_5_BUFFER) * ofl if advice.tier == 5 else None
        abc = {"maximum": most, "buffered": min((1 - advice.buffer) * ofl, most or ofl)}
    return {
        "name": name,
        **outcome.state(),
        "ofl": result.get("ofl", NO_FIGURE),
        "bmsy": result.get("bmsy", NO_FIGURE),
        "status": result.get("status", NO_FIGURE),
        "ofl_mcse": result.get("ofl_mcse"),
        "ofl_change": ofl / base_ofl - 1 if ofl is not None and base_ofl else None,
        "abc": result.get("abc", abc),
        "mmb": result.get("mmb"),
        "unidentified": unidentified(result, base.result),
    }


def spread_of_ofl(rows: Sequence[Scenario]) -> Spread:
    """Give the spread of the standard alternatives' log OFLs about the first row's.

    Each kind of choice counts equally. Otherwise a model with many data series, each with an
    alternative weight, would seem the more certain for having them.
    """
    base, left_out, extreme = rows[0], [], []
    squares: dict[str, list[float]] = {}
    centre = base["ofl"]["estimate"] if base["converged"] else None
    for row in (row for row in rows if "choice" in row and not row["unidentified"]):
        if centre and row["converged"] and (ofl := row["ofl"]["estimate"]):
            squares.setdefault(row["choice"], []).append(math.log(ofl / centre) ** 2)
            if not 1 / _EXTREME < ofl / centre < _EXTREME:
                extreme.append(row["name"])
        else:
            left_out.append(row["name"])
    method = (
        "the root mean square of log(OFL / the unchanged model's OFL) over the standard "
        "alternatives and the views of any conflict, with equal weight for each kind of choice "
        f"({', '.join(sorted(squares)) or 'none was fitted'})"
    )
    warnings = []
    if not centre:
        warnings.append("there is no sigma_b, as the unchanged model has no converged OFL above 0")
    elif left_out:
        warnings.append(f"sigma_b leaves out {', '.join(left_out)}, so it may be too small")
    if extreme:
        warnings.append(
            f"sigma_b is dominated by {', '.join(extreme)}, over {_EXTREME}-fold from the base, "
            "which a lognormal describes poorly; `bayescrab decide` sets such views side by side"
        )
    sigma_b = math.sqrt(fmean(map(fmean, squares.values()))) if squares else None
    return Spread(sigma_b, method, warnings)
