"""Optimising many posteriors that differ only in their data, with one Hessian for them all."""

from typing import NamedTuple, Self

import numpy as np

from bayescrab.inference.modes.laplace import LOW_BARRIER
from bayescrab.inference.modes.optimise import Gaussian, as_positions, maximise
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.threads import stop_if_unwanted

MOST_DECREMENT = 0.01  # of the objective, still to be gained at a converged mode
_TOLERANCE = 1e-4
_ROUNDS = 4


class WarmStart(NamedTuple):
    """A peak under the `LOW_BARRIER`, which is as good as the mode and never sticks on a bound."""

    position: np.ndarray
    scale: np.ndarray

    @classmethod
    def near(cls, posterior: Posterior, known: Gaussian) -> Self:
        """Find it from the `with_jacobian` of a similar posterior's mode."""
        position, scale = as_positions(posterior, known, [])
        nearer = posterior.lbfgs(position, scale, 1.0, 0.1)
        peak = maximise(posterior, nearer, scale, LOW_BARRIER)
        return cls(peak.position, peak.scale)

    def moved(self, posterior: Posterior, rounds: int = _ROUNDS) -> tuple[Self, bool]:
        """Give another posterior's peak, and whether it has converged.

        It gets a Hessian of its own only if so many `rounds` of L-BFGS do not reach it.
        """
        position = self.position
        for _ in range(rounds):
            stop_if_unwanted()
            position = posterior.lbfgs(position, self.scale, LOW_BARRIER, _TOLERANCE)
            slopes = posterior(position, LOW_BARRIER)[1] @ self.scale
            if slopes @ slopes / 2 < _TOLERANCE:
                return self._replace(position=position), True
        peak = maximise(posterior, position, self.scale, LOW_BARRIER)
        return type(self)(peak.position, peak.scale), bool(peak.decrement <= MOST_DECREMENT)

    def optimum(self, posterior: Posterior) -> tuple[np.ndarray, bool]:
        """Give the parameters at that peak instead."""
        peak, converged = self.moved(posterior)
        return peak.parameters(posterior), converged

    def parameters(self, posterior: Posterior) -> np.ndarray:
        return posterior.seen(posterior.bounds.forward(self.position)[0])
