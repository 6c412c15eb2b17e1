"""Retrospective analysis: refits without the last years, for Mohn's rho and hindcast skill."""

from typing import Literal

import numpy as np

from bayescrab.analyses.batch import Batch, Estimate, Findings, Fit, Outcome, State
from bayescrab.analyses.edits import carry
from bayescrab.analyses.hindcast import hindcast, skill
from bayescrab.analyses.peels import peel
from bayescrab.analyses.refit import Refit, warm
from bayescrab.errors import InputError
from bayescrab.inference.schedule import Settings
from bayescrab.run.summary import number
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.simple import RandomWalk

type _Series = Literal["mmb", "recruits"]
_SERIES: tuple[_Series, ...] = ("mmb", "recruits")


class Peel(State):
    peel: int
    last_year: int
    reference_years: list[int] | None
    relative_error: dict[str, float | None]  # against the full fit, in the last year
    ofl: Estimate | None
    mmb: dict[str, Estimate] | None
    recruits: dict[str, Estimate] | None


class Retrospective:
    """Making one checks the request, and fits nothing."""

    def __init__(
        self, full: SizeStructured | RandomWalk, peels: int, terminal_survey: bool
    ) -> None:
        if peels < 1:
            raise InputError(f"peels: found {peels}, expected at least 1")
        # The longest first, so that asking for too many is refused by that number.
        models = {n: peel(full, n, terminal_survey) for n in range(peels, 0, -1)}
        if not terminal_survey and all(models[n] == peel(full, n) for n in models):
            raise InputError(
                f"{full.name}: found no survey at the very start of a year after a peel, "
                "so there is no terminal survey to leave out"
            )
        self.full, self.terminal_survey = full, terminal_survey
        self.models = dict(sorted(models.items()))

    def run(self, batch: Batch, method: str, settings: Settings) -> Findings:
        full, lean = self.full, method == "mode"
        job = Refit(full, method, settings, trajectories_only=lean)
        base = batch.run_essential("full", job, "the full fit")
        estimates = base.result["estimates"]
        jobs = {
            f"peel-{n}": Refit(
                model, method, warm(settings), carry(estimates, full, model), trajectories_only=lean
            )
            for n, model in self.models.items()
        }
        outcomes = [base, *batch.run(jobs, "peels").values()]
        rows = [self._row(n, outcome, base.result) for n, outcome in enumerate(outcomes)]
        batch.progress.task("hindcasts")
        fits = {n: (self.models[n], x.result) for n, x in enumerate(outcomes) if n and not x.error}
        points = hindcast(full, estimates, fits, self.terminal_survey)
        figures = {
            "terminal_survey": self.terminal_survey,
            "mohns_rho": {
                key: _mean([row["relative_error"][key] for row in rows[1:]]) for key in _SERIES
            },
            "peels_used": len(fits),
            "peels": rows,
            "hindcast": {"skill": skill(points), "points": points},
        }
        return Findings(figures, self._warnings(len(fits)))

    def _row(self, years: int, outcome: Outcome, full: Fit) -> Peel:
        fit, last = outcome.result, self.full.years[-1] - years
        reference = self.models.get(years, self.full).advice.reference_years
        return Peel(
            peel=years,
            last_year=last,
            reference_years=list(reference) if reference else None,
            **outcome.state(),
            relative_error={key: _relative_error(fit, full, key, last) for key in _SERIES},
            ofl=fit.get("ofl"),
            mmb=fit.get("mmb"),
            recruits=fit.get("recruits"),
        )

    def _warnings(self, fitted: int) -> list[str]:
        warnings = []
        if fitted < len(self.models):
            warnings.append(f"Mohn's rho is over {fitted} of the {len(self.models)} peels")
        before, after = (
            sum(len(series.rows) for series in model.indices.values())
            for model in (self.full, self.models[1])
        )
        if before and after == before:  # as when the full model has no last survey
            warnings.append(
                "peel 1 drops no index point, which pulls Mohn's rho towards 0; "
                "to peel like with like, leave out the terminal survey"
            )
        return warnings


def _relative_error(peeled: Fit, full: Fit, key: _Series, year: int) -> float | None:
    if not peeled.get(key):
        return None
    ours, theirs = (fit[key][str(year)]["estimate"] for fit in (peeled, full))
    return ours / theirs - 1 if ours is not None and theirs else None


def _mean(values: list[float | None]) -> float | None:
    known = [x for x in values if x is not None]
    return number(np.mean(known)) if known else None
