"""Annealed jumps between modes that NUTS cannot cross, so that each gets its true share of draws.

A linear map takes one mode's normal approximation to the other's. In hundreds of dimensions that
alone is never accepted, because the ridges are curved. So the density is turned by degrees from the
one mode's into the other's, seen through the map, while Langevin steps let the chain follow. No
barrier is climbed. The work done decides acceptance, which keeps the posterior exact (the
nonequilibrium candidate Monte Carlo of Nilmeier, Crooks, Minh and Chodera, 2011).

Points here are in the whitened coordinates with which warm-up ended.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from bayescrab.inference.arrays import Array
from bayescrab.inference.backend import on_device
from bayescrab.inference.convergence import REAL_MASS
from bayescrab.inference.density import Density
from bayescrab.inference.jumps import STRIDE
from bayescrab.inference.optimise import Geometry
from bayescrab.inference.space import Transform
from bayescrab.inference.threads import in_threads

EFFORT = 0.1  # the most tries from each side, on average in a round of jumps
MOST_CROSSINGS = 4
_LONG_STAY = 30  # mean iterations in the less visited mode; after shorter ones NUTS will do
STEPS = (0, 8, 24, 72)  # the lengths of annealing that are tried
_EASY, _HOPELESS = 1.5, 8.0  # mean work lost in a jump; about 40% and 4% are then accepted
_TRIALS = 12
_FAIR_PART = 0.1
_SHORTER = 0.6  # the Langevin step, relative to NUTS's
_FRICTION = 0.7
_RIDGE = 0.3  # added to each Hessian, so that flat directions are left to the chains' metric

Whitened = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # log densities and gradients


@dataclass(frozen=True, eq=False)
class Crossing:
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


def whitened(density: Density, at: Geometry) -> Whitened:
    transform = on_device(at.transform)

    def evaluate(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, gradients = density(at.centre + z @ at.scale.T, transform)
        return values, gradients @ at.scale

    return evaluate


@dataclass(frozen=True)
class Frame:
    """The coordinates and step size of a run's crossings, which straightening leaves alone."""

    geometry: Geometry
    step_size: float


def crosser(
    density: Density, crossings: tuple[Crossing, ...], frame: Frame, transform: Transform
) -> Callable[[np.ndarray, np.random.Generator], tuple[np.ndarray, np.ndarray, int]]:
    """Make a function that takes a round of tries from a position under `transform`.

    It gives the position reached, whether each crossing was taken, and the gradients spent.
    """
    at, space = frame.geometry, density.space
    in_frame, whiten = whitened(density, at), np.linalg.inv(at.scale)

    def cross(position: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, int]:
        framed = space.unconstrain(density.parameters(position, transform), at.transform)
        z, taken, gradients = whiten @ (framed - at.centre), np.zeros(len(crossings), bool), 0
        for number, crossing in enumerate(crossings):
            if rng.random() < crossing.chance(bool(crossing.beyond(z))):
                reached, log_ratio = crossing.attempt(in_frame, z, frame.step_size, rng)
                taken[number] = log_ratio > -rng.exponential()
                z, gradients = reached if taken[number] else z, gradients + 2 * (crossing.steps + 1)
        if taken.any():
            x = density.parameters(at.centre + at.scale @ z, at.transform)
            position = space.unconstrain(x, transform)
        return position, taken, gradients

    return cross


def is_working(crossing: Crossing, draws: np.ndarray, thin: int) -> bool:
    """Say whether it makes a fair part of the changes of side in draws (chain, draw, parameter)."""
    changes = np.diff(crossing.beyond(draws)).mean() * STRIDE / thin
    return bool(crossing.taken > _FAIR_PART * changes * crossing.rounds)


def plan_crossings(
    density: Whitened, peaks: np.ndarray, draws: np.ndarray, step_size: float, seed: int
) -> tuple[Crossing, ...]:
    """Link the `peaks` that draws (chain, draw, parameter) show NUTS cannot pass between.

    The best peak is first, and each chain began at the peak of its own number, if there is one.
    """
    planned: list[Crossing] = []
    for number, end in enumerate(peaks[1:], 1):
        start = peaks[np.linalg.norm(peaks[:number] - end, axis=1).argmin()]
        shift = Crossing(start, end)
        sides = shift.beyond(draws)
        stay = min(sides.sum(), (~sides).sum()) / max(np.diff(sides).sum() / 2, 1)
        unreached = number >= len(draws) and stay == 0
        needed = stay > min(_LONG_STAY, draws.shape[1] / 2) or unreached
        if needed and not any(_serves(crossing, start, end) for crossing in planned):
            planned.append(shift)

    def tuned(number: int) -> Crossing | None:
        rng = np.random.default_rng([seed, 4, number])
        return _tuned(density, _stretched(density, planned[number]), draws, step_size, rng)

    return tuple(filter(None, in_threads(tuned, range(min(len(planned), MOST_CROSSINGS)))))


def _serves(crossing: Crossing, start: np.ndarray, end: np.ndarray) -> bool:
    """Say whether a crossing makes the same change as lies between two other peaks."""
    sides = crossing.beyond(np.array([start, end]))
    change = (crossing.end - crossing.start) * (1 if sides[1] else -1)
    alike = np.linalg.norm(end - start - change) < 0.5 * np.linalg.norm(change)
    return bool(sides[0] != sides[1] and alike)


def _stretched(density: Whitened, crossing: Crossing) -> Crossing:
    """Match the two peaks' curvatures. Symmetric roots leave alone whatever they share."""

    def root(peak: np.ndarray) -> np.ndarray:
        _, gradients = density(peak + 1e-4 * np.vstack([0 * peak, np.eye(len(peak))]))
        hessian = np.nan_to_num((gradients[0] - gradients[1:]) / 1e-4, posinf=0, neginf=0)
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        return (vectors * np.hypot(values, _RIDGE) ** 0.5) @ vectors.T

    stretch = root(crossing.start) @ np.linalg.inv(root(crossing.end))
    log_jacobian = float(np.linalg.slogdet(stretch)[1])
    return Crossing(crossing.start, crossing.end, stretch, np.linalg.inv(stretch), log_jacobian)


def _tuned(
    density: Whitened,
    crossing: Crossing,
    draws: np.ndarray,
    step_size: float,
    rng: np.random.Generator,
) -> Crossing | None:
    """Find the shortest annealing that loses little work, or None if the longest loses much."""
    points = draws.reshape(-1, draws.shape[2])
    sides = crossing.beyond(points)
    back = bool(sides.mean() > 0.5)

    def lost(crossing: Crossing) -> float:
        with np.errstate(all="ignore"):
            log_ratios = [
                crossing.propose(density, z, back, _SHORTER * step_size, rng)[1]
                for z in rng.choice(points[sides == back], _TRIALS)
            ]
        low, median, high = np.quantile(np.maximum(log_ratios, -1e6), [0.25, 0.5, 0.75])
        # If the work is normal, half its variance is lost, whatever the two modes' masses.
        return max(((high - low) / 1.35) ** 2 / 2, -median - REAL_MASS)

    for steps in STEPS:
        crossing = replace(crossing, steps=steps)
        if (work := lost(crossing)) < _EASY:
            break
    return crossing if work < _HOPELESS else None
