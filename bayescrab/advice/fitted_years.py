"""The fitted years' catches, and their MMB had nobody fished (dynamic B0)."""

from typing import NamedTuple

import numpy as np

from bayescrab.advice.forecast import exact_zeros
from bayescrab.graph.arrays import in_years
from bayescrab.graph.size_structured import SizeGraph
from bayescrab.inference.compile.graphs import over_draws
from bayescrab.population.mortality import caught


class Replay(NamedTuple):
    """Arrays (draw, year), in the model's weight unit."""

    mmb: np.ndarray
    retained: np.ndarray
    killed: np.ndarray  # retained catch plus discard deaths


class FittedYears:
    """Runs the fitted years again, with the same start, recruits, growth and M."""

    def __init__(self, graph: SizeGraph) -> None:
        trajectory = graph.trajectory
        rows, retained, killed = trajectory.rows, 0, 0
        for number, (season, _) in enumerate(trajectory.fisheries):
            present = in_years(trajectory.numbers(season), rows) * trajectory.processes.weight[rows]
            f = trajectory.f[number][:, :, None, None, None]
            captures = caught(present, f, trajectory.seasons[season].depletion)
            gear = trajectory.gears(slice(number, number + 1))
            retained += (captures * gear.landed[0]).sum((1, 2, 3, 4))
            killed += (captures * gear.killed[0]).sum((1, 2, 3, 4))
        self._f = over_draws([graph.parameters], [trajectory.f])
        self._replay = over_draws(
            [graph.parameters, trajectory.f], [trajectory.mmb, retained, killed]
        )

    def __call__(self, parameters: np.ndarray, fished: bool = True) -> Replay:
        (f,) = self._f(parameters)
        mmb, retained, killed = self._replay(parameters, f if fished else np.zeros_like(f))
        return Replay(mmb, exact_zeros(retained), killed)
