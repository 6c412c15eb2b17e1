"""Positions for the l50 of a logistic that is much narrower than a bin.

Such a curve is seen at one size only, so its l50 lies in a funnel about that `pivot`. A narrower
one still is free up to the next size, where it meets a cliff as steep as itself. So a position is
the sum of the arcsinh of its distances from the two sizes, in widths.
"""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

from bayescrab.inference.hints import Logistic
from bayescrab.inference.transforms.bounds import Bounds

_NARROW = 0.35  # of a bin: a logistic this wide goes from 0.05 to 0.95 in two bins


class KnifeEdges:
    """What is fitted is an array (3, logistic), in the l50's position before this change.

    It holds the pivot, the gap from there to the next size, and the change with a millimetre,
    which is 0 for a curve that is left alone.
    """

    def __init__(self, logistics: list[Logistic]) -> None:
        self.logistics = logistics
        self.l50, self.width = (np.array([x[i] for x in logistics], int) for i in (0, 1))

    def fit(
        self, draws: np.ndarray, bounds: Bounds, position_of: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        edges, typical, sd = np.zeros((len(self.l50), 3)), np.median(draws, 0), draws.std(0)
        for number, (l50, width, sizes, logged) in enumerate(self.logistics):
            scaled, lower, upper = np.log if logged else np.array, *(x[l50] for x in bounds[:2])
            nearest = sizes[np.abs(scaled(sizes) - typical[l50]).argmin()]
            ends, apart = scaled([nearest, nearest + 0.1]), np.diff(sizes).min(initial=np.inf)
            steep = np.exp(typical[width]) < _NARROW * apart
            located = sd[l50] * 0.1 / (ends[1] - ends[0]) < _NARROW * apart
            if steep and located and lower < ends[0] and ends[1] < upper:
                others = scaled(sizes[sizes != nearest])
                others = others[(lower < others) & (others < upper)]
                distances = np.abs(others - draws[:, l50].mean())
                beside = others[distances.argmin()] if others.size else ends[0]
                points = np.tile(typical, (3, 1))
                points[:, l50] = *ends, beside
                at, above, far = position_of(points)[:, l50]
                edges[number] = at, far - at, (above - at) / 0.1
        return edges.T

    def forward(self, position: Any, x: Any, edges: Any) -> tuple[Any, Any]:
        """`x` holds the widths' parameters."""
        (pivot, gap, per_mm), own = edges, position[self.l50]
        on = per_mm > 0
        unit = jnp.where(on, per_mm * jnp.exp(x[self.width]), 1.0)
        half = (jnp.where(on, own, 0.0) - _arcsinh(gap / unit)) / 2
        beyond = gap / 2 + jnp.tanh(half) * jnp.sqrt((unit * jnp.cosh(half)) ** 2 + gap**2 / 4)
        slope = sum((unit**2 + distance**2) ** -0.5 for distance in (beyond, beyond - gap))
        position = position.at[self.l50].set(jnp.where(on, pivot + beyond, own))
        return position, -jnp.where(on, jnp.log(slope), 0).sum()

    def backward(self, position: np.ndarray, x: np.ndarray, edges: np.ndarray) -> np.ndarray:
        (pivot, gap, per_mm), own, position = edges, position[..., self.l50], position.copy()
        unit = np.where(per_mm > 0, per_mm * np.exp(x[..., self.width]), 1.0)
        # The last term keeps the pivot at 0, whatever the width.
        measured = sum(np.arcsinh(far / unit) for far in (own - pivot, own - pivot - gap, gap))
        position[..., self.l50] = np.where(per_mm > 0, measured, own)
        return position


def _arcsinh(x: Any) -> Any:
    """Write arcsinh in plain arithmetic, which XLA can keep within one kernel."""
    return jnp.sign(x) * jnp.log(jnp.abs(x) + jnp.sqrt(1 + x**2))
