"""Making a model's views and fitting them, area by area."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from bayescrab.analyses.alternatives import Alternative, changed, standard_alternatives
from bayescrab.analyses.area_modes import area_prefix
from bayescrab.analyses.batch import Batch, Estimate, Job, Outcome
from bayescrab.analyses.compiled import identity_of
from bayescrab.analyses.decision import Belief
from bayescrab.analyses.edits import carry
from bayescrab.analyses.refit import NO_FIGURE, estimate, unidentified, warm
from bayescrab.analyses.self_test import MOST_REPLICATES, conflicting, self_tests
from bayescrab.analyses.view_fit import ViewFit
from bayescrab.analyses.views import CONFLICT, conflict_views
from bayescrab.errors import InputError
from bayescrab.inference.settings import Settings
from bayescrab.io.scenarios import BASE
from bayescrab.run.self_test import Tested, exceedance, in_area
from bayescrab.spec.areas import areas_of
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.base import TONNES
from bayescrab.spec.origin import Document


class Named(TypedDict):
    name: str
    description: str
    changes: Document  # as a [scenarios.NAME] table would hold them


class View(Named):
    ofl: Estimate
    bmsy: float | None
    status: float | None
    p_overfished: float | None  # after its own OFL
    mmb: dict[str, Estimate]
    sdnr: dict[str, float | None]  # by series
    converged: bool
    folders: list[str]  # of its fit, or of each area's


class LeftOut(Named):
    reason: str


@dataclass(frozen=True)
class _Fitted:
    about: Alternative
    model: Assessment
    outcomes: dict[str, Outcome]  # by area


class Views:
    """Making one fits the model as written and tests it, which decides what its views are."""

    def __init__(
        self, batch: Batch, models: Mapping[str, Assessment], method: str, settings: Settings
    ) -> None:
        self._batch, self._method, self._settings = batch, method, settings
        self._model = model = models[BASE]
        jobs = {
            a: ViewFit(x, method, settings, with_rivals=True) for a, x in areas_of(model).items()
        }
        description = f"the fit of {model.name}"
        outcomes = {
            a: batch.run_essential(in_area(a, BASE), x, description) for a, x in jobs.items()
        }
        self._base = _Fitted(Alternative(BASE, "", "the model as written", {}), model, outcomes)
        estimates = {
            area_prefix(area) + key: x
            for area, outcome in outcomes.items()
            for key, x in outcome.result["estimates"].items()
        }
        self._tests = self_tests(batch, model, settings, estimates, MOST_REPLICATES)
        self.conflicting = conflicting(self._tests)
        self.left_out: list[LeftOut] = []
        self._rivals, self._wanted = list(self._at_other_modes()), list(self._changed(models))

    @property
    def names(self) -> list[str]:
        return [view.about.name for view in (self._base, *self._rivals, *self._wanted)]

    def tested(self, share: float) -> Tested:
        """Give the tested P* of a catch that is this share of the OFL, as written."""
        factors, tests = _factors(self._model, self._model), self._tests.values()
        if not all(test["refitted_ofl"] for test in tests):
            return exceedance(np.empty(0), np.nan, share)
        refits = np.array([test["refitted_ofl"] for test in tests], float)
        return exceedance(
            factors @ refits, factors @ np.array([x["true_ofl"] for x in tests]), share
        )

    def _at_other_modes(self) -> Iterator[_Fitted]:
        for area, outcome in self._base.outcomes.items():
            for number, fit in outcome.result["rivals"].items():
                name, description = f"{area}_mode_{number}".lstrip("_"), f"at rival mode {number}"
                about = Alternative(name, "mode", in_area(area, description), {})
                yield _Fitted(about, self._model, self._base.outcomes | {area: Outcome(fit)})

    def _changed(self, models: Mapping[str, Assessment]) -> Iterator[_Fitted]:
        """List the views that need a fit. A scenario takes the place of one with its name."""
        likelihoods = (x for x in standard_alternatives(self._model) if x.choice == "likelihood")
        made = [*conflict_views(self._model, self.conflicting), *likelihoods]
        for about in (about for about in made if about.name not in models):
            try:
                yield _Fitted(about, changed(self._model, about), {})
            except InputError as error:
                self._leave_out(about, f"it is no valid model: {' '.join(str(error).split())}")
        for name in list(models)[1:]:
            about = Alternative(name, "", "your scenario", self._model.scenarios[name])
            yield _Fitted(about, models[name], {})

    def _leave_out(self, about: Alternative, reason: str) -> None:
        self.left_out.append({**_named(about), "reason": reason})

    def fit(self) -> tuple[list[View], dict[str, Belief]]:
        """Give the views that count, the model as written first. The rest are `left_out`."""
        jobs = {
            in_area(area, view.about.name): job
            for view in self._wanted
            for area, model in areas_of(view.model).items()
            if (job := self._job(view.about, area, model))
        }
        done, base = self._batch.run(jobs, "views"), self._base
        kept = [base, *self._rivals]
        for view in self._wanted:
            own = {
                a: done.get(in_area(a, view.about.name)) or base.outcomes[a]
                for a in areas_of(view.model)
            }
            if reason := next(self._faults(own), None):
                self._leave_out(view.about, reason)
            else:
                kept.append(replace(view, outcomes=own))
        beliefs = {
            view.about.name: Belief(
                [x.result for x in view.outcomes.values()], _factors(view.model, self._model)
            )
            for view in kept
        }
        return [_row(view, beliefs[view.about.name]) for view in kept], beliefs

    def _job(self, about: Alternative, area: str, model: Assessment) -> Job | None:
        """An area that a view leaves alone needs none."""
        unchanged = areas_of(self._model).get(area)
        if unchanged is not None and identity_of(model) == identity_of(unchanged):
            return None
        if unchanged is None or about.choice != CONFLICT or self._method != "mode":
            return ViewFit(model, self._method, self._settings)
        start = carry(self._base.outcomes[area].result["estimates"], unchanged, model)
        return ViewFit(model, self._method, warm(self._settings), start)

    def _faults(self, outcomes: Mapping[str, Outcome]) -> Iterator[str]:
        for area, outcome in outcomes.items():
            base = self._base.outcomes.get(area, Outcome()).result
            if outcome.error:
                yield in_area(area, f"its fit failed: {outcome.error}")
            elif reason := unidentified(outcome.result, base):
                yield in_area(area, f"it leaves the stock's scale unidentified, as {reason}")


def _factors(model: Assessment, stock: Assessment) -> list[float]:
    return [TONNES[x.units.weight] / TONNES[stock.units.weight] for x in areas_of(model).values()]


def _named(about: Alternative) -> Named:
    return Named(name=about.name, description=about.description, changes=about.changes)


def _row(view: _Fitted, belief: Belief) -> View:
    fits, status = belief.fits, belief.status()
    years = [year for year in fits[0].get("mmb", {}) if all(year in x.get("mmb", {}) for x in fits)]
    ofl, own_status = fits[0]["ofl"], fits[0].get("status", NO_FIGURE)["estimate"]
    mmb = {year: fits[0]["mmb"][year] for year in years}
    if list(view.outcomes) != [""]:
        ofl = estimate(*np.quantile(belief.ofl, [0.5, 0.05, 0.95]))
        own_status = None if status is None else float(np.median(status))
        mmb = {y: estimate(_total([x["mmb"][y] for x in fits], belief)) for y in years}
    return {
        **_named(view.about),
        "ofl": ofl,
        "bmsy": estimate(_total([x.get("bmsy", NO_FIGURE) for x in fits], belief))["estimate"],
        "status": own_status,
        "p_overfished": belief.p_overfished(),
        "mmb": mmb,
        "sdnr": {
            in_area(area, series): x
            for area, outcome in view.outcomes.items()
            for series, x in outcome.result["sdnr"].items()
        },
        "converged": all(fit["converged"] for fit in fits),
        "folders": [str(x.folder) for x in view.outcomes.values() if x.folder],
    }


def _total(figures: list[Estimate], belief: Belief) -> float:
    return float(np.array([x["estimate"] for x in figures], float) @ belief.factors)
