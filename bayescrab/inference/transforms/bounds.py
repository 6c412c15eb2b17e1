"""From an unbounded position to a parameter within its bounds."""

from typing import Any, NamedTuple

import numpy as np

FAR = 1e12  # stands in for an infinite bound


class Bounds(NamedTuple):
    """The identity, except within about `softness` of a bound: a logit would bend every ridge.

    With `haste`, a position's tail beyond a bound is normal, of that precision in units of the
    softness, and cannot trap a chain. Without, the map is smooth, as Laplace's method needs.
    """

    lower: Any
    upper: Any
    softness: Any
    haste: Any

    def forward(self, position: Any, xp: Any = np) -> tuple[Any, Any]:
        """Give the parameters, and the log of each one's derivative. `xp` is NumPy or JAX's."""
        lower, upper, softness, haste = self
        below, above = (lower - position) / softness, (position - upper) / softness
        beyond = xp.maximum(below, 0) + xp.maximum(above, 0)
        extra = haste * beyond**2 / 2 * xp.where(below > 0, 1, -1)
        below, above = below + extra, above - extra
        (under, lift), (over, drop) = softplus(below, xp), softplus(above, xp)
        # Measured from the nearer bound once outside it, so that rounding cannot cross the bound.
        nearest = xp.where(below > 0, lower, xp.where(above > 0, upper, position))
        both = xp.log(-xp.expm1((lower - upper) / softness) * (1 + haste * beyond))
        return nearest + softness * (lift - drop), both - under - lift - over - drop

    def backward(self, x: np.ndarray) -> np.ndarray:
        """Give the positions of parameters (..., parameter), first moved inside their bounds."""
        lower, upper, softness, haste = self
        gaps = (np.maximum(gap / softness, 1e-10) for gap in (x - lower, upper - x))
        from_lower, from_upper = (np.log(-np.expm1(-gap)) for gap in gaps)
        position = np.clip(x, lower, upper) + softness * (from_lower - from_upper)
        beyond = (position - (within := np.clip(position, lower, upper))) / softness
        return within + softness * 2 * beyond / (1 + np.sqrt(1 + 2 * haste * np.abs(beyond)))


def softplus(x: Any, xp: Any) -> tuple[Any, Any]:
    """Give log(1 + exp(x)) as two terms: x or 0, whichever is greater, and the rest."""
    return xp.where(x > 0, x, 0), xp.log1p(xp.exp(xp.where(x > 0, -x, x)))
