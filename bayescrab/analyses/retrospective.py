"""Retrospective analysis: refits without the last years, for Mohn's rho and hindcast skill."""

from typing import Literal

import numpy as np

from bayescrab.analyses.batch import Batch, Estimate, Findings, Fit, Outcome, State
from bayescrab.analyses.edits import carry
from bayescrab.analyses.hindcast import Estimates, Forecast, hindcast, skill
from bayescrab.analyses.peel_fit import Peeled, Trajectories
from bayescrab.analyses.peels import peel, with_covariates_of
from bayescrab.analyses.refit import Refit, warm
from bayescrab.analyses.terminal_surveys import terminal_surveys
from bayescrab.errors import InputError
from bayescrab.inference.settings import Settings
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
        self.full = full
        self.terminal = terminal_surveys(full) if terminal_survey else frozenset()
        self.models = dict(sorted(models.items()))

    def run(self, batch: Batch, method: str, settings: Settings) -> Findings:
        full = self.full
        job = (Trajectories if method == "mode" else Refit)(full, method, settings)
        base = batch.run_essential("full", job, "the full fit")
        estimates, jobs = base.result["estimates"], dict[str, Refit]()
        for n, model in self.models.items():
            own = model, method, warm(settings), carry(estimates, full, model)
            jobs[f"peel-{n}"] = (
                Peeled(*own, full=full, full_metric=base.metric)
                if method == "mode"
                else Refit(*own)
            )
        outcomes = [base, *batch.run(jobs, "peels").values()]
        rows = [self._row(n, outcome, base.result) for n, outcome in enumerate(outcomes)]
        batch.progress.task("hindcasts")
        fits = {n: x.result for n, x in enumerate(outcomes) if n and not x.error}
        points = self._hindcast(estimates, fits)
        figures = {
            "terminal_survey": bool(self.terminal),
            "mohns_rho": {
                key: _mean([row["relative_error"][key] for row in rows[1:]]) for key in _SERIES
            },
            "peels_used": len(fits),
            "peels": rows,
            "hindcast": {"skill": skill(points), "points": points},
        }
        warning = f"Mohn's rho is over {len(fits)} of the {len(self.models)} peels"
        return Findings(figures, [warning] if len(fits) < len(self.models) else [])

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

    def _hindcast(self, estimates: Estimates, fits: dict[int, Fit]) -> list[Forecast]:
        full, peels = self.full, {n: (self.models[n], fit) for n, fit in fits.items()}
        if not (isinstance(full, SizeStructured) and full.covariates):
            return hindcast(full, estimates, peels, self.terminal)
        points = []
        for n, own in peels.items():
            model = with_covariates_of(self.models[n], full)
            terminal = terminal_surveys(model) if self.terminal else self.terminal
            points += hindcast(model, estimates, {n: own}, terminal)
        return points


def _relative_error(peeled: Fit, full: Fit, key: _Series, year: int) -> float | None:
    if not peeled.get(key):
        return None
    ours, theirs = (fit[key][str(year)]["estimate"] for fit in (peeled, full))
    return ours / theirs - 1 if ours is not None and theirs else None


def _mean(values: list[float | None]) -> float | None:
    known = [x for x in values if x is not None]
    return number(np.mean(known)) if known else None
