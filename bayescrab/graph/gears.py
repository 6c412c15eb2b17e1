"""Each fleet's selectivity, retention and handling mortality, by year and sex."""

import numpy as np
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.curve_table import ONE, ZERO, CurveTable
from bayescrab.population.mortality import Gear, gear
from bayescrab.spec.assessment import SizeStructured, for_sex


class Gears:
    """Look-ups take arrays of positions (fleet, year, sex) that broadcast, and add a size axis."""

    def __init__(self, assessment: SizeStructured, curves: CurveTable, years: list[int]) -> None:
        self.assessment, self._curves = assessment, curves
        self.names, sexes = list(assessment.fleets), assessment.population.sexes

        def rows(role: str) -> np.ndarray:
            return np.array(
                [[self._rows(n, role, sex) for sex in sexes] for n in self.names]
            ).swapaxes(1, 2)

        own, chains = rows("selectivity"), [self._nesting(name) for name in self.names]
        self._selectivity = np.full((*own.shape, max(map(len, chains))), ONE)
        for fleet, chain in enumerate(chains):
            self._selectivity[fleet, ..., : len(chain)] = np.moveaxis(own[chain], 0, -1)
        self._retention = rows("retention")
        self._lands = np.array(
            [[s not in fleet.no_landings for s in sexes] for fleet in assessment.fleets.values()]
        )
        given: list[dict[int, float]] = [{} for _ in self.names]
        for row in (row for series in assessment.catch.values() for row in series.fished):
            given[self.names.index(row.fleet)][row.year] = row.handling_mortality
        self._open = np.array([[year in known for year in years] for known in given])
        self._handling = np.array(
            [
                [known[min(known, key=lambda y: abs(y - year))] if known else 0.0 for year in years]
                for known in given
            ]
        )

    def _rows(self, fleet: str, role: str, sex: str) -> np.ndarray:
        curve = for_sex(getattr(self.assessment.fleets[fleet], role), sex)
        if curve and curve.same_as:
            return self._rows(curve.same_as, role, sex)
        return self._curves.rows(curve, sex, ZERO)

    def _nesting(self, fleet: str | None) -> list[int]:
        return (
            [self.names.index(fleet), *self._nesting(self.assessment.fleets[fleet].within)]
            if fleet
            else []
        )

    def _distinct(
        self, at: tuple[np.ndarray, ...], *extra: np.ndarray
    ) -> tuple[Tensor, Tensor, np.ndarray, np.ndarray]:
        """Give selectivity, retention and `extra` once per combination, and each position's."""
        columns = np.broadcast_arrays(
            *np.moveaxis(self._selectivity[at], -1, 0), self._retention[at], *extra
        )
        keys, which = np.unique(
            np.stack(columns, -1).reshape(-1, len(columns)), axis=0, return_inverse=True
        )
        *chain, retention = keys[:, : len(columns) - len(extra)].astype(int).T
        selectivity = self._curves.values[chain[0]]
        for rows in chain[1:]:
            selectivity = selectivity * self._curves.values[rows]
        extras = keys[:, len(columns) - len(extra) :].T[..., None]
        return selectivity, self._curves.values[retention], extras, which.reshape(columns[0].shape)

    def selected(self, at: tuple[np.ndarray, ...], kind: np.ndarray | str = "total") -> Tensor:
        """Give the share of crab that are caught and of a `kind`: total, retained or discarded."""
        kind = np.asarray(kind)
        sign = 1 * (kind == "retained") - (kind == "discarded")
        selectivity, retention, (signs,), which = self._distinct(at, sign)
        return (selectivity * ((signs <= 0) + signs * retention))[which]

    def retention(self, at: tuple[np.ndarray, ...]) -> Tensor:
        return self._curves.values[self._retention[at]]

    def landed_share(self, at: tuple[np.ndarray, ...]) -> Tensor:
        return self.retention(at) * self._lands[at[0], at[2]][..., None]

    def handling(self, at: tuple[np.ndarray, ...], closed_years_kill: bool = True) -> np.ndarray:
        """Give handling mortality: in a year without catch rows the nearest year's, or none."""
        fleet, year, _ = at
        return self._handling[fleet, year] * (closed_years_kill | self._open[fleet, year])

    def gear(
        self,
        at: tuple[np.ndarray, ...],
        closed_years_kill: bool = True,
        landing: np.ndarray | bool = True,
    ) -> Gear:
        """Give gears with axes (..., 1, 1, size), to go with numbers.

        Where `landing` is False, every crab is discarded.
        """
        fleet, _, sex = at
        handling = self.handling(at, closed_years_kill)
        selectivity, retention, (lands, dies), which = self._distinct(
            at, self._lands[fleet, sex] & landing, handling
        )
        return Gear(
            *(x[which][..., None, None, :] for x in gear(selectivity, retention * lands, dies))
        )
