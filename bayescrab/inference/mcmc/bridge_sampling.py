"""The posterior mass of the region that a run has sampled, by annealed bridge sampling.

Paths are annealed from the sampler's normal approximation to the posterior, and back from its
draws. Bennett's (1976) optimal bridge joins their weights (Meng and Wong, 1996; Neal, 2001). Each
path is too short to leave its mode, so two runs in modes far apart can be weighed against each
other.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from bayescrab.inference.mcmc.chains import Chains
from bayescrab.inference.mcmc.density import Density, Whitened

_PATHS, _TEMPERATURES, _LEAPFROGS = 96, 40, 4
_SHORTER = 0.7  # the step, relative to NUTS's
_LEAST = -1e12  # stands in for the log of a density of 0


class LogMass(NamedTuple):
    value: float
    error: float  # Monte Carlo


def log_mass(density: Density, chains: Chains, parameters: np.ndarray) -> LogMass:
    """Integrate the unnormalised posterior about the `chains`' draws (chain, draw, parameter)."""
    rng, at = np.random.default_rng([chains.seed, 5]), chains.metric
    draws = parameters.reshape(-1, parameters.shape[2])
    drawn = density.standardised(draws[np.linspace(0, len(draws) - 1, _PATHS).astype(int)], at)
    # Closer together near the normal, from which some paths begin on a cliff.
    powers, step = np.linspace(0, 1, _TEMPERATURES + 1) ** 1.5, _SHORTER * chains.step_size
    out = _annealed(density.whitened(at), rng.standard_normal(drawn.shape), powers, step, rng)
    back = -_annealed(density.whitened(at), drawn, powers[::-1], step, rng)

    def terms(log_ratio: float) -> np.ndarray:
        return expit([out - log_ratio, log_ratio - back])

    ends = min(out.min(), back.min()) - 1, max(out.max(), back.max()) + 1
    log_ratio = brentq(lambda x: np.subtract(*terms(x).sum(1)), *ends, maxiter=500)
    means = terms(log_ratio).mean(1) + 1e-100
    # The second form does not vanish when the two sets of paths fail to overlap.
    variance = max((terms(log_ratio).var(1) / means**2).sum(), (1 / means - 2).mean()) / _PATHS
    volume = np.linalg.slogdet(np.sqrt(2 * np.pi) * at.scale)[1]
    return LogMass(float(log_ratio + volume), float(np.sqrt(variance)))


def _annealed(
    density: Whitened, z: np.ndarray, powers: np.ndarray, step: float, rng: np.random.Generator
) -> np.ndarray:
    """Give the log weights of paths from `z`, through normal * (posterior / normal)^power."""

    def excess(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the log of the posterior over the normal, and its gradient."""
        values, gradients = density(z)
        values = np.fmax(values + 0.5 * (z**2).sum(1), _LEAST)
        return values, np.nan_to_num(gradients + z, posinf=0, neginf=0)

    def energy(z: np.ndarray, momentum: np.ndarray, tilt: np.ndarray) -> np.ndarray:
        return 0.5 * (z**2 + momentum**2).sum(1) - tilt

    (value, gradient), log_weight = excess(z), np.zeros(len(z))
    for before, power in pairwise(powers):
        log_weight += (power - before) * value
        # One step of Hamiltonian Monte Carlo. Sizes vary, so that a path on a cliff can move.
        size, momentum = step * rng.uniform(0.3, 1.3, (len(z), 1)), rng.standard_normal(z.shape)
        threshold = energy(z, momentum, power * value) + rng.exponential(size=len(z))
        moved, slope = z, gradient
        with np.errstate(all="ignore"):
            for _ in range(_LEAPFROGS):
                momentum = momentum + size / 2 * (power * slope - moved)
                moved = moved + size * momentum
                there, slope = excess(moved)
                momentum = momentum + size / 2 * (power * slope - moved)
            taken = energy(moved, momentum, power * there) < threshold
        z, gradient = (np.where(taken[:, None], *pair) for pair in ((moved, z), (slope, gradient)))
        value = np.where(taken, there, value)
    return log_weight
