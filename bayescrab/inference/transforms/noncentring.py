"""A change of variables that takes the funnel out of deviations whose SD is estimated.

Where the data say little, deviations shrink with their SD and are best sampled in units of it
(non-centred). Where the data say much, they do not (centred). Most vectors have both: the data fix
the long swings of a walk, but not its single steps. So each independent combination of the
deviations is standardised as if prior and likelihood were normal, by the share of its precision
that comes from the prior (after Papaspiliopoulos, Roberts and Skold, 2007).
"""

from typing import Any, NamedTuple

import numpy as np

from bayescrab.inference.arrays import Array
from bayescrab.inference.hints import Variance

_LEANING = 1.25  # estimated shares scatter, and one that is too low does the more harm


class Noncentring(NamedTuple):
    """The combinations of one `Variance`'s deviations, as they are at a typical SD."""

    log_sd: Array  # (1,)
    combine: Array  # (deviation, combination)
    split: Array  # its inverse
    mean: Array  # (combination,)
    prior_share: Array  # (combination,): of the posterior precision; 0 leaves it centred

    def _change(self, log_sd: Any, xp: Any) -> tuple[Any, Any]:
        """Give each combination's posterior mean at this prior SD, and its SD's relative size.

        Above the typical SD, the exact form would be too sensitive to an error in `prior_share`,
        so a power law continues it.
        """
        ratio = xp.clip(log_sd - self.log_sd, -50, 50)
        below, above = xp.minimum(ratio, 0), self.prior_share * xp.maximum(ratio, 0)
        shrinkage = 1 / (1 + self.prior_share * xp.expm1(-2 * below))
        return self.mean * (shrinkage + 2 * above), xp.sqrt(shrinkage) * xp.exp(above)

    def forward(self, standardised: Any, log_sd: Any, xp: Any) -> tuple[Any, Any]:
        """Give the deviations and the log Jacobian."""
        mean, factor = self._change(log_sd, xp)
        combined = mean + factor * (standardised @ self.combine - self.mean)
        return combined @ self.split, xp.log(factor).sum()

    def backward(self, deviations: np.ndarray, log_sd: np.ndarray) -> np.ndarray:
        mean, factor = self._change(log_sd, np)
        return (self.mean + (deviations @ self.combine - mean) / factor) @ self.split


def centred(variance: Variance) -> Noncentring:
    """Leave the deviations as they are."""
    count = len(variance.deviations)
    return Noncentring(np.zeros(1), np.eye(count), np.eye(count), *np.zeros((2, count)))


def fit_noncentring(variance: Variance, mean: np.ndarray, steps: np.ndarray) -> Noncentring:
    """Fit to a normal approximation: parameters = mean + z @ steps, with z standard normal."""
    held = np.linalg.qr(steps[:, [variance.sd, *variance.given]])[0]
    conditional = (steps - held @ (held.T @ steps))[:, variance.deviations]
    if variance.sum_to_zero:
        conditional = conditional - conditional.mean(1, keepdims=True)
    rho, count = variance.autocorrelation, len(variance.deviations)
    # Under the prior, these innovations are independent.
    innovate = np.eye(count) - (mean[rho] if isinstance(rho, int) else rho) * np.eye(count, k=1)
    log_sd = variance.log_sd(mean, np)
    relative = conditional @ innovate / np.exp(log_sd)
    shares, directions = np.linalg.eigh(relative.T @ relative)
    combine = innovate @ directions
    return Noncentring(
        log_sd,
        combine,
        np.linalg.inv(combine),
        mean[variance.deviations] @ combine,
        np.clip(_LEANING * shares, 0, 1),
    )
