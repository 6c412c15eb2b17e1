"""What a survey random walk needs beyond the general review: its own forecasts and its prior."""

from dataclasses import replace

import numpy as np
import xarray as xr

from bayescrab.review.series import Series
from bayescrab.spec.parameter import Value
from bayescrab.spec.scalars import variable_name
from bayescrab.spec.simple import RandomWalk


def kalman_residuals(
    model: RandomWalk, posterior: xr.Dataset, surveys: list[Series]
) -> list[np.ndarray]:
    """Give each survey's one-step-ahead residuals exactly, at the medians of the SDs and q."""

    def median(value: Value, key: str) -> float:
        return float(posterior[variable_name(key)].median()) if value.estimated else value.value

    rows = []
    for number, survey in enumerate(surveys):
        q = median(model.indices[survey.name].catchability, f"indices.{survey.name}.catchability")
        columns = survey.years, np.log(survey.observed / q), np.median(survey.spread, 0) ** 2
        rows += [
            (year, number, row, y, variance, survey.weight[row])
            for row, (year, y, variance) in enumerate(zip(*columns, strict=True))
        ]
    residuals = [np.full(len(survey.years), np.nan) for survey in surveys]
    step = median(model.process_sd, "process_sd") ** 2
    level, precision, now = 0.0, 0.0, 0  # the start has a flat prior
    for year, number, row, y, variance, weight in sorted(rows):
        precision, now = precision / (1 + precision * step * (year - now)), year
        if precision:
            residuals[number][row] = (y - level) / np.sqrt(1 / precision + variance)
        if weight:
            precision += weight / variance
            level += (y - level) * weight / variance / precision
    return residuals


def walk_from_prior(series: Series, process_sd: np.ndarray, rng: np.random.Generator) -> Series:
    """Redraw a survey as a random walk from its first value, the walk's level having no prior.

    The model's own innovations cannot serve, because they are measured from the smoothed data.
    """
    years = np.diff(series.years, prepend=series.years[0])
    steps = process_sd[:, None] * np.sqrt(years) * rng.standard_normal(series.spread.shape)
    expected = series.observed[0] * np.exp(steps.cumsum(1))
    return replace(
        series, expected=expected, replicated=expected * series.replicated / series.expected
    )
