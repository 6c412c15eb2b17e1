"""How well each series is fitted: SDNR, runs tests, Francis weights and predictive checks."""

from math import comb
from typing import NamedTuple

import numpy as np

from bayescrab.review.log_ratios import error_covariance
from bayescrab.review.residuals import pearson, pearson_residuals
from bayescrab.review.series import Series, quantiles

# One crab in a bin that expects fewer than this has a Pearson residual that swamps all the others.
_LEAST_CRAB = 0.01


class FitStatistics(NamedTuple):
    """docs/review.md defines each. NaN marks one that does not apply."""

    part: str
    series: str
    observations: int
    weight: float
    sdnr: float
    osa_sdnr: float
    runs_p: float
    francis_weight: float
    predictive_p: float
    posterior_coverage: float
    prior_coverage: float


def _counted(series: Series) -> np.ndarray:
    """Give 1 where a Pearson residual enters a series' statistics, and NaN elsewhere."""
    if not series.is_composition or series.likelihood == "logistic_normal":
        return np.ones(series.observed.shape)
    crab = series.fitted * series.effective_size(np.median(series.spread, 0))[:, None]
    return np.where(crab >= _LEAST_CRAB, 1, np.nan)


def sdnr(residuals: np.ndarray) -> float:
    """Give the standard deviation of normalised residuals, ignoring NaN."""
    known = residuals[np.isfinite(residuals)]
    return float(known.std(ddof=1)) if len(known) > 1 else np.nan


def runs_test(residuals: np.ndarray) -> float:
    """Give the exact chance of so few runs of one sign, were the residuals in random order."""
    signs = residuals[np.isfinite(residuals) & (residuals != 0)] > 0
    above, below = int(signs.sum()), int((~signs).sum())
    if not above or not below:
        return np.nan

    def orders(runs: int) -> int:
        more, fewer = (runs + 1) // 2 - 1, runs // 2 - 1
        return sum(
            comb(a - 1, more) * comb(b - 1, fewer) for a, b in ((above, below), (below, above))
        )

    runs = 1 + int((signs[1:] != signs[:-1]).sum())
    return sum(map(orders, range(2, runs + 1))) / comb(above + below, above)


def mean_size_residuals(series: Series, columns: slice) -> np.ndarray:
    """Give each row's observed minus fitted mean size, in standard errors."""
    fitted = series.fitted[:, columns]
    mean, share = series.mean_size(fitted), fitted.sum(1)
    crab = series.effective_size(np.median(series.spread, 0)) * share
    with np.errstate(all="ignore"):
        apart = series.sizes - mean[:, None]
        variance = (fitted * apart**2).sum(1) / share / crab
        if series.likelihood == "logistic_normal":  # by the delta method
            slopes = enumerate(fitted * apart / share[:, None])
            variance = np.array(
                [x @ error_covariance(series, row)[columns, columns] @ x for row, x in slopes]
            )
        residuals = (series.mean_size(series.observed[:, columns]) - mean) / np.sqrt(variance)
    return np.where(crab > 0, residuals, np.nan)


def coverage(observed: np.ndarray, replicated: np.ndarray) -> float:
    """Give the share of observations within the central 90% of their replicates."""
    low, high = quantiles(replicated, [0.05, 0.95])
    known = np.isfinite(observed) & np.isfinite(low)
    return float(((low <= observed) & (observed <= high))[known].mean()) if known.any() else np.nan


def predictive_p(series: Series, columns: slice = slice(None)) -> float:
    """Give the chance that new data have a larger sum of squared Pearson residuals than ours."""

    def misfit(data: np.ndarray) -> np.ndarray:
        residuals = pearson(series, data, series.expected, series.spread) * _counted(series)
        squares = residuals[..., columns] ** 2
        return np.nansum(squares.reshape(len(squares), -1), 1)

    return float((misfit(series.replicated) > misfit(series.observed)).mean())


def describe_fit(series: Series, prior: Series, osa: np.ndarray) -> list[FitStatistics]:
    """Give a row of statistics for a series, or for each member of a joined composition."""
    residuals, rows = pearson_residuals(series) * _counted(series), []
    for name, columns in list(series.columns()) or [(series.name, slice(None))]:
        values = [x[..., columns] for x in (series.observed, series.replicated, prior.replicated)]
        in_time, francis = residuals, np.nan
        if series.is_composition:
            values = [series.mean_size(x) for x in values]
            in_time = mean_size_residuals(series, columns)
            francis = 1 / (sdnr(in_time) ** 2 or np.nan) if series.part == "size" else np.nan
        observed, replicated, from_prior = values
        rows.append(
            FitStatistics(
                part=series.part,
                series=name,
                observations=len(series.years),
                weight=float(series.weight.mean()),
                sdnr=sdnr(residuals[..., columns]),
                osa_sdnr=sdnr(osa[..., columns]),
                runs_p=runs_test(in_time) if series.part in ("catch", "index", "size") else np.nan,
                francis_weight=francis,
                predictive_p=predictive_p(series, columns),
                posterior_coverage=coverage(observed, replicated),
                prior_coverage=coverage(observed, from_prior),
            )
        )
    return rows
