"""What the draws say about each estimated parameter."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from bayescrab.inference.convergence import mixing
from bayescrab.review.prior import prior_grid
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.scalars import Scalar, scalars

# A density that is level from a bound to the median gives 0.1; one that falls away gives more.
_CROWDED = 0.125


@dataclass(frozen=True)
class Estimates:
    """The estimated parameters, and their draws (chain, draw, parameter) on the natural scale."""

    scalars: list[Scalar]
    draws: np.ndarray

    @property
    def names(self) -> list[str]:
        return [scalar.name for scalar in self.scalars]

    @property
    def pooled(self) -> np.ndarray:
        return self.draws.reshape(-1, len(self.scalars))


def read_estimates(posterior: xr.Dataset, assessment: Assessment) -> Estimates:
    """Gather the variables that are named after the model file's keys."""
    estimated = [scalar for scalar in scalars(assessment) if scalar.estimated]
    groups: dict[str, list[Scalar]] = {}
    for scalar in estimated:
        groups.setdefault(scalar.group, []).append(scalar)
    columns: dict[str, np.ndarray] = {}
    for group, members in groups.items():
        values = np.atleast_3d(posterior[group.replace("/", "_")].values)
        columns |= {scalar.name: values[..., i] for i, scalar in enumerate(members)}
    return Estimates(estimated, np.stack([columns[scalar.name] for scalar in estimated], -1))


def parameter_table(
    estimates: Estimates, assessment: Assessment, modes: xr.Dataset
) -> pd.DataFrame:
    """Give one row for each parameter; `bayescrab.tables.parameters` lists the columns."""
    pooled = estimates.pooled
    q05, median, q95 = np.quantile(pooled, [0.05, 0.5, 0.95], axis=0)
    shrinkage, bounds, latents = [], [], assessment.latents()
    for scalar, natural in zip(estimates.scalars, pooled.T, strict=True):
        draws = np.log(natural) if scalar.log_scale else natural
        grid, mass = prior_grid(scalar, assessment)
        prior_sd = np.sqrt(mass @ (grid - mass @ grid) ** 2)
        # Latent errors are standard normal by construction, whatever the data.
        shrinkage.append(np.nan if scalar.group in latents else draws.std() / prior_sd)
        bounds.append(crowded_bound(draws, scalar.lower, scalar.upper))
    limits = np.array([(scalar.lower, scalar.upper) for scalar in estimates.scalars])
    logged = np.array([scalar.log_scale for scalar in estimates.scalars])
    limits[logged] = np.exp(limits[logged])
    lower, upper = np.where(np.isfinite(limits), limits, np.nan).T
    return pd.DataFrame(
        {
            "parameter": estimates.names,
            "median": median,
            "q05": q05,
            "q95": q95,
            "sd": pooled.std(0, ddof=1),
            "mode": modes.estimates.values[0] if "estimates" in modes else np.nan,
            "asymptotic_sd": modes.estimates_sd.values if "estimates_sd" in modes else np.nan,
            **mixing(estimates.draws),
            "lower": lower,
            "upper": upper,
            "bound": bounds,
            "sd_over_prior_sd": shrinkage,
        }
    )


def crowded_bound(draws: np.ndarray, lower: float, upper: float) -> str:
    """Name the bound at which the density is still high: lower, upper, both, or "" for neither.

    A share of the range would not do: catchabilities of 0.003 are given bounds of 0 and 5.
    """
    q05, median, q95 = np.quantile(draws, [0.05, 0.5, 0.95])
    low = np.isfinite(lower) and q05 - lower <= _CROWDED * (median - lower)
    high = np.isfinite(upper) and upper - q95 <= _CROWDED * (upper - median)
    return "both" if low and high else "lower" if low else "upper" if high else ""


def correlation_table(estimates: Estimates, least: float) -> pd.DataFrame:
    """List the pairs whose correlation is at least `least` in size, the strongest first."""
    with np.errstate(all="ignore"):
        matrix = np.nan_to_num(np.atleast_2d(np.corrcoef(estimates.pooled.T)))
    first, second = np.nonzero(np.triu(np.abs(matrix) >= least, 1))
    names = np.array(estimates.names)
    table = pd.DataFrame(
        {"parameter": names[first], "other": names[second], "correlation": matrix[first, second]}
    )
    return table.sort_values("correlation", key=abs, ascending=False, ignore_index=True)
