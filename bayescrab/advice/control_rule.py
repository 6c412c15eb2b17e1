"""The sloping control rule of Tiers 1 to 4. Arrays run over draws."""

from collections.abc import Callable

import numpy as np

MSST = 0.5  # the minimum stock size threshold, as a share of B_MSY
_STEPS = 100
_TOLERANCE = 1e-9


def f_ratio(status: np.ndarray, alpha: float, beta: float) -> np.ndarray:
    """Give F_OFL / F_MSY for the directed fishery at a status of MMB / B_MSY."""
    return np.where(status <= beta, 0.0, np.minimum((status - alpha) / (1 - alpha), 1.0))


def status_level(status: np.ndarray, beta: float) -> np.ndarray:
    """Give the status level: a above B_MSY, c at or below beta, and b between."""
    return np.where(status > 1, "a", np.where(status > beta, "b", "c"))


def solve_rule(
    status_at: Callable[[np.ndarray], np.ndarray], draws: int, alpha: float, beta: float
) -> np.ndarray:
    """Find F_OFL / F_MSY, where status is measured after the catch that it allows.

    The fishery closes if status is at most beta with no directed fishing. Otherwise the slope
    applies, even in the narrow band where its own catch takes status just under beta.
    """
    closed = status_at(np.zeros(draws)) <= beta
    ratio = find_root(
        lambda x: f_ratio(status_at(x), alpha, alpha) - x, np.zeros(draws), np.ones(draws)
    )
    return np.where(closed, 0.0, ratio)


def find_root(
    function: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Find where a falling function crosses zero, or the nearer end if it does not.

    Every call evaluates all draws, which suits compiled functions (Anderson-Bjorck method).
    """
    a, b, fa, fb = low, high, function(low), function(high)
    at_end = (fa <= 0) | (fb >= 0)
    end = np.where(fa <= 0, low, high)
    for _ in range(_STEPS):
        done = at_end | ~(np.abs(fb) > _TOLERANCE)
        if done.all():
            break
        c = np.where(done, b, b - fb * (b - a) / np.where(done, 1, fb - fa))
        fc = function(c)
        shrink = 1 - fc / np.where(done, 1, fb)
        crossed = fc * fb < 0
        a, fa = (
            np.where(crossed, b, a),
            np.where(crossed, fb, fa * np.where(shrink > 0, shrink, 0.5)),
        )
        b, fb = c, fc
    return np.where(at_end, end, np.where(np.abs(fb) <= 1e3 * _TOLERANCE, b, np.nan))
