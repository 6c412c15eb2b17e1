"""Subsets and intervals of posterior draws."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike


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
