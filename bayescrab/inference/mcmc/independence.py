"""Independence Metropolis steps for the few coordinates that NUTS mixes slowly.

Such a coordinate has a long tail or several modes, along which NUTS takes a random walk. So it is
also redrawn from a kernel density of its draws in warm-up, and every other follows its regression
on it. That shear keeps volume, and a try costs one gradient.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayescrab.inference.arrays import Array
from bayescrab.inference.mcmc.density import Approximation, Density
from bayescrab.inference.mcmc.slow_coordinates import autocorrelation_times, given, regression
from bayescrab.inference.transforms.space import Transform

STRIDE = 2  # NUTS iterations between rounds of tries
_MOST_STEPS, _MOST_TRIES = 6, 3
# Draws for each independent one, in a run of up to `_SHORT` draws. A longer run can afford more.
_SLOW, _AIM, _SHORT = 6.0, 5.0, 1000
_BLOCK = 20  # draws; slowness is judged by how blocks differ
_STIFF = 3.0
_MOST_DRAWS, _KERNELS, _KNOTS = 2000, 300, 12
_BANDWIDTHS = np.array([0.03, 0.1, 0.3, 1.0])  # in SDs: modes can be far narrower than their spread


class Point(NamedTuple):
    position: np.ndarray
    value: float  # the log density
    gradient: np.ndarray


@dataclass(frozen=True, eq=False)
class IndependenceStep:
    """A proposal that does not depend on the `slow` coordinates. `s` is them, standardised."""

    slow: Array  # one position, or the few of a curve
    tries: int  # in a round
    mean: Array
    root: Array  # slow = mean + s @ root
    seen: Array  # (kernel, slow): earlier values of s
    knots: Array  # (knot, slow)
    curve: Array  # (slow + knot, parameter): the change in position with each of `_basis`

    @cached_property
    def _whiten(self) -> np.ndarray:
        return np.linalg.inv(self.root)

    def propose(
        self, position: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Give the position and then each try (1 + try, parameter), and the proposal's log density.

        All lie on one curve, so each is as good a proposal from any other.
        """
        noise = rng.standard_normal((self.tries, len(self.slow)))
        noise *= _BANDWIDTHS[rng.integers(len(_BANDWIDTHS), size=self.tries), None]
        s = self.seen[rng.integers(len(self.seen), size=self.tries)] + noise
        s = np.vstack([(position[self.slow] - self.mean) @ self._whiten, s])
        basis = _basis(s, self.knots)
        points = position + (basis - basis[0]) @ self.curve
        squares = ((s[:, None] - self.seen) ** 2).sum(2)[:, None]
        logs = (
            squares * (-0.5 / _BANDWIDTHS**2)[:, None] - s.shape[1] * np.log(_BANDWIDTHS)[:, None]
        )
        top = logs.max((1, 2), keepdims=True)
        return points, top.ravel() + np.log(np.exp(np.maximum(logs - top, -40)).sum((1, 2)))


def take_steps(
    density: Density,
    transform: Transform,
    steps: tuple[IndependenceStep, ...],
    start: Point,
    rng: np.random.Generator,
) -> Point:
    """Take a round of tries."""
    point = start
    for step in steps:
        positions, proposed = step.propose(point.position, rng)
        values, gradients = density.values(positions[1:], transform)
        weight, slacks = point.value - proposed[0], rng.exponential(size=step.tries)
        for position, value, gradient, own, slack in zip(
            positions[1:], values, gradients, values - proposed[1:], slacks, strict=True
        ):
            if own - weight > -slack and np.isfinite(gradient).all():
                point, weight = Point(position, value, gradient), own
    if point is start:
        return start
    return point._replace(gradient=density.gradients(point.position, point.gradient, transform))


def plan_steps(
    density: Density,
    at: Approximation,
    parameters: np.ndarray,
    earlier: tuple[IndependenceStep, ...] = (),
) -> tuple[IndependenceStep, ...]:
    """Fit steps to draws (chain, draw, parameter) that were made with the `earlier` ones."""
    count, longer = parameters.shape[2], max(parameters.shape[1] / _SHORT, 1)
    if parameters.shape[1] < 5 * _BLOCK:
        return earlier
    positions = density.space.backward(parameters, at.transform)
    # A coordinate that has had a step would be slower without, so it keeps some of its tries.
    tries, least = np.ones(count), np.full(count, _SLOW)
    for step in earlier:
        tries[step.slow], least[step.slow] = step.tries, _AIM / 2 / step.tries
    left, sds = positions.reshape(-1, count).copy(), positions.std((0, 1))
    some = left[:: -(-len(left) // _MOST_DRAWS)].copy()
    gradients, steps = None, list[IndependenceStep]()
    while len(steps) < _MOST_STEPS:
        by_chain = left.reshape(positions.shape)
        slowness = autocorrelation_times(by_chain, sds, round(longer * _BLOCK)) / longer
        wanted = np.where(slowness > least, tries * slowness / _AIM, 0)
        if not wanted.any():
            break
        if gradients is None:
            gradients = np.nan_to_num(density(some, at.transform)[1])
        slowest = int(wanted.argmax())
        slow = next(
            (curve for curve in density.posterior.hints.curves if slowest in curve), [slowest]
        )
        own_tries = int(np.clip(round(wanted[slowest]), 1, _MOST_TRIES))
        step = _fitted(np.array(slow), own_tries, some, gradients, at.scale)
        steps.append(step)
        # What follows these coordinates needs no step of its own.
        s = (positions.reshape(-1, count)[:, slow] - step.mean) @ step._whiten
        basis = _basis(s, step.knots)
        left -= basis @ regression(basis, left, len(slow), _STIFF)
        least[slow] = np.inf
    return tuple(steps)


def _fitted(
    slow: np.ndarray, tries: int, draws: np.ndarray, gradients: np.ndarray, scale: np.ndarray
) -> IndependenceStep:
    own = draws[:, slow]
    covariance = np.atleast_2d(np.cov(own.T))
    root = np.linalg.cholesky(covariance + np.diag(1e-6 * np.diag(covariance) + 1e-20)).T
    s = (own - own.mean(0)) @ np.linalg.inv(root)
    knots = _spread_out(s, _KNOTS * len(slow))
    denoised = draws + gradients @ given(scale @ scale.T, slow)
    curve = regression(_basis(s, knots), denoised, len(slow), _STIFF)
    curve[:, slow] = 0  # set exactly, so that they go where they were sent
    curve[: len(slow), slow] = root
    return IndependenceStep(
        slow, tries, own.mean(0), root, s[:: -(-len(s) // _KERNELS)], knots, curve
    )


def _spread_out(points: np.ndarray, count: int) -> np.ndarray:
    """Choose points (point, column) that are each the furthest from those before."""
    chosen, distances = [], np.linalg.norm(points, axis=1)
    for _ in range(count):
        chosen.append(points[distances.argmax()])
        distances = np.minimum(distances, np.linalg.norm(points - chosen[-1], axis=1))
    return np.array(chosen)


def _basis(s: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """Give a plane, and a rounded cone about each knot."""
    return np.hstack([s, np.sqrt(1 + ((s[:, None] - knots) ** 2).sum(2))])
