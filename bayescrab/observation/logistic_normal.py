"""The logistic-normal distribution of compositions (Francis 2014, Fisheries Research 151: 70-84).

A composition is its expectation times exp(error), scaled to sum to 1. The errors are a stationary
AR(1) over size, and independent between joined series. Their variance is bins / n, which is about
that of a multinomial's log shares with sample size n.
"""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

_FLOOR = 1e-8  # on expected shares


def log_density(
    used: np.ndarray, bins: int, x: Tensor, p: Tensor, n: Tensor, correlation: Tensor
) -> Tensor:
    """Give each row's log density. `used` is (row, column), and each series has `bins` columns.

    A share of 0 has no logarithm. The density is that of the other shares relative to each other,
    which is again logistic-normal.
    """
    seen, columns = (x > 0) & used, np.arange(used.shape[1])
    earlier = (columns < columns[:, None]) & (columns // bins == columns[:, None] // bins)
    previous = pt.where(seen[..., None, :] & earlier, columns, -1).max(-1)
    follows = seen & (previous >= 0)
    gap = pt.where(follows, columns - previous, 1)
    rho = follows * correlation[..., None] ** gap
    variance = (used.sum(1) / n)[..., None] * (1 - rho**2)  # given the previous bin's error
    log_x = pt.log(pt.where(seen, x, 1.0))
    error = log_x - pt.log(p + _FLOOR)
    innovation = error - rho * pt.take_along_axis(error, pt.maximum(previous, 0), -1)
    # The errors are known only up to a constant, which is integrated out.
    weight, level = seen / variance, 1 - rho
    information, score = (weight * level**2).sum(-1), (weight * level * innovation).sum(-1)
    squares = (weight * innovation**2).sum(-1) - score**2 / information
    log_determinant = (seen * pt.log(2 * np.pi * variance)).sum(-1)
    return -0.5 * (squares + log_determinant + pt.log(information / (2 * np.pi))) - log_x.sum(-1)


def draw(
    used: np.ndarray,
    bins: int,
    p: np.ndarray,
    n: np.ndarray,
    correlation: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw compositions (..., row, column)."""
    errors = rng.standard_normal(np.broadcast(p, n[..., None]).shape)
    for column in range(errors.shape[-1]):
        if column % bins:
            errors[..., column] *= np.sqrt(1 - correlation**2)
            errors[..., column] += correlation * errors[..., column - 1]
    logs = np.log(p + _FLOOR) + errors * np.sqrt(used.sum(1) / n)[..., None]
    shares = used * np.exp(logs - logs.max(-1, keepdims=True))
    return shares / shares.sum(-1, keepdims=True)
