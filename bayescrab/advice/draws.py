"""Subsets and intervals of posterior draws."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayescrab.spec.assessment import Assessment
from bayescrab.spec.simple import Simple


def interval(name: str, draws: ArrayLike) -> dict[str, Any]:
    """Give the median and the central 90% of draws (chain, draw, ...), as columns."""
    quantiles = np.quantile(np.asarray(draws), [0.5, 0.05, 0.95], axis=(0, 1))
    return dict(zip((name, f"{name}_q05", f"{name}_q95"), quantiles, strict=True))


def thinned(posterior: xr.Dataset, most: int | None) -> xr.Dataset:
    """Keep about `most` draws in all, evenly spaced in every chain."""
    chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
    kept = min(-(-(most or chains * draws) // chains), draws)
    return posterior.isel(draw=np.arange(kept) * draws // kept)


def some_parameters(posterior: xr.Dataset, most: int = 1000) -> np.ndarray:
    """Give the parameters (sample, parameter) of about `most` draws."""
    parameters = thinned(posterior[["parameters"]], most).parameters.values
    return parameters.reshape(-1, parameters.shape[-1])


def with_median_ofl(posterior: xr.Dataset, median: float) -> xr.Dataset:
    """Scale the draws of the OFL and of its parts, so that it has exactly this median."""
    factor = median / float(posterior.ofl.median()) if median else 1.0
    parts = [name for name in ("ofl", "ofl_total", "ofl_retained") if name in posterior]
    return posterior.assign(
        {x: posterior[x].copy(data=factor * posterior[x].values) for x in parts}
    )


def with_legal_ofl(posterior: xr.Dataset, assessment: Assessment) -> xr.Dataset:
    """Make an average catch's median OFL the mean catch, whichever draws a run holds."""
    if isinstance(assessment, Simple) and assessment.advice.tier == 5:
        return with_median_ofl(posterior, assessment.mean_catch())
    return posterior
