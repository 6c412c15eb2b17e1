"""Yield and spawning biomass per recruit, and the F that meets a target. Arrays run over draws."""

from collections.abc import Callable

import numpy as np

from bayescrab.advice.control_rule import find_root
from bayescrab.advice.forecast import Forecast, Year
from bayescrab.advice.reference_years import Biology, Past

MOST_F = 1e4  # per year; a target that needs more cannot be reached
_STEP = 1e-4  # in F, for the slope of yield
_SLOPE_DIGITS = 1e-2  # scales the slope, so that its rounding error is within the root's tolerance


def sex_ratio(forecast: Forecast, past: Past[np.ndarray]) -> np.ndarray:
    """Give each sex's share (draw, sex) of the recruits of the reference years."""
    mean = forecast.mean_recruits(past)
    return mean / mean.sum(1, keepdims=True)


def per_recruit(
    forecast: Forecast, biology: Biology[np.ndarray], past: Past[np.ndarray], f: np.ndarray | None
) -> Year:
    """Give the equilibrium of one recruit a year, at a directed F or (None) with no fleet."""
    by_fleet = np.zeros_like(past.mean_f) if f is None else forecast.scaled_f(past, f)
    return forecast.equilibrium(biology, by_fleet, sex_ratio(forecast, past))


def f_at_spr(
    forecast: Forecast, biology: Biology[np.ndarray], past: Past[np.ndarray], spr: float
) -> np.ndarray:
    """Give the directed F that leaves this share of the unfished MMB per recruit."""
    target = spr * per_recruit(forecast, biology, past, None).mmb

    def excess(f: np.ndarray) -> np.ndarray:
        mmb = per_recruit(forecast, biology, past, f).mmb
        return np.log((mmb / target + 0.1) / 1.1)  # finite even if nothing survives

    return _f_where_zero(excess, len(target))


def f_0_1(forecast: Forecast, biology: Biology[np.ndarray], past: Past[np.ndarray]) -> np.ndarray:
    """Give the directed F at which retained yield per recruit has a tenth of its first slope."""

    def slope(f: np.ndarray) -> np.ndarray:
        low, high = (
            per_recruit(forecast, biology, past, x).retained.sum(1)
            for x in (np.maximum(f - _STEP, 0), f + _STEP)
        )
        return (high - low) / (np.minimum(f, _STEP) + _STEP)

    draws = len(past.mean_f)
    first = np.maximum(slope(np.zeros(draws)), 1e-300)  # a fishery may land nothing
    return _f_where_zero(lambda f: _SLOPE_DIGITS * (slope(f) / first - 0.1), draws)


def _f_where_zero(falling: Callable[[np.ndarray], np.ndarray], draws: int) -> np.ndarray:
    # Equilibria are close to straight lines in x = F / (1 + F).
    most = np.full(draws, MOST_F / (1 + MOST_F))
    x = find_root(lambda x: falling(x / (1 - x)), np.zeros(draws), most)
    return x / (1 - x)
