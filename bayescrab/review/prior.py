"""Each parameter's own prior as a table of masses, to summarise, plot and draw from."""

import math

import numpy as np

from bayescrab.spec import prior_draws
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.parameter import PRIOR_ARGUMENTS, Prior, Value, Walk, start_of
from bayescrab.spec.scalars import Scalar


def own_prior(scalar: Scalar, assessment: Assessment) -> Prior:
    """Give a parameter's prior, counting the Normal density of a walk or of recruitment.

    Penalties that tie several parameters together, and autocorrelation, are left out. An SD that
    is estimated (see `estimated_sd`) is taken at its starting value.
    """
    if scalar.group in assessment.latents():
        return Prior(dist="Normal", mu=0.0, sigma=1.0)
    if law := _deviation_law(scalar, assessment):
        return Prior(dist="Normal", mu=float(law[0]), sigma=float(law[1]))
    return scalar.prior


def estimated_sd(scalar: Scalar, assessment: Assessment) -> Value | None:
    """Give the parameter that sets a deviation's SD, if that is estimated too."""
    sd = _sd_parameter(scalar, assessment)
    return sd if isinstance(sd, Value) and sd.estimated else None


def _sd_parameter(scalar: Scalar, assessment: Assessment) -> Value | float | None:
    if not isinstance(assessment, SizeStructured):
        return None
    if isinstance(scalar.owner, Walk) and assessment.penalties.walks:
        return scalar.owner.sigma
    return assessment.recruitment.log_sigma if scalar.group == "recruitment.deviations" else None


def _deviation_law(
    scalar: Scalar, assessment: Assessment, value: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray] | None:
    """Give a deviation's mean and SD at a `value` of its SD's parameter, by default its start."""
    parameter = _sd_parameter(scalar, assessment)
    if parameter is None or not isinstance(assessment, SizeStructured):
        return None
    value = np.array(start_of(parameter)) if value is None else value
    if isinstance(scalar.owner, Walk):
        return np.zeros_like(value), value / math.sqrt(assessment.penalties.walks)
    section, sigma = assessment.recruitment, np.exp(value)
    return -section.residual_offset - section.bias_correction * sigma**2 / 2, sigma


def describe_prior(scalar: Scalar, assessment: Assessment) -> str:
    """Write a parameter's prior for a table, as in "LogNormal(0.18, 0.04)"."""
    if estimated_sd(scalar, assessment):
        return "Normal, with an estimated SD"
    prior = own_prior(scalar, assessment)
    if prior.dist in ("Uniform", "Flat"):
        return "Log-uniform" if scalar.log_scale else "Uniform"
    arguments = ", ".join(f"{getattr(prior, key):z.4g}" for key in PRIOR_ARGUMENTS[prior.dist])
    if scalar.log_scale and not scalar.jacobian:
        return f"{prior.dist}({arguments}), no Jacobian"
    return f"{prior.dist}({arguments})"


def prior_grid(scalar: Scalar, assessment: Assessment) -> tuple[np.ndarray, np.ndarray]:
    """Give even cells' midpoints, on the scale of estimation, and the prior's mass in each."""
    return prior_draws.prior_grid(scalar, own_prior(scalar, assessment))


def draw_prior(
    estimated: list[Scalar], assessment: Assessment, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw parameters (draw, parameter) from their own priors, on the scale of estimation."""
    grids = (prior_grid(scalar, assessment) for scalar in estimated)
    draws = np.stack([rng.choice(grid, count, p=mass) for grid, mass in grids], -1)
    for column, scalar in enumerate(estimated):
        if sd := estimated_sd(scalar, assessment):  # then the deviation follows each draw of it
            values = draws[:, next(i for i, other in enumerate(estimated) if other.owner is sd)]
            law = _deviation_law(
                scalar, assessment, np.exp(values) if sd.scale == "log" else values
            )
            assert law is not None
            draws[:, column] = np.clip(rng.normal(*law), scalar.lower, scalar.upper)
    return draws
