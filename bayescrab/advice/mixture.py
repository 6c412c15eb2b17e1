"""The distribution of a figure, from one run's draws or several runs', with Monte Carlo errors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from arviz_stats.base import array_stats
from scipy.optimize import brentq
from scipy.special import ndtr


def mean_mcse(draws: np.ndarray) -> float:
    """Give the Monte Carlo standard error of the mean of draws (chain, draw)."""
    return float(array_stats.mcse(draws, 0, 1, method="mean")) if np.ptp(draws) else 0.0


def chance_below(draws: np.ndarray, value: float, sigma_b: float = 0.0) -> np.ndarray:
    """Give each draw's chance of being below `value`, once multiplied by a lognormal.

    That has median 1 and log-scale SD `sigma_b`. It is integrated exactly, so adds no error.
    """
    if sigma_b == 0 or value <= 0:
        return 1.0 * (value > draws)
    with np.errstate(divide="ignore"):
        return ndtr((np.log(value) - np.log(draws)) / sigma_b)


@dataclass(frozen=True)
class Mixture:
    """Each run's draws (chain, draw) count for its weight, however many there are of them."""

    draws: Sequence[np.ndarray]
    weights: np.ndarray

    @classmethod
    def of(cls, draws: np.ndarray) -> "Mixture":
        return cls([draws], np.ones(1))

    def mcse(self, function: Callable[[np.ndarray], np.ndarray]) -> float:
        """Give the Monte Carlo standard error of a function's mean."""
        return float(np.linalg.norm(self.weights * [mean_mcse(function(x)) for x in self.draws]))

    def below(self, value: float, sigma_b: float = 0.0) -> float:
        return float(self.weights @ [chance_below(x, value, sigma_b).mean() for x in self.draws])

    def below_mcse(self, value: float, sigma_b: float = 0.0) -> float:
        return self.mcse(lambda x: chance_below(x, value, sigma_b))

    def quantile(self, probability: float, sigma_b: float = 0.0) -> float:
        pooled, sizes = np.concatenate(self.draws, axis=None), [x.size for x in self.draws]
        if sigma_b == 0 and len(sizes) == 1:
            return float(np.quantile(pooled, probability))
        if sigma_b == 0:
            each = np.repeat(self.weights / sizes, sizes)
            return float(np.quantile(pooled, probability, weights=each, method="inverted_cdf"))
        if self.weights @ [np.mean(x <= 0) for x in self.draws] >= probability:
            return 0.0
        low, high = np.log([pooled[pooled > 0].min(), pooled.max()]) + np.array([-10, 10]) * sigma_b
        return float(
            np.exp(brentq(lambda x: self.below(np.exp(x), sigma_b) - probability, low, high))
        )

    def quantile_mcse(self, probability: float, sigma_b: float = 0.0) -> float:
        """Give a quantile's Monte Carlo standard error, from that of its probability."""
        error = self.below_mcse(self.quantile(probability, sigma_b), sigma_b)
        if not np.isfinite(error):
            return np.nan
        low, high = np.clip([probability - error, probability + error], 1e-9, 1 - 1e-9)
        return (self.quantile(high, sigma_b) - self.quantile(low, sigma_b)) / 2

    def moments(self) -> tuple[float, float, float]:
        """Give the mean, and the variance within runs and between them."""
        means = np.array([x.mean() for x in self.draws])
        mean = float(self.weights @ means)
        within = float(self.weights @ [x.var() for x in self.draws])
        return mean, within, float(self.weights @ (means - mean) ** 2)
