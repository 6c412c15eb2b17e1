"""The total allowable catch (TAC) under a State harvest strategy. Arrays lead with draws."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.advice.fishing import Fishing
from bayescrab.advice.forecast import Forecast
from bayescrab.graph.arrays import in_years
from bayescrab.graph.observations import index_parameter
from bayescrab.inference.compile.graphs import over_draws
from bayescrab.spec.base import TONNES
from bayescrab.spec.counted_crab import indices_of, share_counted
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

    rate = harvest_rate(rule, figures["signal"])
    if rule.dimmer:
        share = np.interp(figures["dimmer"], [rule.levels[0], rule.levels[-1]], [0, 1])
        rate = rate - (1 - share) * np.maximum(rate - rule.rates[0], 0)
    tac = rate * weight("harvested", rule.harvested)
    if rule.cap:
        tac = np.minimum(tac, rule.cap.rate * weight("cap", rule.cap))
    for name, requirement in rule.requires.items():
        tac = tac * (figures[f"requires.{name}"] >= requirement.at_least)
    return tac


class Scaling(NamedTuple):
    """How each draw scales one of the rule's figures."""

    seen: np.ndarray  # (sex, 1, 1, size): the share of crab that its indices count
    baseline: np.ndarray  # the figure is divided by this


class StateHarvest:
    """Measures a stock as its State rule does."""

    def __init__(self, forecast: Forecast, rule: StateRule) -> None:
        self.forecast, self.rule = forecast, rule
        self._modelled = {
            key: crab for key, crab in rule.parts.items() if not getattr(crab, "is_given", False)
        }
        self._counted = {key: self._count(crab) for key, crab in self._modelled.items()}
        outputs = [x for key in self._modelled for x in self._scaling(key)]
        self._scalings = over_draws([forecast.trajectory.parameters], outputs)

    def scalings(self, parameters: np.ndarray) -> dict[str, Scaling]:
        arrays = iter(self._scalings(parameters))
        return {key: Scaling(next(arrays), next(arrays)) for key in self._modelled}

    def tac(self, scalings: dict[str, Scaling], fishing: Fishing, step: int = 0) -> np.ndarray:
        """Give the TAC of the year that is `step` years after the OFL's."""
        figures, numbers = {}, fishing.numbers
        for key, crab in self.rule.parts.items():
            if key in scalings:
                seen, baseline = scalings[key]
                counted = numbers * self._counted[key][self.forecast.growth_row] * seen
                figures[key] = counted.sum((1, 2, 3, 4)) / baseline
                if isinstance(crab, Signal) and crab.mates:
                    figures[key] *= self._share_mated(crab, numbers * seen)
            elif isinstance(crab, Signal):
                figures[key] = np.full(len(numbers), crab.values[step])
        mean_weight = self.forecast.landed_weight(fishing.biology, fishing.past, numbers)
        return allowable_catch(self.rule, figures, mean_weight)

    def _share_mated(self, females: Signal, numbers: np.ndarray) -> np.ndarray:
        """Give the share of these females that the males can mate, for an effective biomass."""
        counted = self._count(females.model_copy(update={"measure": "numbers"}))
        sizes, each = zip(*sorted(females.mates), strict=True)
        males = [self._count(Crab(measure="numbers", min_size=size)) for size in sizes]
        mates = np.tensordot(np.diff([0, *each]), males, 1)
        row, axes = self.forecast.growth_row, (1, 2, 3, 4)
        places, wanting = ((numbers * x[row]).sum(axes) for x in (mates, counted))
        return np.minimum(places / np.maximum(wanting, 1e-300), 1)

    def _count(self, crab: Crab) -> np.ndarray:
        """Give what one crab (year, sex, maturity, shell, size) adds to a figure."""
        processes = self.forecast.trajectory.processes
        population = processes.population
        if crab.old_shell != 1:
            population = population.model_copy(update={"shell_states": 2})
        counted = share_counted(population, crab, processes.years)
        return counted * processes.weight if crab.measure == "biomass" else counted

    def _scaling(self, key: str) -> tuple[Tensor, Tensor]:
        trajectory, crab = self.forecast.trajectory, self._modelled[key]
        seen = pt.stack([self._seen(crab, sex) for sex in trajectory.processes.sexes])[
            :, None, None
        ]
        if isinstance(crab, Signal) and crab.relative_to:
            rows = self.forecast.rows(crab.relative_to)
            counted = in_years(trajectory.numbers(0), rows) * self._counted[key][rows] * seen
            return seen, counted.sum() / len(rows)
        own = trajectory.assessment.units.weight
        return seen, pt.constant(
            np.float64(TONNES[getattr(crab, "unit", None) or own] / TONNES[own])
        )

    def _seen(self, crab: Crab, sex: str) -> Tensor:
        """Give an index's catchability times selectivity at size, as in its last year."""
        typical = self.forecast.trajectory.processes.typical
        assessment, gears = typical.assessment, typical.gears
        if not (names := indices_of(assessment, crab, sex)):
            return pt.constant(np.ones(assessment.population.bins))
        rows = (row for row in assessment.indices[names[0]].rows if row.sex in (sex, "both"))
        row = max(rows, key=lambda row: row.year)
        at = np.ix_(
            [gears.names.index(row.fleet)],
            [row.year - assessment.years[0]],
            [list(map(str, assessment.population.sexes)).index(sex)],
        )
        q = index_parameter(typical, "catchability", [row.q_from or names[0]], [row.year], 1.0)
        return q[0] * gears.selected(at, row.kind)[0, 0, 0]
