"""A transport map, learnt from draws, for the few coordinates that mix most slowly.

A slow coordinate has a long tail or two modes, and the rest of the model follows it along a curve.
So the others are measured from their regression on it, and it is stretched until its marginal is
nearly normal. Each is treated in turn, in what the earlier ones leave. The map is therefore
triangular, and only the stretches enter its Jacobian.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from scipy.special import ndtr, ndtri

from bayescrab.inference.arrays import Array
from bayescrab.inference.transforms.slow_coordinates import autocorrelation_times, given, regression

_MOST, _NEW = 16, 8  # the most in all, and that one fit adds
_KNOTS = np.linspace(-6, 6, 49)  # of a stretch, in the coordinate's SDs
_BENDS = np.linspace(0.1, 0.9, 6)  # where a curve may bend, as shares of the range of the draws
_BANDWIDTH = 0.2  # of the marginal's kernel density, in SDs
_WIDE_SHARE, _WIDE_SD = 0.05, 1.5  # a normal mixed into it, which bounds the stretch
_BLOCKS = 12  # in a chain, for judging slowness
_SLOW = 3.0  # draws for each independent one
_STIFF = 0.3


class TransportMap(NamedTuple):
    """Each array has a row for each slow coordinate. `s` is one in its own SDs from its mean."""

    picks: Array  # (coordinate, parameter): 1 at the coordinate's place; a row of zeros is unused
    centre: Array  # s = position / sd - centre
    sd: Array
    knots: Array  # (coordinate, knot): the stretched values at which s is `_KNOTS`
    slopes: Array  # (coordinate, knot): of s, which are linear between knots
    bends: Array  # (coordinate, bend): in s
    softness: Array  # of the bends
    curve: Array  # (coordinate, 1 + bend, parameter): the position's change with each of `_basis`

    @property
    def slow(self) -> list[int]:
        return np.nonzero(self.picks)[1].tolist()

    def forward(self, mapped: Any) -> tuple[Any, Any]:
        """Give the position and the log Jacobian. Takes a JAX vector."""
        stretched = self.picks @ mapped / self.sd - self.centre
        s, slope = _unstretched(stretched, self.knots, self.slopes)
        basis = _basis(s, self.bends, self.softness, jnp)
        curve = basis.ravel() @ self.curve.reshape(-1, len(mapped))
        return mapped + curve - (stretched * self.sd) @ self.picks, jnp.log(slope).sum()

    def backward(self, position: np.ndarray) -> np.ndarray:
        """Invert `forward` for positions (..., parameter)."""
        position = np.array(position)
        for row, coordinate in enumerate(self.slow):
            _, centre, sd, knots, slopes, bends, softness, curve = (x[row] for x in self)
            s = position[..., coordinate] / sd - centre
            position -= _basis(s, bends, softness, np) @ curve
            position[..., coordinate] += sd * _stretched(s, knots, slopes)
        return position


def identity_map(count: int) -> TransportMap:
    """Leave all of `count` positions as they are."""
    return TransportMap(
        picks=np.zeros((_MOST, count)),
        centre=np.zeros(_MOST),
        sd=np.ones(_MOST),
        knots=np.tile(_KNOTS, (_MOST, 1)),
        slopes=np.ones((_MOST, len(_KNOTS))),
        bends=np.zeros((_MOST, len(_BENDS))),
        softness=np.ones(_MOST),
        curve=np.zeros((_MOST, 1 + len(_BENDS), count)),
    )


def fit_transport(
    positions: np.ndarray, gradients: np.ndarray, scale: np.ndarray, earlier: list[int]
) -> TransportMap:
    """Fit to draws (chain, draw, parameter), their gradients and the root of their metric.

    The `earlier` coordinates are kept, since they may seem fast only because they were mapped.
    """
    count = positions.shape[2]
    fitted, left = identity_map(count), positions.reshape(-1, count).copy()
    gradients, covariance = gradients.reshape(-1, count), scale @ scale.T
    sds = left.std(0)
    for row in range(min(len(earlier) + _NEW, _MOST)):
        coordinate = earlier[row] if row < len(earlier) else _slowest(left, sds, len(positions))
        if coordinate is None or not (sd := left[:, coordinate].std()) > 0:
            break
        pick, centre = np.arange(count) == coordinate, left[:, coordinate].mean() / sd
        s = left[:, coordinate] / sd - centre
        low, high = np.quantile(s, [0.002, 0.998])
        bends, softness = low + _BENDS * (high - low), (high - low) / 10
        covariance = given(covariance, [coordinate])
        basis = _basis(s, bends, softness, np)
        curve = regression(basis, left + gradients @ covariance, 1, _STIFF)
        # Set exactly, so that rounding cannot spoil the triangle.
        curve[:, [*fitted.slow, coordinate]] = 0
        curve[0, coordinate] = sd
        left -= basis @ curve
        values = pick, centre, sd, *_stretch(s), bends, softness, curve
        for array, value in zip(fitted, values, strict=True):
            array[row] = value
    return fitted


def _slowest(draws: np.ndarray, sds: np.ndarray, chains: int) -> int | None:
    """Find the column that varies most between blocks of a chain's draws, if it is slow."""
    by_chain = draws.reshape(chains, -1, len(sds))
    slowness = autocorrelation_times(by_chain, sds, max(by_chain.shape[1] // _BLOCKS, 1))
    return int(slowness.argmax()) if slowness.max() > _SLOW else None


def _basis(s: Any, bends: Any, softness: Any, xp: Any) -> Any:
    """Give a line and a soft hinge at each bend, along a new last axis."""
    beyond = s[..., None] - bends
    hinges = (beyond + xp.sqrt(beyond**2 + xp.asarray(softness)[..., None] ** 2)) / 2
    return xp.concatenate([s[..., None], hinges], axis=-1)


def _stretch(s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the knots and slopes that make a smoothed marginal of `s` normal."""
    means = np.append(s / np.hypot(1, _BANDWIDTH), 0)
    sds = np.append(np.full(len(s), _BANDWIDTH), _WIDE_SD)
    weights = np.append(np.full(len(s), (1 - _WIDE_SHARE) / len(s)), _WIDE_SHARE)
    apart = (_KNOTS[:, None] - means) / sds
    normal = ndtri(ndtr(apart) @ weights)
    slopes = np.exp(-(normal**2) / 2) / (np.exp(-(apart**2) / 2) / sds @ weights)
    gaps = 2 * np.diff(_KNOTS) / (slopes[1:] + slopes[:-1])
    knots = np.append(0, gaps.cumsum())
    return knots - knots[len(knots) // 2], slopes


def _unstretched(stretched: Any, knots: Any, slopes: Any) -> tuple[Any, Any]:
    """Give s and its slope. Beyond the knots it is a straight line."""
    gaps, changes = jnp.diff(knots), jnp.diff(slopes)
    # Half-open intervals, so that exactly one of them has a derivative at a knot.
    beyond = stretched[:, None] - knots[:, :-1]
    passed = jnp.where(beyond < 0, 0, jnp.where(beyond < gaps, beyond, gaps))
    slope = slopes[:, 0] + (changes * passed / gaps).sum(1)
    inside = (passed * (slopes[:, :-1] + changes * passed / gaps / 2)).sum(1)
    return _KNOTS[0] + inside + slope * (stretched - knots[:, 0] - passed.sum(1)), slope


def _stretched(s: np.ndarray, knots: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    inside = np.clip(s, _KNOTS[0], _KNOTS[-1])
    at = np.clip(np.searchsorted(_KNOTS, inside) - 1, 0, len(_KNOTS) - 2)
    gained, bend = inside - _KNOTS[at], (np.diff(slopes) / np.diff(knots))[at]
    slope = np.sqrt(slopes[at] ** 2 + 2 * bend * gained)
    return knots[at] + 2 * gained / (slopes[at] + slope) + (s - inside) / slope
