"""A model's predicted data in a year whose stock, F and M come from outside it."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.processes import Processes
from bayescrab.graph.trajectory import Trajectory
from bayescrab.population import dynamics


class Given[T](NamedTuple):
    numbers: T  # (sex, maturity, shell, size), at the start of the year
    recruits: T  # (sex,)
    natural_mortality: T  # (sex, maturity, 1, size)
    f: T  # (fishery, sex), at the size that the fleet selects most among males


class GivenYear(Trajectory):
    """Every year is the `given` one, with the last year's other rates.

    So each row of data after the last change of a parameter is predicted as if it were that year's.
    """

    def __init__(self, processes: Processes) -> None:
        sexes, maturities, _, bins = shape = processes.shape
        self._stock = [pt.tensor(shape=x) for x in (shape, (sexes,), (sexes, maturities, 1, bins))]
        processes.natural_mortality = self._stock[2][None]
        super().__init__(processes)

    def _from_effort(self, f: Tensor) -> Tensor:
        gears, shape = self.processes.gears, (len(self.fisheries), len(self.processes.sexes))
        self.given = Given[Tensor]._make([*self._stock, pt.tensor(shape=shape)])
        fleets = [gears.names.index(fleet) for _, fleet in self.fisheries]
        peak = gears.selected(np.ix_(fleets, self.rows[-1:], [0])).max(-1)
        scaled = self.given.f[:, None] / pt.maximum(peak, 1e-30)
        return scaled * np.ones((1, len(self.rows), 1))

    def _run_years(self) -> list[Tensor]:
        processes, calendar, years = self.processes, self.processes.calendar, len(self.rows)
        survival = dynamics.stretch_survival(calendar, [x[-1] for x in self._log_survival])
        molt = dynamics.Molt(*(x[0] for x in processes.molt(self.rows[-1:])))
        recruits = self.given.recruits[:, None, None, None] * processes.recruit_shares
        *within, _ = dynamics.through_year(
            calendar, self.given.numbers, survival, lambda n: dynamics.molt(n, molt), recruits
        )
        starts = [(self.given.numbers, years + 1), *((x, years) for x in within)]
        return [pt.broadcast_to(x, (count, *processes.shape)) for x, count in starts]
