"""Metropolis-Hastings jumps for the few positions that NUTS mixes slowly.

Such a leader has a long tail or several modes, along which NUTS takes a random walk. So it is also
redrawn from a kernel density of its earlier draws, and every other position follows it along the
curve that those draws trace. That shear keeps volume, and a try costs one gradient.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayescrab.inference.arrays import Array
from bayescrab.inference.density import Density
from bayescrab.inference.leaders import curve_along, draws_per_independent, given
from bayescrab.inference.optimise import Geometry
from bayescrab.inference.space import Transform

STRIDE = 2  # NUTS iterations between rounds of tries
_MOST_JUMPS, _MOST_TRIES = 6, 3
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
class Jump:
    """A proposal that does not depend on where the leaders are. `s` is them, standardised."""

    leaders: Array  # one position, or the few of a curve
    tries: int  # in a round
    mean: Array
    root: Array  # leaders = mean + s @ root
    seen: Array  # (kernel, leader): earlier values of s
    knots: Array  # (knot, leader)
    curve: Array  # (leader + knot, parameter): the change in position with each of `_basis`

    @cached_property
    def _whiten(self) -> np.ndarray:
        return np.linalg.inv(self.root)

    def propose(
        self, position: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Give the position and then each try (1 + try, parameter), and the proposal's log density.

        All lie on one curve, so each is as good a proposal from any other.
        """
        noise = rng.standard_normal((self.tries, len(self.leaders)))
        noise *= _BANDWIDTHS[rng.integers(len(_BANDWIDTHS), size=self.tries), None]
        s = self.seen[rng.integers(len(self.seen), size=self.tries)] + noise
        s = np.vstack([(position[self.leaders] - self.mean) @ self._whiten, s])
        basis = _basis(s, self.knots)
        points = position + (basis - basis[0]) @ self.curve
        squares = ((s[:, None] - self.seen) ** 2).sum(2)[:, None]
        logs = (
            squares * (-0.5 / _BANDWIDTHS**2)[:, None] - s.shape[1] * np.log(_BANDWIDTHS)[:, None]
        )
        top = logs.max((1, 2), keepdims=True)
        return points, top.ravel() + np.log(np.exp(np.maximum(logs - top, -40)).sum((1, 2)))


def take_jumps(
    density: Density,
    transform: Transform,
    jumps: tuple[Jump, ...],
    point: Point,
    rng: np.random.Generator,
) -> Point:
    """Take a round of tries. Gives the same `point` if none is accepted."""
    for jump in jumps:
        positions, proposed = jump.propose(point.position, rng)
        values, gradients = density(positions[1:], transform)
        weight, slacks = point.value - proposed[0], rng.exponential(size=jump.tries)
        for position, value, gradient, own, slack in zip(
            positions[1:], values, gradients, values - proposed[1:], slacks, strict=True
        ):
            if own - weight > -slack and np.isfinite(gradient).all():
                point, weight = Point(position, value, gradient), own
    return point


def plan_jumps(
    density: Density, at: Geometry, parameters: np.ndarray, earlier: tuple[Jump, ...] = ()
) -> tuple[Jump, ...]:
    """Fit jumps to draws (chain, draw, parameter) that were made with the `earlier` ones."""
    count, longer = parameters.shape[2], max(parameters.shape[1] / _SHORT, 1)
    if parameters.shape[1] < 5 * _BLOCK:
        return earlier
    positions = density.space.unconstrain(parameters, at.transform)
    # A leader that has been jumping would be slower without, so it keeps a share of its tries.
    tries, least = np.ones(count), np.full(count, _SLOW)
    for jump in earlier:
        tries[jump.leaders], least[jump.leaders] = jump.tries, _AIM / 2 / jump.tries
    left, sds = positions.reshape(-1, count).copy(), positions.std((0, 1))
    some = left[:: -(-len(left) // _MOST_DRAWS)].copy()
    gradients, jumps = None, list[Jump]()
    while len(jumps) < _MOST_JUMPS:
        by_chain = left.reshape(positions.shape)
        slowness = draws_per_independent(by_chain, sds, round(longer * _BLOCK)) / longer
        wanted = np.where(slowness > least, tries * slowness / _AIM, 0)
        if not wanted.any():
            break
        if gradients is None:
            gradients = np.nan_to_num(density(some, at.transform)[1])
        slowest = int(wanted.argmax())
        leaders = next((curve for curve in density.hints.curves if slowest in curve), [slowest])
        own_tries = int(np.clip(round(wanted[slowest]), 1, _MOST_TRIES))
        jump = _fitted(np.array(leaders), own_tries, some, gradients, at.scale)
        jumps.append(jump)
        # What follows this leader need not lead.
        s = (positions.reshape(-1, count)[:, leaders] - jump.mean) @ jump._whiten
        basis = _basis(s, jump.knots)
        left -= basis @ curve_along(basis, left, len(leaders), _STIFF)
        least[leaders] = np.inf
    return tuple(jumps)


def _fitted(
    leaders: np.ndarray, tries: int, draws: np.ndarray, gradients: np.ndarray, scale: np.ndarray
) -> Jump:
    own = draws[:, leaders]
    covariance = np.atleast_2d(np.cov(own.T))
    root = np.linalg.cholesky(covariance + np.diag(1e-6 * np.diag(covariance) + 1e-20)).T
    s = (own - own.mean(0)) @ np.linalg.inv(root)
    knots = _spread_out(s, _KNOTS * len(leaders))
    denoised = draws + gradients @ given(scale @ scale.T, leaders)
    curve = curve_along(_basis(s, knots), denoised, len(leaders), _STIFF)
    curve[:, leaders] = 0  # set exactly, so that the leaders go where they were sent
    curve[: len(leaders), leaders] = root
    return Jump(leaders, tries, own.mean(0), root, s[:: -(-len(s) // _KERNELS)], knots, curve)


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
