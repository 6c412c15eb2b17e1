"""Residuals of logistic-normal compositions, whose errors are known only as log ratios.

Bins that hold no crab have no logarithm. The likelihood leaves them out, and so do these.
"""

import numpy as np
from scipy.linalg import solve_triangular

from bayescrab.review.series import Series

_FLOOR = 1e-8  # on expected shares, as in the likelihood


def error_covariance(series: Series, row: int) -> np.ndarray:
    """Give the covariance (column, column) of a row's errors, at the posterior medians."""
    assert series.used is not None and series.correlation is not None
    member, size = np.divmod(np.arange(series.used.shape[1]), len(series.sizes))
    variance = series.used[row].sum() / np.median(series.spread[:, row])
    correlations = np.median(series.correlation[:, row]) ** np.abs(size - size[:, None])
    return variance * correlations * (member == member[:, None])


def centred_residuals(
    series: Series, observed: np.ndarray, expected: np.ndarray, spread: np.ndarray
) -> np.ndarray:
    """Give each bin's log error less its row's mean, in SDs. Arguments broadcast."""
    errors = _log_errors(observed, expected)
    residuals = np.full(errors.shape, np.nan)
    for row, seen in _rows(series):
        centring = np.eye(len(seen)) - 1 / len(seen)
        covariance = error_covariance(series, row)[np.ix_(seen, seen)]
        variance = np.diag(centring @ covariance @ centring)
        variance = variance * np.median(series.spread[:, row]) / spread[..., row, None]
        residuals[..., row, seen] = errors[..., row, seen] @ centring / np.sqrt(variance)
    return residuals


def one_step_ahead(series: Series) -> np.ndarray:
    """Give each bin's residual given the bins before it. The first bin has none."""
    errors = _log_errors(series.observed, series.fitted)
    residuals = np.full(errors.shape, np.nan)
    for row, seen in _rows(series):
        steps = np.diff(np.eye(len(seen)), axis=0)  # from errors to log ratios of neighbours
        covariance = steps @ error_covariance(series, row)[np.ix_(seen, seen)] @ steps.T
        factor = np.linalg.cholesky(covariance)
        residuals[row, seen[1:]] = solve_triangular(factor, steps @ errors[row, seen], lower=True)
    return residuals


def _log_errors(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.log(observed) - np.log(expected + _FLOOR)


def _rows(series: Series) -> list[tuple[int, np.ndarray]]:
    """List the rows that have a ratio, each with its columns that hold crab."""
    assert series.used is not None
    seen = (series.observed > 0) & series.used & (np.median(series.spread, 0) > 0)[:, None]
    return [(row, np.flatnonzero(x)) for row, x in enumerate(seen) if x.sum() > 1]
