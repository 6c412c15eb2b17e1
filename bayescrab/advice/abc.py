"""The acceptable biological catch, from the distribution of the OFL."""

import numpy as np

from bayescrab.advice.mixture import Mixture, chance_below
from bayescrab.spec.advice import Advice

TIER_5_BUFFER = 0.1
_SETTINGS = ("pstar", "sigma_b", "buffer")


def abc(draws: np.ndarray | Mixture, advice: Advice) -> dict[str, float | None]:
    """Give the maximum and the buffered ABC, in the OFL's unit, with Monte Carlo errors.

    For a model that gives no ABC, all but the settings are None.
    """
    ofl = draws if isinstance(draws, Mixture) else Mixture.of(draws)
    median, median_mcse = ofl.quantile(0.5), ofl.quantile_mcse(0.5)
    pstar, sigma_b = advice.pstar, advice.sigma_b
    share = share_mcse = None  # of a median OFL of 0
    if advice.tier == 5:
        share, share_mcse = TIER_5_BUFFER, 0.0
        maximum, maximum_mcse = (1 - share) * median, (1 - share) * median_mcse
    else:
        maximum, maximum_mcse = ofl.quantile(pstar, sigma_b), ofl.quantile_mcse(pstar, sigma_b)
        if maximum > median:  # sigma_b can do this to a skewed OFL, but no ABC may exceed the OFL
            maximum, maximum_mcse = median, median_mcse
        if median:
            share, share_mcse = 1 - maximum / median, _buffer_mcse(ofl, pstar, sigma_b)
    buffered = min((1 - advice.buffer) * median, maximum)
    figures = {
        "pstar": None if advice.tier == 5 else pstar,
        "sigma_b": sigma_b,
        "maximum": maximum,
        "maximum_mcse": maximum_mcse,
        "pstar_buffer": share,
        "pstar_buffer_mcse": share_mcse,
        "buffer": advice.buffer,
        "buffered": buffered,
        "buffered_mcse": maximum_mcse if buffered == maximum else (1 - advice.buffer) * median_mcse,
        "implied_pstar": ofl.below(buffered, sigma_b),
        "implied_pstar_mcse": ofl.below_mcse(buffered, sigma_b),
    }
    return {key: x if advice.abc or key in _SETTINGS else None for key, x in figures.items()}


def abc_share(buffered: float | None, ofl: float, buffer: float) -> float:
    """Give the share of another OFL that would be its ABC, from one OFL and its buffered ABC."""
    return buffered / ofl if ofl and buffered is not None else 1 - buffer


def _buffer_mcse(ofl: Mixture, pstar: float, sigma_b: float) -> float:
    """Give the Monte Carlo standard error of 1 - the P* quantile / the median.

    The two come from the same draws, so much of their error cancels near a P* of 0.5.
    """

    def with_slope(p: float, sigma: float) -> tuple[float, float]:
        step = min(0.05, p / 2)
        low, quantile, high = (ofl.quantile(x, sigma) for x in (p - step, p, p + step))
        return quantile, (high - low) / (2 * step)

    (catch, on_catch), (median, on_median) = with_slope(pstar, sigma_b), with_slope(0.5, 0.0)

    def pull(draws: np.ndarray) -> np.ndarray:
        shared = chance_below(draws, median) * on_median * catch / median
        return (chance_below(draws, catch, sigma_b) * on_catch - shared) / median

    return ofl.mcse(pull)
