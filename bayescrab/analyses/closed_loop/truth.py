"""The true stock of a closed loop. Arrays run over loops, and weights are in the model's unit."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayescrab.advice.projection import MOST_F, Projector, RandomNumbers, Stock
from bayescrab.advice.simple import catches_at, mmb_left, tier_4
from bayescrab.analyses.closed_loop.future import extended
from bayescrab.analyses.compiled import Compiled, Prediction
from bayescrab.analyses.edits import by_lasting_key
from bayescrab.graph.base import Graph
from bayescrab.graph.build import build
from bayescrab.graph.given_year import GivenYear
from bayescrab.graph.simple import SimpleGraph
from bayescrab.graph.size_structured import SizeGraph, build_size_structured
from bayescrab.inference.compile.graphs import over_draws
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.closed_loop import ClosedLoop
from bayescrab.spec.parameter import Walk, start_of
from bayescrab.spec.projection import Policy, Projection
from bayescrab.spec.simple import RandomWalk

_TRACE = 1e-9  # of F, so that a closed fleet's rows have predictions; they are not used


class State(NamedTuple):
    """A stock at the start of a year, as it is or as it is assessed."""

    ofl: np.ndarray
    status: np.ndarray  # after the OFL
    bmsy: np.ndarray
    closed: np.ndarray  # by the control rule
    tac: np.ndarray  # by any State rule, or else infinite


class Taken(NamedTuple):
    catch: np.ndarray  # of the kind to which the OFL applies
    total_catch: np.ndarray
    retained_catch: np.ndarray
    mmb: np.ndarray
    closed: np.ndarray


def by_kind(graph: Graph, arrays: list[np.ndarray]) -> dict[str, Prediction]:
    flat = iter(arrays)
    kinds = graph.observations.items()
    return {kind: Prediction(*(next(flat) for _ in data.arguments)) for kind, data in kinds}


class SizedTruth:
    """The stock that `project` carries forward. `seeds` has each loop's own."""

    def __init__(
        self,
        model: Compiled,
        parameters: np.ndarray,
        settings: ClosedLoop,
        projection: Projection,
        random: RandomNumbers,
        seeds: list[list[int]],
        state_rule: bool,
    ) -> None:
        assert isinstance(model.graph, SizeGraph)
        self._model, self._parameters, self._settings, self._seeds = (
            model,
            parameters,
            settings,
            seeds,
        )
        policies = [Policy("state", "state", 1)] * state_rule
        self._projector = Projector(model.graph, projection, policies, 1)
        points = model.results.reference_points(parameters)
        futures = self._projector.futures(
            parameters, points.fmsy.values, points.bmsy.values, random
        )
        self._stock, self._forecast = Stock(futures), futures.forecast
        self._chances = np.array(
            [np.random.default_rng([*x, 1]).random(settings.years) for x in seeds]
        )

    @property
    def numbers(self) -> np.ndarray:
        return self._stock.numbers

    def begin(self) -> State:
        stock, futures = self._stock, self._stock.futures
        since, factor = self._settings.regime or (0, 1.0)
        chance, multiple = self._settings.die_offs or (0, 1.0)
        shifted = self._forecast.assessment.ofl_year + stock.step >= since
        m_factor = np.where(self._chances[:, stock.step] < chance, multiple, 1.0)
        self._fishing = fishing = stock.begin(factor if shifted else 1.0, m_factor)
        fofl = fishing.fofl(futures.fmsy, futures.bmsy)
        ofl, status = (
            fishing.limited_catch(fishing.at(fofl)),
            fishing.status_mmb(fofl) / futures.bmsy,
        )
        return State(ofl, status, futures.bmsy, fofl == 0, self.tac(np.ones(len(ofl))))

    def tac(self, factor: np.ndarray) -> np.ndarray:
        """Give the State's TAC for a stock that is thought to be this many times its size."""
        if not (rule := self._projector.state):
            return np.full(len(factor), np.inf)
        numbers = self.numbers * factor[:, None, None, None, None]
        return rule.tac(self._stock.futures.scalings, self._fishing.of(numbers), self._stock.step)

    def take(self, limit: np.ndarray, tac: np.ndarray, error: np.ndarray) -> Taken:
        """Fish to the lesser of a limit and a TAC. `error` multiplies the directed part."""
        fishing, none = self._fishing, np.zeros(len(limit))
        bycatch = fishing.limited_catch(fishing.at(none))
        target = bycatch + error * np.maximum(limit - bycatch, 0)
        f = fishing.f_for(fishing.limited_catch, target, MOST_F + none)
        if (capped := np.isfinite(tac)).any():
            landings = np.where(capped, error * tac, 0)
            f = np.where(capped, fishing.f_for(fishing.directed_landings, landings, f), f)
        self._f, year = self._forecast.scaled_f(fishing.past, f), fishing.at(f)
        self._stock.fish(fishing, self._f, year)
        catches = fishing.limited_catch(year), year.killed.sum(1), year.retained.sum(1)
        return Taken(*catches, year.mmb, f == 0)

    def closed_fleets(self) -> Mapping[str, np.ndarray]:
        return dict(zip(self._forecast.fleets, (self._f == 0).T, strict=True))

    def predictions(self, year: int, fished: bool) -> dict[str, Prediction]:
        """Predict the `graph`'s rows: of the year just `fished`, or at the start of the next."""
        fishing = self._fishing
        numbers, biology = fishing.numbers if fished else self.numbers, fishing.biology
        if numbers.shape[3] > self.graph.trajectory.processes.shape[2]:
            numbers = numbers.sum(3, keepdims=True)  # only a State rule tells the shells apart
        f = self._forecast.by_fishery(biology, np.maximum(self._f, _TRACE))
        given = numbers, self._stock.recruits, biology.natural_mortality, f
        return by_kind(self.graph, self._predict(self._later_parameters, *given))

    @cached_property
    def graph(self) -> SizeGraph:
        return build_size_structured(
            extended(self._forecast.assessment, self._settings.years), None, GivenYear
        )

    @cached_property
    def _predict(self) -> Callable[..., list[np.ndarray]]:
        assert isinstance(self.graph.trajectory, GivenYear)
        outputs = [x for data in self.graph.observations.values() for x in data.arguments]
        return over_draws([self.graph.parameters, *self.graph.trajectory.given], outputs)

    @cached_property
    def _later_parameters(self) -> np.ndarray:
        """Give the `graph`'s parameters. Only a drifting catchability takes new steps."""
        later = self.graph.parameters.estimated
        own = dict(zip(self._model.names, self._parameters.T, strict=True))
        known = same_parameters(self._forecast.assessment, self.graph.assessment)
        normal = np.array(
            [np.random.default_rng([*x, 2]).standard_normal(len(later)) for x in self._seeds]
        )
        x, weight = np.zeros_like(normal), self._forecast.assessment.penalties.walks or 1
        for n, scalar in enumerate(later):
            if scalar.name in known:
                x[:, n] = own[known[scalar.name]]
            elif isinstance(scalar.owner, Walk) and scalar.group.endswith("catchability.walk"):
                sd = self._natural.get(f"{scalar.group}.sigma", start_of(scalar.owner.sigma))
                x[:, n] = normal[:, n] * sd / np.sqrt(weight)
        return x

    @cached_property
    def _natural(self) -> dict[str, np.ndarray]:
        return dict(
            zip(self._model.names, self._model.graph.natural(self._parameters).T, strict=True)
        )


def same_parameters(today: Assessment, later: Assessment) -> dict[str, str]:
    """Give the name that each parameter of an extended model has today, if it has one."""
    names = {key: scalar.name for key, scalar in by_lasting_key(today).items()}
    return {x.name: names[key] for key, x in by_lasting_key(later).items() if key in names}


class WalkTruth:
    """Survey biomass that goes on walking. As in the fitted model, no catch carries over."""

    numbers = np.empty(0)  # it has no sizes

    def __init__(
        self, model: Compiled, parameters: np.ndarray, settings: ClosedLoop, seeds: list[list[int]]
    ) -> None:
        graph = model.graph
        assert isinstance(graph, SimpleGraph) and isinstance(graph.assessment, RandomWalk)
        self._assessment, self._years = graph.assessment, settings.years
        data, biomass = graph.observations["index"], graph.outputs["survey_biomass"].value
        at = np.array(data.years) - graph.assessment.years[0]
        sd, q = graph.parameters.scalar(graph.assessment.process_sd), data.expected / biomass[at]
        outputs = [sd, biomass[-1], q, data.spread, *graph.for_advice.values()]
        sd, self._biomass, self._q, spread, *rest = over_draws([graph.parameters], outputs)(
            parameters
        )
        self._today, self._data = dict(zip(graph.for_advice, rest, strict=True)), data
        self._spread, self._step = spread, -1
        normal = [np.random.default_rng([*x, 1]).standard_normal(self._years) for x in seeds]
        self._growth = np.exp(np.cumsum(np.insert(sd[:, None] * normal, 0, 0, axis=1), 1))

    def begin(self) -> State:
        self._step += 1
        self._now = self._today | {
            "at_fishery": self._today["at_fishery"] * self._growth[:, self._step]
        }
        return walk_state(self._assessment, self._now)

    def tac(self, factor: np.ndarray) -> np.ndarray:
        return np.full(len(factor), np.inf)

    def take(self, limit: np.ndarray, tac: np.ndarray, error: np.ndarray) -> Taken:
        a, now, none = self._assessment, self._now, np.zeros(len(limit))
        bycatch, everything = (catches_at(a, now, none + share)["ofl"] for share in (0, 1))
        harvested = np.clip(error * (limit - bycatch) / (everything - bycatch), 0, 1)
        catches = catches_at(a, now, harvested)
        retained = now["at_fishery"] * harvested * (a.retained_share or 1)
        total = catches.get("ofl_total", catches["ofl"])
        return Taken(catches["ofl"], total, retained, mmb_left(now, harvested), harvested == 0)

    def closed_fleets(self) -> Mapping[str, np.ndarray]:
        return {}

    @cached_property
    def graph(self) -> Graph:
        return build(extended(self._assessment, self._years))

    def predictions(self, year: int, fished: bool) -> dict[str, Prediction]:
        """Each row has its series' last catchability and extra variance, and its own CV."""
        data, own = self.graph.observations["index"], self._data
        last = [np.flatnonzero(np.array(own.series) == name)[-1] for name in data.series]
        sampling = np.log1p(_cvs(extended(self._assessment, self._years)) ** 2) - np.log1p(
            _cvs(self._assessment)[last] ** 2
        )
        biomass = self._biomass * self._growth[:, year - self._assessment.ofl_year]
        spread = np.sqrt(self._spread[:, last] ** 2 + sampling)
        return {"index": Prediction(self._q[:, last] * biomass[:, None], spread)}


def _cvs(a: RandomWalk) -> np.ndarray:
    return np.array([cv for survey in a.indices.values() for *_, cv in survey.fitted])


def walk_state(a: RandomWalk, draws: dict[str, np.ndarray]) -> State:
    points = tier_4(a, draws)
    no_tac = np.full_like(points["ofl"], np.inf)
    return State(points["ofl"], points["status"], points["bmsy"], points["fofl"] == 0, no_tac)
