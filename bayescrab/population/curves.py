"""Proportions at size, on the log scale. Parameters have shape (period, 1) and sizes (size,)."""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor
from scipy.interpolate import CubicSpline

_JOIN_SLOPE = 5.0  # per mm: how sharply a normal limb hands over to the plateau
_LOG_ZERO = -100.0


def _log_sigmoid(x: Tensor) -> Tensor:
    return -pt.softplus(-x)


def _limb(distance: Tensor, width: Tensor) -> Tensor:
    """A half normal at positive distances from the peak, joined smoothly to 1 on the other side."""
    joined = _JOIN_SLOPE * distance
    return pt.logaddexp(_log_sigmoid(joined) - 0.5 * (distance / width) ** 2, _log_sigmoid(-joined))


def logistic(size: np.ndarray, l50: Tensor, width: Tensor) -> Tensor:
    return _log_sigmoid((size - l50) / width)


def logistic_rate(size: np.ndarray, l50: Tensor, slope: Tensor) -> Tensor:
    return logistic(size, l50, 1 / slope)


def logistic95(size: np.ndarray, l50: Tensor, l95: Tensor) -> Tensor:
    return logistic(size, l50, (l95 - l50) / np.log(19))


def logistic_slope(size: np.ndarray, slope: Tensor) -> Tensor:
    return _log_sigmoid(slope * (size - size[-1]) + np.log(999))


def declining_logistic(
    size: np.ndarray, l50: Tensor, slope: Tensor, values: Tensor | None = None
) -> Tensor:
    curve = logistic(size, l50, -1 / slope)
    if values is None:
        return curve
    return pt.concatenate([pt.log(values), curve[:, values.type.shape[1] :]], axis=1)


def declining_logistic_cv(size: np.ndarray, l50: Tensor, cv: Tensor) -> Tensor:
    return logistic(size, l50, -l50 * cv)


def ascending_normal(size: np.ndarray, width: Tensor, peak: Tensor) -> Tensor:
    return _limb(peak - size, width)


def double_normal_plateau(
    size: np.ndarray, width: Tensor, peak: Tensor, descending_width: Tensor, descending_peak: Tensor
) -> Tensor:
    return _limb(peak - size, width) + _limb(size - descending_peak, descending_width)


def double_normal(
    size: np.ndarray, width: Tensor, peak: Tensor, descending_width: Tensor
) -> Tensor:
    return double_normal_plateau(size, width, peak, descending_width, peak)


def double_normal_share(
    size: np.ndarray,
    width: Tensor,
    peak: Tensor,
    descending_width: Tensor,
    share: Tensor,
    top: Tensor,
) -> Tensor:
    return double_normal_plateau(size, width, peak, descending_width, peak + share * (top - peak))


def stacked_logistic(
    size: np.ndarray,
    share: Tensor,
    l50: Tensor,
    width: Tensor,
    second_l50: Tensor,
    second_width: Tensor,
) -> Tensor:
    first, second = logistic(size, l50, width), logistic(size, second_l50, second_width)
    return pt.log(share * pt.exp(first) + (1 - share) * pt.exp(second))


def by_bin(size: np.ndarray, values: Tensor) -> Tensor:
    given = values.type.shape[1]
    log_values = pt.log(values)
    return (
        log_values
        if given == len(size)
        else log_values[:, np.minimum(np.arange(len(size)), given - 1)]
    )


def logit_by_bin(size: np.ndarray, first_bin: int, values: Tensor) -> Tensor:
    given = values.type.shape[1]
    position = np.arange(len(size)) - (first_bin - 1)
    within = _log_sigmoid(values)[:, np.clip(position, 0, given - 1)]
    return pt.where(position < 0, _LOG_ZERO, pt.where(position < given, within, 0.0))


def spline(size: np.ndarray, knots: list[float], values: Tensor) -> Tensor:
    # With fixed knots a spline is linear in its values.
    return pt.log(values) @ CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(size).T


def spline_flat_ends(size: np.ndarray, knots: list[float], values: Tensor) -> Tensor:
    return spline(np.clip(size, knots[0], knots[-1]), knots, values)


LOG_CURVES: dict[str, Callable[..., Tensor]] = {
    form.__name__: form  # type: ignore[misc]
    for form in (
        logistic, logistic95, logistic_slope, declining_logistic, declining_logistic_cv,
        ascending_normal, double_normal, double_normal_plateau, double_normal_share,
        stacked_logistic, logistic_rate, by_bin, logit_by_bin, spline, spline_flat_ends,
    )
}  # fmt: skip
