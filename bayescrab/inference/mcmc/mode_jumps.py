"""Jumps between modes that NUTS cannot cross, so that each gets its true share of the draws.

A linear map takes one mode's normal approximation to the other's. In hundreds of dimensions that
alone is never accepted, because the ridges are curved. So the density is turned by degrees from the
one mode's into the other's, seen through the map, while Langevin steps let the chain follow. No
barrier is climbed. The work done decides acceptance, which keeps the posterior exact (the
nonequilibrium candidate Monte Carlo of Nilmeier, Crooks, Minh and Chodera, 2011).

Points here are in the whitened coordinates of their `Frame`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from bayescrab.inference.arrays import Array
from bayescrab.inference.compile.backend import on_device
from bayescrab.inference.mcmc.density import Approximation, Density, Whitened
from bayescrab.inference.transforms.space import Transform

EFFORT = 0.1  # the most tries from each side, on average in a round
_SHORTER = 0.6  # the Langevin step, relative to NUTS's
_FRICTION = 0.7


@dataclass(frozen=True, eq=False)
class ModeJump:
    """The map z -> end + (z - start) @ stretch, which also serves modes that differ elsewhere."""

    start: Array
    end: Array
    stretch: Array = field(default_factory=lambda: np.array(1.0))
    inverse: Array = field(default_factory=lambda: np.array(1.0))
    log_jacobian: float = 0.0
    steps: int = 0
    share: float = 0.5  # of the draws that are thought to lie beyond
    rounds: int = 0  # so far, in all chains
    taken: int = 0

    def chance(self, beyond: bool) -> float:
        """Give the chance of a try in a round. Both sides get equal effort, whatever their mass."""
        return EFFORT / max(self.share if beyond else 1 - self.share, EFFORT)

    def beyond(self, z: np.ndarray) -> np.ndarray:
        """Say whether points (..., parameter) are nearer to the end than to the start."""
        return (z - (self.start + self.end) / 2) @ (self.end - self.start) > 0

    def attempt(
        self, density: Whitened, z: np.ndarray, step_size: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, float]:
        """Propose a jump to the other side, given the `step_size` of NUTS."""
        back = bool(self.beyond(z))
        with np.errstate(all="ignore"):
            reached, log_ratio = self.propose(density, z, back, _SHORTER * step_size, rng)
        log_ratio += np.log(self.chance(not back) / self.chance(back))
        # From a point on the same side, the jump back would never be tried.
        return reached, log_ratio if self.beyond(reached) != back else -np.inf

    def propose(
        self, density: Whitened, z: np.ndarray, back: bool, step: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, float]:
        """Give the point reached and the log of its acceptance ratio."""

        def both(z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            points = np.array([z, self.end + np.dot(z - self.start, self.stretch)])
            values, (here, there) = density(points)
            gradients = np.array([here, np.dot(self.stretch, there)])
            return points, values + np.array([0, self.log_jacobian]), gradients

        z = self.start + np.dot(z - self.end, self.inverse) if back else z
        points, values, gradients = both(z)
        log_ratio, momentum = -values[int(back)], rng.standard_normal(len(z))
        kept = np.exp(-_FRICTION * step)
        for time in (np.arange(self.steps) + 0.5) / max(self.steps, 1):
            done = np.sin(np.pi * time / 2) ** 2  # slowest at the ends, where change costs most
            weights = np.array([done, 1 - done] if back else [1 - done, done])
            momentum = kept * momentum + np.sqrt(1 - kept**2) * rng.standard_normal(len(z))
            halfway = momentum + step / 2 * weights @ gradients
            points, values, gradients = both(points[0] + step * halfway)
            after = halfway + step / 2 * weights @ gradients
            if not np.abs(after).max() < 1e3:
                return z, -np.inf
            log_ratio, momentum = log_ratio + (momentum @ momentum - after @ after) / 2, after
        log_ratio += values[int(not back)]
        return points[int(not back)], log_ratio if np.isfinite(log_ratio) else -np.inf


@dataclass(frozen=True)
class Frame:
    """The coordinates and step size of a run's mode jumps, which outlast a refit of the metric."""

    metric: Approximation
    step_size: float


def jumper(
    density: Density, jumps: tuple[ModeJump, ...], frame: Frame, transform: Transform
) -> Callable[[np.ndarray, np.random.Generator], tuple[np.ndarray, np.ndarray, int]]:
    """Make a function that takes a round of tries from a position under `transform`.

    It gives the position reached, whether each jump was taken, and the gradients spent.
    """
    at, whiten = frame.metric, np.linalg.inv(frame.metric.scale)
    in_frame, (ours, theirs) = density.whitened(at), on_device((at.transform, transform))

    def jump(position: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, int]:
        framed = density.space.backward(density.parameters(position, theirs), at.transform)
        z, taken, gradients = whiten @ (framed - at.centre), np.zeros(len(jumps), bool), 0
        for number, own in enumerate(jumps):
            if rng.random() < own.chance(bool(own.beyond(z))):
                reached, log_ratio = own.attempt(in_frame, z, frame.step_size, rng)
                taken[number] = log_ratio > -rng.exponential()
                z, gradients = reached if taken[number] else z, gradients + 2 * (own.steps + 1)
        if taken.any():
            x = density.parameters(at.centre + at.scale @ z, ours)
            position = density.space.backward(x, transform)
        return position, taken, gradients

    return jump
