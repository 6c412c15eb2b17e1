"""Metropolis-Hastings jumps for the few parameters of a curve that NUTS mixes slowly.

A curve is seen only at the bins' midpoints. A knife edge can thus lie anywhere between two of them,
and a peak can have a mode at each. NUTS seldom crosses between such places, but the rest of the
model hardly minds which it is in. So a curve is redrawn alone, from a kernel density of its draws.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescrab.inference.density import Density
from bayescrab.inference.kernel import BLOCK
from bayescrab.inference.space import Transform

TRIES = 5  # for each curve, before each block of NUTS iterations
_MOST_CURVES = 6
_SLOW = 0.2  # the share of variance that lies between blocks; 1 / BLOCK for independent draws
_KERNELS = 300
_BANDWIDTHS = np.array([0.03, 0.1, 0.3, 1.0])  # in SDs: modes can be far narrower than their spread


@dataclass(frozen=True, eq=False)
class Jump:
    """A proposal for one curve, which does not depend on where the chain is."""

    curve: int  # its place in `Hints.curves`
    seen: np.ndarray  # (kernel, the curve's parameter): earlier positions

    @cached_property
    def _scale(self) -> np.ndarray:
        covariance = np.atleast_2d(np.cov(self.seen.T))
        return np.linalg.cholesky(covariance + np.diag(1e-6 * np.diag(covariance) + 1e-20))

    @cached_property
    def _whiten(self) -> np.ndarray:
        return np.linalg.inv(self._scale).T

    def propose(self, rng: np.random.Generator) -> np.ndarray:
        noise = self._scale @ rng.standard_normal(len(self._scale))
        return rng.choice(self.seen) + rng.choice(_BANDWIDTHS) * noise

    def log_density(self, at: np.ndarray) -> float:
        """Give the proposal's log density, up to a constant."""
        squares = (((at - self.seen) @ self._whiten) ** 2).sum(1, keepdims=True)
        logs = -0.5 * squares / _BANDWIDTHS**2 - len(at) * np.log(_BANDWIDTHS)
        return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))


def plan_jumps(
    density: Density, transform: Transform, parameters: np.ndarray, earlier: tuple[Jump, ...] = ()
) -> tuple[Jump, ...]:
    """Fit jumps to draws (chain, draw, parameter) of the slow curves, and of the `earlier` ones."""
    chains, draws, count = parameters.shape
    if draws < BLOCK:
        return earlier
    blocks = parameters[:, draws % BLOCK :].reshape(-1, BLOCK, count)
    between = blocks.mean(1).var(0) / (blocks.var((0, 1)) + 1e-300)
    slowness = np.array([between[columns].max() for columns in density.hints.curves])
    kept = {jump.curve: jump.seen[::2] for jump in earlier}  # so that no place is soon forgotten
    slow = [int(i) for i in np.argsort(-slowness) if slowness[i] > _SLOW and i not in kept]
    if not (chosen := [*kept, *slow][:_MOST_CURVES]):
        return ()
    rows = parameters.reshape(-1, count)[:: -(-chains * draws // _KERNELS)]
    positions = density.space.unconstrain(rows, transform)
    return tuple(
        Jump(i, np.vstack([*kept.get(i, []), positions[:, density.hints.curves[i]]]))
        for i in chosen
    )


def take_jumps(
    density: Density,
    transform: Transform,
    jumps: tuple[Jump, ...],
    position: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, float, np.ndarray]:
    """Try each jump `TRIES` times. Give the position reached, its log density and its gradient."""
    value, gradient = density(position, transform)
    for jump in jumps:
        columns = density.hints.curves[jump.curve]
        weight = value - jump.log_density(position[columns])
        for _ in range(TRIES):
            proposal = position.copy()
            proposal[columns] = jump.propose(rng)
            there, slope = density(proposal, transform)
            proposed = there - jump.log_density(proposal[columns])
            if proposed - weight > -rng.exponential() and np.isfinite(slope).all():
                position, value, gradient, weight = proposal, there, slope, proposed
    return position, value, gradient
