"""The convergence of a fit's draws so far, with no more work than the answer needs."""

from functools import cached_property

import numpy as np
import xarray as xr

from bayescrab.inference.convergence import Convergence, convergence, likely_slowest, mixing, worst
from bayescrab.inference.density import Density
from bayescrab.inference.modes import Mode
from bayescrab.inference.sampler import Draws
from bayescrab.inference.schedule import ignored_rivals
from bayescrab.progress import Progress
from bayescrab.run.results import Results


class Verdict:
    def __init__(
        self,
        draws: Draws,
        density: Density,
        modes: list[Mode],
        at_first: list[Mode],
        results: Results,
        progress: Progress,
    ) -> None:
        self._draws, self._density, self._modes = draws, density, modes
        self._at_first, self._results, self._progress = at_first, results, progress
        self._values = results.natural(draws.parameters)

    def so_far(self) -> Convergence:
        """Give the first failure among a few slow parameters, then all of them, then the OFL."""
        slowest = likely_slowest(self._values)
        for columns in (slowest[-3:], slowest):
            if not (verdict := self._judge(columns))["converged"]:
                return verdict
        if not (verdict := self._judge(self._worst, ignored=self._ignored))["converged"]:
            return verdict
        return self.final

    @cached_property
    def final(self) -> Convergence:
        ofl = self.advice.ofl.values.reshape(self._values.shape[:2])
        return self._judge(self._worst, ofl if np.ptp(ofl) != 0 else None, self._ignored)

    @cached_property
    def advice(self) -> xr.Dataset:
        """Each draw's reference points."""
        self._progress.task("reference points")
        with self._progress.timing("advice"):
            return self._results.reference_points(self._draws.parameters)

    @cached_property
    def _worst(self) -> list[int]:
        return worst(mixing(self._values))

    @cached_property
    def _ignored(self) -> int:
        return ignored_rivals(self._density, self._modes, self._draws, self._at_first)

    def _judge(
        self, columns: list[int], ofl: np.ndarray | None = None, ignored: int = 0
    ) -> Convergence:
        values, names = self._values[..., columns], [self._results.names[i] for i in columns]
        if ofl is not None:
            values, names = np.dstack([values, ofl]), [*names, "the OFL"]
        energy, diverging = (self._draws.statistic(key) for key in ("energy", "diverging"))
        return convergence(values, names, energy, int(diverging.sum()), ignored)
