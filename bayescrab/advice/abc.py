"""The acceptable biological catch, from draws of the OFL with shape (chain, draw)."""

import numpy as np
from arviz_stats.base import array_stats
from scipy.optimize import brentq
from scipy.special import ndtr

from bayescrab.spec.advice import Advice


def overfishing_probability(ofl: np.ndarray, catch: float, sigma_b: float = 0.0) -> np.ndarray:
    """Give each draw's chance that `catch` exceeds the true OFL.

    The lognormal of `sigma_b` is integrated exactly, so it adds no Monte Carlo error.
    """
    if sigma_b == 0 or catch <= 0:
        return 1.0 * (catch > ofl)
    with np.errstate(divide="ignore"):
        return ndtr((np.log(catch) - np.log(ofl)) / sigma_b)


def ofl_quantile(ofl: np.ndarray, probability: float, sigma_b: float = 0.0) -> float:
    """Give the catch that exceeds the true OFL with this probability."""
    if sigma_b == 0:
        return float(np.quantile(ofl, probability))
    if np.mean(ofl <= 0) >= probability:
        return 0.0
    low, high = np.log([ofl[ofl > 0].min(), ofl.max()]) + np.array([-10, 10]) * sigma_b
    return float(
        np.exp(
            brentq(
                lambda x: overfishing_probability(ofl, np.exp(x), sigma_b).mean() - probability,
                low,
                high,
            )
        )
    )


def mean_mcse(draws: np.ndarray) -> float:
    """Give the Monte Carlo standard error of a mean."""
    return float(array_stats.mcse(draws, 0, 1, method="mean")) if np.ptp(draws) else 0.0


def quantile_mcse(ofl: np.ndarray, probability: float, sigma_b: float = 0.0) -> float:
    """Give the Monte Carlo standard error of `ofl_quantile`, from that of its probability."""
    catch = ofl_quantile(ofl, probability, sigma_b)
    error = mean_mcse(overfishing_probability(ofl, catch, sigma_b))
    if not np.isfinite(error):
        return np.nan
    low, high = np.clip([probability - error, probability + error], 1e-9, 1 - 1e-9)
    return (ofl_quantile(ofl, high, sigma_b) - ofl_quantile(ofl, low, sigma_b)) / 2


def abc(ofl: np.ndarray, advice: Advice) -> dict[str, float | None]:
    """Give the maximum and the buffered ABC, in the OFL's unit, with Monte Carlo errors."""
    median = float(np.median(ofl))
    maximum = ofl_quantile(ofl, advice.pstar, advice.sigma_b)
    maximum_mcse = quantile_mcse(ofl, advice.pstar, advice.sigma_b)
    buffered = min((1 - advice.buffer) * median, maximum)
    exceeds = overfishing_probability(ofl, buffered, advice.sigma_b)
    return {
        "pstar": advice.pstar,
        "sigma_b": advice.sigma_b,
        "maximum": maximum,
        "maximum_mcse": maximum_mcse,
        "pstar_buffer": 1 - maximum / median if median else None,
        "buffer": advice.buffer,
        "buffered": buffered,
        "buffered_mcse": maximum_mcse
        if buffered == maximum
        else (1 - advice.buffer) * quantile_mcse(ofl, 0.5),
        "implied_pstar": float(exceeds.mean()),
        "implied_pstar_mcse": mean_mcse(exceeds),
    }
