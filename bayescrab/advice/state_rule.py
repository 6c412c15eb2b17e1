"""The total allowable catch (TAC) under a State harvest strategy. Arrays lead with draws."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.advice.fishing import Fishing
from bayescrab.advice.future import Future
from bayescrab.graph.arrays import in_years
from bayescrab.graph.observations import index_parameter
from bayescrab.inference.compile import over_draws
from bayescrab.spec.advice_checks import indices_of
from bayescrab.spec.base import TONNES
from bayescrab.spec.state_rule import Crab, Signal, StateRule


def harvest_rate(rule: StateRule, signal: np.ndarray) -> np.ndarray:
    """Give the rate at each value of the signal. A level belongs to the range above it."""
    if rule.between == "linear":
        return np.interp(signal, rule.levels, rule.rates, left=0.0)
    return np.array([0.0, *rule.rates])[np.searchsorted(rule.levels, signal, side="right")]


def allowable_catch(
    rule: StateRule, figures: dict[str, np.ndarray], mean_weight: np.ndarray
) -> np.ndarray:
    """Give the TAC as a weight, from the figures of `rule.parts` and a landed crab's weight."""

    def weight(key: str, crab: Crab) -> np.ndarray:
        return figures[key] * (mean_weight if crab.measure == "numbers" else 1.0)

    tac = harvest_rate(rule, figures["signal"]) * weight("harvested", rule.harvested)
    if rule.cap:
        tac = np.minimum(tac, rule.cap.rate * weight("cap", rule.cap))
    for name, requirement in rule.requires.items():
        tac = tac * (figures[f"requires.{name}"] >= requirement.at_least)
    return tac


class Gauge(NamedTuple):
    """What a figure takes from each draw."""

    seen: np.ndarray  # (sex, 1, 1, size): the share of crab that its indices count
    baseline: np.ndarray  # the figure is divided by this


class StateHarvest:
    """Measures a stock as its State rule does."""

    def __init__(self, future: Future, rule: StateRule) -> None:
        self.future, self.rule = future, rule
        self._modelled = {
            key: crab for key, crab in rule.parts.items() if not getattr(crab, "external", None)
        }
        self._counted = {key: self._count(crab) for key, crab in self._modelled.items()}
        outputs = [x for key in self._modelled for x in self._gauge(key)]
        self._gauges = over_draws([future.history.parameters.vector], outputs)

    def gauges(self, parameters: np.ndarray) -> dict[str, Gauge]:
        arrays = iter(self._gauges(parameters))
        return {key: Gauge(next(arrays), next(arrays)) for key in self._modelled}

    def tac(self, gauges: dict[str, Gauge], fishing: Fishing, step: int = 0) -> np.ndarray:
        """Give the TAC of the year that is `step` years after the OFL's."""
        figures, numbers = {}, fishing.numbers
        for key, crab in self.rule.parts.items():
            if key in gauges:
                counted = numbers * self._counted[key][self.future.growth_row] * gauges[key].seen
                figures[key] = counted.sum((1, 2, 3, 4)) / gauges[key].baseline
            elif isinstance(crab, Signal):
                figures[key] = np.full(len(numbers), crab.values[step])
        mean_weight = self.future.landed_weight(fishing.biology, fishing.past, numbers)
        return allowable_catch(self.rule, figures, mean_weight)

    def _count(self, crab: Crab) -> np.ndarray:
        """Give what one crab (year, sex, maturity, shell, size) adds to a figure."""
        processes = self.future.history.processes
        population, breaks = processes.population, processes.breaks
        counted = np.ones((len(processes.years), *processes.shape))
        counted[:, [sex not in population.sexes_in(crab.sex) for sex in processes.sexes]] = 0
        counted[:, :, :, 1:] *= crab.old_shell
        counted *= np.clip((breaks[1:] - (crab.min_size or 0)) / np.diff(breaks), 0, 1)
        if crab.group == "mature":
            counted *= processes.schedule(population.mature)
            counted[:, :, 1:] = 0
        elif crab.group == "legal":
            counted *= processes.schedule(population.legal)
        return counted * processes.weight if crab.measure == "biomass" else counted

    def _gauge(self, key: str) -> tuple[Tensor, Tensor]:
        history, crab = self.future.history, self._modelled[key]
        seen = pt.stack([self._seen(crab, sex) for sex in history.processes.sexes])[:, None, None]
        if isinstance(crab, Signal) and crab.relative_to:
            rows = self.future.rows(crab.relative_to)
            counted = in_years(history.numbers(0), rows) * self._counted[key][rows] * seen
            return seen, counted.sum() / len(rows)
        own = history.assessment.units.weight
        return seen, pt.constant(
            np.float64(TONNES[getattr(crab, "unit", None) or own] / TONNES[own])
        )

    def _seen(self, crab: Crab, sex: str) -> Tensor:
        """Give an index's catchability times selectivity at size, as in its last year."""
        history = self.future.history
        assessment, gears = history.assessment, history.processes.gears
        if not (names := indices_of(assessment, crab, sex)):
            return pt.constant(np.ones(assessment.population.bins))
        rows = (row for row in assessment.indices[names[0]].rows if row.sex in (sex, "both"))
        row = max(rows, key=lambda row: row.year)
        at = np.ix_(
            [gears.names.index(row.fleet)],
            [row.year - assessment.years[0]],
            [list(map(str, assessment.population.sexes)).index(sex)],
        )
        q = index_parameter(history, "catchability", [row.q_from or names[0]], [row.year], 1.0)
        return q[0] * gears.selected(at, row.kind)[0, 0, 0]
