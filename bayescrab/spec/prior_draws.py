"""A parameter's own prior within its bounds, as a table of masses and as draws."""

from typing import Any

import numpy as np
from scipy import stats

from bayescrab.spec.parameter import Prior
from bayescrab.spec.scalars import Scalar

_CELLS = 2000
_TAIL = 1e-9  # of an unbounded prior, left off each end of its grid


def prior_grid(scalar: Scalar, prior: Prior) -> tuple[np.ndarray, np.ndarray]:
    """Give even cells' midpoints, on the scale of estimation, and a prior's mass in each."""
    density = _scipy_distribution(prior, scalar)
    lower, upper = scalar.lower, scalar.upper
    if density is not None:
        ends = density.ppf([_TAIL, 1 - _TAIL])
        if scalar.log_scale:
            ends = np.log(np.maximum(ends, _TAIL * abs(ends[1])))
        if ends[0] < upper and ends[1] > lower:
            lower, upper = max(lower, ends[0]), min(upper, ends[1])
    grid = lower + (upper - lower) * (np.arange(_CELLS) + 0.5) / _CELLS
    if density is None:
        return grid, np.full(_CELLS, 1 / _CELLS)
    log_mass = density.logpdf(np.exp(grid) if scalar.log_scale else grid) + scalar.jacobian * grid
    mass = np.exp(log_mass - log_mass.max())
    return grid, mass / mass.sum()


def draw_own_prior(scalar: Scalar, rng: np.random.Generator, size: Any = None) -> np.ndarray:
    """Draw from a parameter's prior within its bounds, on the scale on which it is estimated."""
    density = _scipy_distribution(scalar.prior, scalar)
    if density is None:
        return np.asarray(rng.uniform(scalar.lower, scalar.upper, size))
    if scalar.log_scale and not scalar.jacobian:  # not a density of the natural value
        grid, mass = prior_grid(scalar, scalar.prior)
        return rng.choice(grid, size, p=mass) + np.diff(grid[:2])[0] * rng.uniform(-0.5, 0.5, size)
    ends = np.array([scalar.lower, scalar.upper])
    least, most = density.cdf(np.exp(ends) if scalar.log_scale else ends)
    x = density.ppf(rng.uniform(least, most, size))
    return np.clip(np.log(x) if scalar.log_scale else x, *ends)


def _scipy_distribution(prior: Prior, scalar: Scalar) -> Any:
    match prior.dist:
        case "Normal":
            return stats.norm(prior.mu, prior.sigma)
        case "LogNormal":
            return stats.lognorm(prior.sigma, scale=prior.median)
        case "Gamma":
            return stats.gamma(prior.alpha, scale=1 / (prior.beta or 1))
        case "Beta":
            lower, upper = scalar.owner.bounds or (0, 1)
            return stats.beta(prior.alpha, prior.beta, lower, upper - lower)
    return None
