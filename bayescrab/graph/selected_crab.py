"""The crab that fleets see, for many rows of catch, index or composition data at once."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.arrays import in_years
from bayescrab.graph.trajectory import Trajectory
from bayescrab.population.mortality import caught
from bayescrab.spec.data import SampleRow


class SelectedCrab:
    """Each row covers one or more groups (sex, maturity, shell); arrays are (row, group, size).

    Rows with fewer groups than the most are padded with groups that count for nothing.
    """

    def __init__(self, trajectory: Trajectory, rows: Sequence[SampleRow]) -> None:
        self.trajectory, self.rows, processes = trajectory, rows, trajectory.processes
        population = processes.population
        axes: dict[str, Sequence[str]] = {
            "sex": population.sexes,
            "maturity": population.maturities,
            "shell": population.shells,
        }

        def positions(row: SampleRow, state: str, names: Sequence[str]) -> Sequence[int]:
            wanted = getattr(row, state, "all")
            return [names.index(wanted)] if wanted in names else range(len(names))

        groups = [list(product(*(positions(row, *axis) for axis in axes.items()))) for row in rows]
        most = max(map(len, groups))
        self.counted = np.array([np.arange(most) < len(group) for group in groups])
        padded = np.array([group + group[:1] * (most - len(group)) for group in groups])
        self.sex, self.maturity, self.shell = np.moveaxis(padded, -1, 0)
        self.year = self._column("year") - processes.years[0]
        self.season = self._column("season") - 1
        self.fleet = np.array([[processes.gears.names.index(row.fleet)] for row in rows])

    def _column(self, key: str, default: str = "") -> np.ndarray:
        return np.array([[getattr(row, key, default)] for row in self.rows])

    def _gather(self, arrays: list[Tensor], which: np.ndarray) -> Tensor:
        """Take each row's groups from the array (year, sex, maturity, shell, size) it names."""
        position, flat, offset = np.zeros_like(self.sex), [], 0
        for number, array in enumerate(arrays):
            *shape, bins = array.type.shape
            # Clipping broadcasts axes of length 1.
            at = np.ravel_multi_index(
                (self.year, self.sex, self.maturity, self.shell), shape, mode="clip"
            )
            position = np.where(which == number, offset + at, position)
            flat.append(array.reshape((int(np.prod(shape)), bins)))
            offset += int(np.prod(shape))
        return pt.concatenate(flat)[position]

    def present(self, averaged: np.ndarray | bool = False, as_mature: bool = False) -> Tensor:
        """Give numbers or biomass at the season's start or, if `averaged`, the catch per unit F.

        With `as_mature`, every maturity state is depleted at the mature crab's rate.
        """
        trajectory, processes = self.trajectory, self.trajectory.processes
        keys = np.hstack(np.broadcast_arrays(self.season, np.reshape(averaged, (-1, 1))))
        distinct, which = np.unique(keys, axis=0, return_inverse=True)
        arrays = []
        for season, through in distinct:
            numbers, rate = trajectory.numbers(int(season)), trajectory.seasons[season].depletion
            rate = rate[:, :, :1] if as_mature else rate
            arrays.append(
                caught(in_years(numbers, trajectory.rows), 1.0, rate) if through else numbers
            )
        at = (self.year, self.sex, self.maturity, 0)
        weight = np.where(
            self._column("measure")[..., None] == "biomass", processes.weight[at], 1.0
        )
        if processes.shape[1] == 1:
            mature = processes.schedule(processes.population.mature)[at]
            weight = weight * np.where(self._column("maturity")[..., None] == "mature", mature, 1.0)
        return self._gather(arrays, which.reshape(-1, 1)) * (weight * self.counted[..., None])

    def selected(self) -> Tensor:
        """Give the share of those crab that the row's fleet catches, and that are of its kind."""
        processes = self.trajectory.processes
        unlanded = [
            [
                (row.fleet, row.year, row.season, processes.sexes[sex]) in self.trajectory.unlanded
                for sex in sexes
            ]
            for row, sexes in zip(self.rows, self.sex, strict=True)
        ]
        kind = self._column("kind")
        kind = np.where((kind == "discarded") & np.array(unlanded), "total", kind)
        return processes.gears.selected((self.fleet, self.year, self.sex), kind)

    def mature_depletion(self) -> Tensor:
        """Give the mature crab's rate over each row's season."""
        seasons, which = np.unique(self.season, return_inverse=True)
        return self._gather(
            [self.trajectory.seasons[s].depletion[:, :, :1] for s in seasons], which.reshape(-1, 1)
        )

    def f(self, chosen: Sequence[int] | None = None) -> Tensor:
        """Give the fully selected F (row, group) of each row's fleet, or of the `chosen` rows'."""
        fisheries, at = self.trajectory.fisheries, list(chosen or range(len(self.rows)))
        which = [[fisheries.index((self.rows[n].season - 1, self.rows[n].fleet))] for n in at]
        return self.trajectory.f[np.array(which), self.year[at], self.sex[at]]
