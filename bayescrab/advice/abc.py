"""The acceptable biological catch, from draws of the OFL with shape (chain, draw)."""

import numpy as np
from arviz_stats.base import array_stats
from scipy.optimize import brentq
from scipy.special import ndtr

from bayescrab.spec.advice import Advice

TIER_5_BUFFER = 0.1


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


def buffer_mcse(ofl: np.ndarray, probability: float, sigma_b: float = 0.0) -> float:
    """Give the Monte Carlo standard error of 1 - `ofl_quantile` / median.

    The two come from the same draws, so much of their error cancels near a P* of 0.5.
    """

    def pull(p: float, sigma: float) -> tuple[float, np.ndarray]:
        """Give a quantile, and how far each draw moves it."""
        step = min(0.05, p / 2)
        low, catch, high = (ofl_quantile(ofl, x, sigma) for x in (p - step, p, p + step))
        return catch, overfishing_probability(ofl, catch, sigma) * (high - low) / (2 * step)

    (catch, on_catch), (median, on_median) = pull(probability, sigma_b), pull(0.5, 0.0)
    return mean_mcse((on_catch - on_median * catch / median) / median)


def abc(ofl: np.ndarray, advice: Advice) -> dict[str, float | None]:
    """Give the maximum and the buffered ABC, in the OFL's unit, with Monte Carlo errors."""
    median, median_mcse = float(np.median(ofl)), quantile_mcse(ofl, 0.5)
    pstar, sigma_b = advice.pstar, advice.sigma_b
    share = share_mcse = None  # of a median OFL of 0
    if advice.tier == 5:
        share, share_mcse = TIER_5_BUFFER, 0.0
        maximum, maximum_mcse = (1 - share) * median, (1 - share) * median_mcse
    else:
        maximum, maximum_mcse = (
            ofl_quantile(ofl, pstar, sigma_b),
            quantile_mcse(ofl, pstar, sigma_b),
        )
        if maximum > median:  # sigma_b can do this to a skewed OFL, but no ABC may exceed the OFL
            maximum, maximum_mcse = median, median_mcse
        if median:
            share, share_mcse = 1 - maximum / median, buffer_mcse(ofl, pstar, sigma_b)
    buffered = min((1 - advice.buffer) * median, maximum)
    exceeds = overfishing_probability(ofl, buffered, sigma_b)
    return {
        "pstar": None if advice.tier == 5 else pstar,
        "sigma_b": sigma_b,
        "maximum": maximum,
        "maximum_mcse": maximum_mcse,
        "pstar_buffer": share,
        "pstar_buffer_mcse": share_mcse,
        "buffer": advice.buffer,
        "buffered": buffered,
        "buffered_mcse": maximum_mcse if buffered == maximum else (1 - advice.buffer) * median_mcse,
        "implied_pstar": float(exceeds.mean()),
        "implied_pstar_mcse": mean_mcse(exceeds),
    }
