"""Each parameter's own prior as a table of masses, to summarise, plot and draw from."""

import math

import numpy as np

from bayescrab.spec import prior_draws
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.parameter import PRIOR_ARGUMENTS, Prior, Walk, start_of
from bayescrab.spec.scalars import Scalar


def own_prior(scalar: Scalar, assessment: Assessment) -> Prior:
    """Give a parameter's prior, counting the Normal density of a walk or of recruitment.

    Penalties that tie several parameters together, and autocorrelation, are left out.
    """
    if scalar.group in assessment.latents():
        return Prior(dist="Normal", mu=0.0, sigma=1.0)
    if not isinstance(assessment, SizeStructured):
        return scalar.prior
    if isinstance(scalar.owner, Walk) and (weight := assessment.penalties.walks):
        return Prior(dist="Normal", mu=0.0, sigma=start_of(scalar.owner.sigma) / math.sqrt(weight))
    if scalar.group == "recruitment.deviations":
        section = assessment.recruitment
        sigma = math.exp(section.log_sigma.value)
        shift = section.residual_offset + section.bias_correction * sigma**2 / 2
        return Prior(dist="Normal", mu=-shift, sigma=sigma)
    return scalar.prior


def describe_prior(scalar: Scalar, assessment: Assessment) -> str:
    """Write a parameter's prior for a table, as in "LogNormal(0.18, 0.04)"."""
    prior = own_prior(scalar, assessment)
    if prior.dist in ("Uniform", "Flat"):
        return "Uniform in log" if scalar.log_scale else "Uniform"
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
    """Draw parameters (draw, parameter) independently, on the scale of estimation."""
    grids = (prior_grid(scalar, assessment) for scalar in estimated)
    return np.stack([rng.choice(grid, count, p=mass) for grid, mass in grids], -1)
