"""The sloping control rule of Tiers 1 to 4. Arrays run over draws."""

from collections.abc import Callable

import numpy as np

MSST = 0.5  # the minimum stock size threshold, as a share of B_MSY
_STEPS = 100
_TOLERANCE = 1e-9
_ABOVE_BETA = 10 * _TOLERANCE  # so that a search's error never leaves an open fishery in level c


def f_ratio(status: np.ndarray, alpha: float, beta: float) -> np.ndarray:
    """Give F_OFL / F_MSY for the directed fishery at a status of MMB / B_MSY."""
    return np.where(status <= beta, 0.0, np.minimum((status - alpha) / (1 - alpha), 1.0))


def status_level(status: np.ndarray, beta: float, fished: np.ndarray | bool = False) -> np.ndarray:
    """Give the status level: a above B_MSY, c at or below beta, and b between.

    A stock in areas can be at or below beta with one area still `fished`. It is then in level b.
    """
    return np.where(status > 1, "a", np.where((status > beta) | fished, "b", "c"))


def solve_rule(
    status_at: Callable[[np.ndarray], np.ndarray], draws: int, alpha: float, beta: float
) -> np.ndarray:
    """Find F_OFL / F_MSY, where status is measured after the catch that it allows.

    The rule jumps at beta, so in a narrow band above it the slope's own catch would take status
    under beta. There F is that which leaves status at beta. Below the band it is 0.
    """
    none = np.zeros(draws)
    on_slope = find_root(lambda x: f_ratio(status_at(x), alpha, alpha) - x, none, np.ones(draws))
    return find_root(lambda x: status_at(x) - beta - _ABOVE_BETA, none, on_slope)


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
