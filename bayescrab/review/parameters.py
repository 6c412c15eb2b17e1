"""What the draws say about each estimated parameter."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayescrab.inference.mcmc.convergence import mixing
from bayescrab.review.prior import describe_prior, estimated_sd, prior_grid
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.parameter import Value
from bayescrab.spec.scalars import Scalar, scalars, variable_name

STRONG_CORRELATION = 0.95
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

    @property
    def main_names(self) -> list[str]:
        """The parameters other than deviations and starting numbers; all, if that leaves none."""
        return [scalar.name for scalar in self.scalars if is_main(scalar)] or self.names


class ParameterSummary(NamedTuple):
    """On the scale of the model file. NaN marks a figure that does not apply."""

    parameter: str
    median: float
    q05: float
    q95: float
    sd: float
    mode: float
    asymptotic_sd: float
    rhat: float
    ess_bulk: float
    ess_tail: float
    lower: float
    upper: float
    bound: str  # the one that the draws lie against: lower, upper, both, or "" for neither
    sd_over_prior_sd: float  # on the scale of estimation
    prior: str


class Correlation(NamedTuple):
    parameter: str
    other: str
    correlation: float


def is_main(scalar: Scalar) -> bool:
    """Say whether a parameter is neither a deviation nor one of the starting numbers at size."""
    return isinstance(scalar.owner, Value) and not scalar.group.startswith("initial.log_numbers")


def read_estimates(posterior: xr.Dataset, assessment: Assessment) -> Estimates:
    """Gather the variables that are named after the model file's keys, each entry by its label."""
    estimated = [scalar for scalar in scalars(assessment) if scalar.estimated]
    columns = []
    for scalar in estimated:
        name = variable_name(scalar.group)
        draws = posterior[name]
        if scalar.label is not None:
            draws = draws.sel({f"{name}_label": scalar.label})
        columns.append(draws.transpose("chain", "draw").values)
    return Estimates(estimated, np.stack(columns, -1))


def summarise_parameters(
    estimates: Estimates, assessment: Assessment, best_mode: xr.Dataset
) -> list[ParameterSummary]:
    """Describe each parameter's posterior, beside its prior and its estimate at the mode."""

    def at_mode(key: str) -> np.ndarray:
        if key not in best_mode:
            return np.full(len(estimates.names), np.nan)
        return best_mode[key].reindex(parameter=estimates.names).values

    modes, asymptotic_sds = at_mode("estimates"), at_mode("estimates_sd")
    statistics, latents, summaries = mixing(estimates.draws), assessment.latents(), []
    for i, (scalar, natural) in enumerate(zip(estimates.scalars, estimates.pooled.T, strict=True)):
        as_estimated = np.log(natural) if scalar.log_scale else natural
        grid, mass = prior_grid(scalar, assessment)
        shrinkage = as_estimated.std() / np.sqrt(mass @ (grid - mass @ grid) ** 2)
        # Latent errors are standard normal whatever the data, and an estimated SD follows them.
        if scalar.group in latents or estimated_sd(scalar, assessment):
            shrinkage = np.nan
        limits = np.array([scalar.lower, scalar.upper])
        limits = np.exp(limits) if scalar.log_scale else limits
        lower, upper = np.where(np.isfinite(limits), limits, np.nan)
        q05, median, q95 = np.quantile(natural, [0.05, 0.5, 0.95])
        summaries.append(
            ParameterSummary(
                parameter=scalar.name,
                median=median,
                q05=q05,
                q95=q95,
                sd=natural.std(ddof=1),
                mode=modes[i],
                asymptotic_sd=asymptotic_sds[i],
                rhat=statistics["rhat"][i],
                ess_bulk=statistics["ess_bulk"][i],
                ess_tail=statistics["ess_tail"][i],
                lower=lower,
                upper=upper,
                bound=crowded_bound(as_estimated, scalar.lower, scalar.upper),
                sd_over_prior_sd=shrinkage,
                prior=describe_prior(scalar, assessment),
            )
        )
    return summaries


def crowded_bound(draws: np.ndarray, lower: float, upper: float) -> str:
    """Name the bound at which the density is still high: lower, upper, both, or "" for neither.

    A share of the range would not do: catchabilities of 0.003 are given bounds of 0 and 5.
    """
    q05, median, q95 = np.quantile(draws, [0.05, 0.5, 0.95])
    low = np.isfinite(lower) and q05 - lower <= _CROWDED * (median - lower)
    high = np.isfinite(upper) and upper - q95 <= _CROWDED * (upper - median)
    return "both" if low and high else "lower" if low else "upper" if high else ""


def correlated_pairs(estimates: Estimates, least: float = STRONG_CORRELATION) -> list[Correlation]:
    """List the pairs whose correlation is at least `least` in size, the strongest first."""
    with np.errstate(all="ignore"):
        matrix = np.nan_to_num(np.atleast_2d(np.corrcoef(estimates.pooled.T)))
    names, chosen = estimates.names, np.argwhere(np.triu(np.abs(matrix) >= least, 1))
    pairs = [Correlation(names[i], names[j], matrix[i, j]) for i, j in chosen]
    return sorted(pairs, key=lambda pair: -abs(pair.correlation))
