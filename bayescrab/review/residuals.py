"""Pearson and one-step-ahead (OSA) residuals. Both ignore a series' `weight` in its variance."""

from typing import Any

import numpy as np
from scipy import stats

from bayescrab.review import log_ratios
from bayescrab.review.series import Series

# A forecast is made only if its precision is this many times its own Monte Carlo error.
_SIGNAL = 5.0
# Most catches have their own F and no forecast at all, so slow chains must not conjure one up.
_LEAST_FOR_CATCH = 0.25
_TINY = 1e-300


def pearson(
    series: Series, observed: np.ndarray, expected: np.ndarray, spread: np.ndarray
) -> np.ndarray:
    """Give residuals in SDs; for lognormal and logistic-normal data, on the log scale."""
    with np.errstate(all="ignore"):
        if series.likelihood == "lognormal":
            return np.log(observed / expected) / spread
        if series.likelihood == "gamma":
            return (observed - expected) / np.sqrt(expected * spread)
        if series.likelihood == "binomial":
            return (observed - expected) / np.sqrt(expected * (1 - expected) / spread)
        if series.likelihood == "logistic_normal":
            return log_ratios.centred_residuals(series, observed, expected, spread)
        variance = expected * (1 - expected) / series.effective_size(spread)[..., None]
        counted = series.used & (variance > 0) & np.isfinite(variance)
        return np.where(counted, (observed - expected) / np.sqrt(variance), np.nan)


def pearson_residuals(series: Series) -> np.ndarray:
    """Give the data's Pearson residuals about the fitted values."""
    return pearson(series, series.observed, series.fitted, np.median(series.spread, 0))


def osa_residuals(series: Series, rng: np.random.Generator) -> np.ndarray:
    """Give residuals that are independent and standard normal if the model is right.

    NaN marks an observation that cannot be forecast, or a bin that the others determine.
    """
    spread = np.median(series.spread, 0)
    if series.likelihood == "lognormal":
        return _forecast(series, spread)
    if series.likelihood == "gamma":
        fitted = stats.gamma(np.maximum(series.fitted / spread, 1e-4), scale=spread)
        return _normal_score(fitted.cdf(series.observed), fitted.sf(series.observed))
    if series.likelihood == "binomial":
        crab = np.maximum(np.rint(spread), 1)
        return _count_score(stats.binom(crab, series.fitted), np.rint(crab * series.observed), rng)
    if series.likelihood == "logistic_normal":
        return log_ratios.one_step_ahead(series)
    return _bin_by_bin(series, spread, rng)


def _forecast(series: Series, sd: np.ndarray) -> np.ndarray:
    """Compare each row with its forecast from the series' earlier rows and all other data.

    The posterior of the expected values is taken as Gaussian, and the rows are divided out of it
    from the last to the first: a Kalman filter run backwards. A row that cannot be forecast stays
    in, as if it had come first.
    """
    y, draws = np.log(series.observed), np.log(series.expected)
    least = _LEAST_FOR_CATCH if series.part == "catch" else 0.0
    mean, covariance = draws.mean(0), np.atleast_2d(np.cov(draws.T))
    sampled, mixture = covariance, np.eye(len(y))  # follow how the draws' noise is magnified
    residuals = np.full(len(y), np.nan)
    for row in reversed(range(len(y))):
        precision, column = series.weight[row] / sd[row] ** 2, covariance[:, row]
        from_others = 1 - precision * column[row]  # share of the information about this row
        error = np.sqrt(2 / len(draws)) * precision * (mixture[row] @ sampled @ mixture[row])
        if from_others > max(least, _SIGNAL * error):
            gain = column * precision / from_others
            mean = mean - gain * (y[row] - mean[row])
            covariance = covariance + np.outer(gain, column)
            mixture = mixture + np.outer(gain, mixture[row])
            residuals[row] = (y[row] - mean[row]) / np.sqrt(covariance[row, row] + sd[row] ** 2)
    return residuals


def _bin_by_bin(series: Series, spread: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Give each bin's quantile residual, given the bins before it, at the fitted composition."""

    def onward(x: np.ndarray) -> np.ndarray:
        return np.cumsum(x[:, ::-1], 1)[:, ::-1]

    assert series.used is not None
    used = series.used
    shares, p = (x * used for x in (series.observed, np.maximum(series.fitted, 1e-12)))
    shares, p = (x / np.maximum(x.sum(1, keepdims=True), _TINY) for x in (shares, p))
    later = np.pad(onward(p)[:, 1:], ((0, 0), (0, 1)))
    free = used & (later > 0) & (spread[:, None] > 0)
    alpha, beta = spread[:, None] * p, spread[:, None] * later
    residuals = np.full(shares.shape, np.nan)
    if series.likelihood == "dirichlet":
        free &= onward(shares) > 0
        # A zero is impossible under a Dirichlet; the likelihood adds the same constant.
        x = np.clip(shares[free] / onward(shares)[free], 1e-10, 1 - 1e-10)
        law = stats.beta(alpha[free], beta[free])
        residuals[free] = _normal_score(law.cdf(x), law.sf(x))
        return residuals
    overdispersed = series.likelihood == "dirichlet_multinomial"
    crab = np.maximum(np.rint(series.sample_size if overdispersed else spread), 1)  # type: ignore[arg-type]
    # Rounding the running total to whole crab keeps the sample size.
    left = np.rint(crab[:, None] * onward(shares))
    counts = -np.diff(left, append=0)
    free &= left > 0
    if overdispersed:
        law = stats.betabinom(left[free], alpha[free], beta[free])
    else:
        law = stats.binom(left[free], p[free] / (p + later)[free])
    residuals[free] = _count_score(law, counts[free], rng)
    return residuals


def _count_score(law: Any, counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Counts are discrete, so each takes a random place within its own probability under `law`."""
    mass, place = law.pmf(counts), rng.random(len(counts))
    return _normal_score(law.cdf(counts - 1) + place * mass, law.sf(counts) + (1 - place) * mass)


def _normal_score(below: np.ndarray, above: np.ndarray) -> np.ndarray:
    """Use the smaller tail, which rounding has not spoilt."""
    tail = np.maximum(np.minimum(below, above), _TINY)
    return np.where(below < above, 1, -1) * stats.norm.ppf(tail)
