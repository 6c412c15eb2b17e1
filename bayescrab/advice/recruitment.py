"""Future recruits that continue a first-order autoregression. Arrays run over draws."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.trajectory import Trajectory
from bayescrab.spec.assessment import SizeStructured

_MOST_RHO = 0.99


class Autoregression[T](NamedTuple):
    """log R = level + d, where d = rho * (last year's d) + drift + Normal(0, sigma).

    R counts both sexes.
    """

    level: T
    rho: T
    sigma: T
    drift: T
    last: T  # d in the last year whose recruits were estimated


def last_estimated_row(assessment: SizeStructured) -> int:
    """Give the position of the last year that has a recruitment deviation."""
    return (assessment.recruitment.years or assessment.population.years)[1] - assessment.years[0]


def model_process(trajectory: Trajectory) -> Autoregression[Tensor]:
    """Give the process that the model's own prior on recruitment states."""
    section, scalar = trajectory.assessment.recruitment, trajectory.parameters.scalar
    sigma, row = pt.exp(scalar(section.log_sigma)), last_estimated_row(trajectory.assessment)
    level = trajectory.log_mean_recruits - section.residual_offset  # of one sex
    typical = trajectory.parameters.typical().at(
        [section.log_mean], trajectory.assessment.years[-1:]
    )
    return Autoregression(
        level=typical[0, 0] - section.residual_offset + np.log(len(trajectory.processes.sexes)),
        rho=scalar(section.autocorrelation),
        sigma=sigma,
        drift=-section.bias_correction * sigma**2 / 2,
        last=trajectory.log_recruits[row] - level[row],
    )


def fitted_process(
    recruits: np.ndarray, mean: np.ndarray, last: np.ndarray
) -> Autoregression[np.ndarray]:
    """Fit a series of recruits (draw, year) by the Yule-Walker equations, to go on from `last`.

    In the long run its recruits have this `mean`, and the same variance of their logs.
    """
    logs = np.log(recruits)
    centred, variance = logs - logs.mean(1, keepdims=True), logs.var(1)
    covariance = (centred[:, 1:] * centred[:, :-1]).sum(1) / logs.shape[1]
    rho = np.clip(covariance / np.maximum(variance, 1e-300), -_MOST_RHO, _MOST_RHO)
    level = np.log(mean) - variance / 2
    sigma = np.sqrt(variance * (1 - rho**2))
    return Autoregression(level, rho, sigma, np.zeros_like(rho), np.log(last) - level)


def continued(process: Autoregression[np.ndarray], normal: np.ndarray) -> np.ndarray:
    """Give recruits (draw, year) after the last estimated year, from standard normal errors."""
    deviations, deviation = np.empty_like(normal), process.last
    for year, error in enumerate(normal.T):
        deviation = process.rho * deviation + process.drift + process.sigma * error
        deviations[:, year] = deviation
    return np.exp(process.level[:, None] + deviations)
