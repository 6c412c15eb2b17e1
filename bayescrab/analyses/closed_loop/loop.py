"""Some replicates of one truth, under every rule, from the first year to the last."""

import json
import math
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import numpy as np

from bayescrab.advice.projection import RandomNumbers
from bayescrab.analyses.batch import Fit, Loops, Outcome
from bayescrab.analyses.closed_loop.assessor import Refits, SizedAdvice, WalkAdvice
from bayescrab.analyses.closed_loop.future import extended
from bayescrab.analyses.closed_loop.records import Records
from bayescrab.analyses.closed_loop.truth import SizedTruth, State, WalkTruth
from bayescrab.analyses.compiled import Compiled, compiled, identity_of
from bayescrab.errors import InputError
from bayescrab.graph.build import build
from bayescrab.graph.simple import SimpleGraph
from bayescrab.graph.size_structured import SizeGraph
from bayescrab.inference.modes.optimise import Gaussian
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.closed_loop import Assessed, ClosedLoop, Rule
from bayescrab.spec.projection import Projection
from bayescrab.spec.simple import RandomWalk

type Fitted = SizeStructured | RandomWalk


@dataclass(frozen=True)
class Loop:
    """A loop is one replicate under one rule. Arrays over loops run over replicates first."""

    assessment: Fitted
    estimates: dict[str, float]  # at its mode, as is the next
    metric: Gaussian
    truth: Fitted
    parameters: np.ndarray  # the truth's (replicate, parameter)
    random: RandomNumbers | None  # by replicate, for a size-structured stock
    seeds: list[list[int]]  # by replicate
    rules: list[Rule]
    shares: list[float]  # by rule: the ABC over the OFL
    settings: ClosedLoop  # with its defaults filled in
    projection: Projection
    token: str  # tells apart what cannot be compared: the code of a user's function

    def identity(self) -> str:
        given = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        given |= {key: identity_of(given[key]) for key in ("assessment", "truth")}
        given |= {"metric": None, "rules": [rule.name for rule in self.rules]}
        given |= {"settings": self.settings.model_dump(exclude={"risk", "replicates"})}
        return json.dumps(given | {"projection": dict(self.projection)}, default=np.ndarray.tolist)

    def __call__(self) -> Outcome:
        count, seeds = len(self.rules), self.seeds * len(self.rules)
        parameters, state_rule = np.tile(self.parameters, (count, 1)), self._has("state").any()
        model = compiled(self.truth)
        truth: SizedTruth | WalkTruth
        if self.random is None:
            truth = WalkTruth(model, parameters, self.settings, seeds)
        else:
            random = RandomNumbers(*(np.tile(x, (count, 1)) for x in self.random))
            truth = SizedTruth(
                model, parameters, self.settings, self.projection, random, seeds, bool(state_rule)
            )
        assessor = None
        if self.settings.assessment == "refit":
            assessor = Assessor(self, seeds, bool(state_rule))
            assessor.records.draw_past(model, parameters)
        years = self._years(truth, assessor, seeds)
        # (year, loop) becomes (rule, replicate, year).
        series = {key: np.array([x[key] for x in years]).T for key in years[0]}
        refits = assessor.refits if assessor else None
        loops = Loops(
            series={
                key: _plain(x.reshape(count, len(self.seeds), -1)) for key, x in series.items()
            },
            refits=refits.count if refits else 0,
            unconverged=refits.unconverged if refits else 0,
            cpu_seconds=refits.seconds if refits else 0.0,
        )
        return Outcome(Fit(converged=True, problems=[], loops=loops))

    def _has(self, kind: str) -> np.ndarray:
        return np.repeat([rule.kind == kind for rule in self.rules], len(self.seeds))

    def _years(
        self, truth: SizedTruth | WalkTruth, assessor: "Assessor | None", seeds: list[list[int]]
    ) -> list[dict[str, np.ndarray]]:
        settings, found, catch = self.settings, [], None
        normal = [
            np.random.default_rng([*x, 3]).standard_normal((settings.years, 2)) for x in seeds
        ]
        misjudged, missed = np.transpose(normal, (2, 1, 0))
        rho, error = settings.autocorrelation or 0.0, misjudged[0]
        for step, year in enumerate(self.assessment.ofl_year + np.arange(settings.years)):
            seen = true = truth.begin()
            if assessor:
                seen = assessor.assess(int(year), truth.numbers)
            elif settings.assessment == "shortcut":
                error = rho * error + math.sqrt(1 - rho**2) * misjudged[step] if step else error
                factor = np.exp((settings.sigma or 0) * error)
                never = np.zeros(len(seeds), bool)
                seen = State(
                    factor * true.ofl, factor * true.status, true.bmsy, never, truth.tac(factor)
                )
            implemented = np.exp((settings.implementation_error or 0) * missed[step])
            tac = np.where(self._has("state"), seen.tac, np.inf)
            taken = truth.take(self._limits(int(year), seen, catch), tac, implemented)
            catch = taken.catch
            if assessor and step + 1 < settings.years:
                assessor.observe(int(year), truth)
            perceived = {
                f"perceived_{key}": getattr(seen, key) for key in ("ofl", "status", "closed")
            }
            found.append({**taken._asdict(), "ofl": true.ofl, "bmsy": true.bmsy, **perceived})
        return found

    def _limits(self, year: int, seen: State, last_catch: np.ndarray | None) -> np.ndarray:
        limits = np.repeat(self.shares, len(self.seeds)) * np.where(seen.closed, 0, seen.ofl)
        for n in np.flatnonzero(self._has("function")):
            rule, last = (
                self.rules[n // len(self.seeds)],
                None if last_catch is None else float(last_catch[n]),
            )
            assert rule.function
            limit = rule.function(Assessed._make([year, *(float(x[n]) for x in seen[:3]), last]))
            if not (isinstance(limit, int | float | np.number) and 0 <= limit < math.inf):
                raise InputError(
                    f"rule {rule.name}: found {limit!r:.40}, expected a catch of at least 0"
                )
            limits[n] = limit
        return limits


@lru_cache(maxsize=1)  # for the next job
def with_future(today: Compiled, years: int) -> Compiled:
    a = today.graph.assessment
    assert isinstance(a, SizeStructured | RandomWalk)
    return Compiled(build(extended(a, years)))


class Assessor:
    """Keeps each loop's data, and assesses them."""

    def __init__(self, loop: Loop, seeds: list[list[int]], state_rule: bool) -> None:
        today = compiled(loop.assessment)
        later = with_future(today, loop.settings.years)
        self.records, graph = Records(later.graph, today.graph, seeds), later.graph
        self.refits = Refits(today, later, loop.metric, loop.estimates, self.records)
        assert isinstance(graph, SizeGraph | SimpleGraph)
        year = loop.assessment.ofl_year
        self._advice = (
            SizedAdvice(graph, year, state_rule)
            if isinstance(graph, SizeGraph)
            else WalkAdvice(graph)
        )

    def assess(self, year: int, numbers: np.ndarray) -> State:
        """A refit with no finite OFL closes the fishery, and counts as unconverged."""
        seen = self._advice(self.refits.fit(year), year, numbers)
        failed = ~np.isfinite(seen.ofl)
        self.refits.unconverged += int(failed.sum())
        return seen._replace(ofl=np.where(failed, 0, seen.ofl), closed=seen.closed | failed)

    def observe(self, year: int, truth: SizedTruth | WalkTruth) -> None:
        """Draw the data of a year that has been fished, and any survey that opens the next."""
        closed = truth.closed_fleets()
        self.refits.closed(year, closed)
        for own, shut in ((year, closed), (year + 1, {})):
            if self.records.wanted(own, year + 1):
                predictions = truth.predictions(own, fished=own == year)
                self.records.draw(own, year + 1, truth.graph, predictions, shut)


def _plain(array: np.ndarray) -> Any:
    """Give nested lists of JSON values."""
    return np.where(np.isfinite(array), array, np.array(None)).tolist()
