"""Positions for the l50 of a logistic that is much narrower than a bin.

Such a curve is seen at one size only, so its l50 lies in a funnel about that `pivot`. A narrower
one still is free up to the next size, where it meets a cliff as steep as itself. So a position is
the sum of the arcsinh of its distances from the two sizes, in widths.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from bayescrab.inference.arrays import Array


class KnifeEdges(NamedTuple):
    """Each array has an entry for each logistic, in the l50's position before this change."""

    pivot: Array  # the nearest size
    gap: Array  # from there to the next size, on the side where the l50 roams
    per_mm: Array  # the change with a millimetre; 0 for a curve that is left alone

    def located(self, position: Any, width: Any) -> tuple[Any, Any]:
        """Give the l50s and the log Jacobian, given the widths in mm. Takes JAX arrays."""
        on = self.per_mm > 0
        unit = jnp.where(on, self.per_mm * width, 1.0)
        half = (jnp.where(on, position, 0.0) - _arcsinh(self.gap / unit)) / 2
        reach = jnp.sqrt((unit * jnp.cosh(half)) ** 2 + self.gap**2 / 4)
        beyond = self.gap / 2 + jnp.tanh(half) * reach
        slope = sum((unit**2 + x**2) ** -0.5 for x in (beyond, beyond - self.gap))
        return jnp.where(on, self.pivot + beyond, position), -jnp.where(on, jnp.log(slope), 0).sum()

    def measured(self, l50: np.ndarray, width: np.ndarray) -> np.ndarray:
        """Invert `located` for arrays (..., logistic)."""
        on, beyond = self.per_mm > 0, l50 - self.pivot
        unit = np.where(on, self.per_mm * width, 1.0)
        # The last term keeps the pivot at 0, whatever the width.
        position = sum(np.arcsinh(x / unit) for x in (beyond, beyond - self.gap, self.gap))
        return np.where(on, position, l50)


def _arcsinh(x: Any) -> Any:
    """Write arcsinh in plain arithmetic, which XLA can keep within one kernel."""
    return jnp.sign(x) * jnp.log(jnp.abs(x) + jnp.sqrt(1 + x**2))
