"""The unbounded space in which we optimise and sample. No choice here changes the posterior.

A logit bends a parameter's whole range, and so curves the narrow ridges that these models have.
Our map is the identity except within about `softness` of a bound, which we set to the
parameter's posterior SD: linear where that is possible, and logit-like where it is not.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from bayescrab.graph.base import Graph

_FAR = 1e12  # stands in for an infinite bound


class Space:
    """Maps positions to parameters. Along a ridge, a position holds mean + deviation."""

    def __init__(self, graph: Graph) -> None:
        parameters = graph.parameters
        self.lower, self.upper = np.clip([parameters.lower, parameters.upper], -_FAR, _FAR)
        self.ridges = graph.ridges
        bounded = np.isfinite(parameters.upper - parameters.lower)
        self.width = np.where(
            bounded, self.upper - self.lower, 10 * (np.abs(parameters.start) + 0.1)
        )

    def _bounds(self, position: Any, xp: Any) -> tuple[Any, Any]:
        """Given the sums, a ridge's mean is bounded by its deviations' bounds as well as its own."""
        lower, upper = self.lower, self.upper
        for mean, sums in self.ridges:
            own = np.arange(len(self.lower)) == mean
            lower = xp.where(
                own, xp.maximum(lower, (position[sums] - self.upper[sums]).max()), lower
            )
            upper = xp.where(
                own, xp.minimum(upper, (position[sums] - self.lower[sums]).min()), upper
            )
        for _, sums in self.ridges:
            own = np.isin(np.arange(len(self.lower)), sums)
            lower, upper = xp.where(own, -_FAR, lower), xp.where(own, _FAR, upper)
        return lower, upper

    def constrain(self, position: Any, softness: Any) -> tuple[Any, Any]:
        """Give the parameters at a position, and the log Jacobian. Takes JAX arrays."""
        lower, upper = self._bounds(position, jnp)
        below, above = (lower - position) / softness, (position - upper) / softness
        raised, lowered = jax.nn.softplus(below), jax.nn.softplus(above)
        # Measured from the nearer bound once outside it, so that rounding cannot cross the bound.
        x = jnp.where(
            below > 0,
            lower + softness * (jax.nn.softplus(-below) - lowered),
            jnp.where(
                above > 0,
                upper - softness * (jax.nn.softplus(-above) - raised),
                position + softness * (raised - lowered),
            ),
        )
        log_jacobian = jnp.log(-jnp.expm1((lower - upper) / softness)) - raised - lowered
        for mean, sums in self.ridges:
            x = x.at[sums].add(-x[mean])
        return x, log_jacobian.sum()

    def unconstrain(self, x: np.ndarray, softness: np.ndarray) -> np.ndarray:
        """Give the position of parameters, which are first moved just inside their bounds."""
        x = np.array(x)
        for mean, sums in self.ridges:
            x[sums] += x[mean]
        lower, upper = self._bounds(x, np)
        inside = 1e-10 * softness
        gaps = (np.maximum(gap, inside) / softness for gap in (x - lower, upper - x))
        from_lower, from_upper = (np.log(-np.expm1(-gap)) for gap in gaps)
        return x + softness * (from_lower - from_upper)
