"""The optimiser: L-BFGS, whitened afresh by a finite-difference Hessian until it has converged."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from bayescrab.inference.arrays import Array
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.threads import stop_if_unwanted

TOLERANCE = 1e-7  # of the log density still to be gained
ROUNDS = 25
_DIFFERENCE = 1e-4  # the step for the Hessian, in posterior SDs once those are roughly known


class Gaussian(NamedTuple):
    """An approximate posterior: parameters = mean + z @ steps, with z standard normal."""

    mean: Array  # (parameter,)
    steps: Array  # (z, parameter)


@dataclass(frozen=True)
class Peak:
    """A maximum over the positions that were free to move."""

    position: np.ndarray
    scale: np.ndarray  # (parameter, z): a square root of the covariance
    log_density: float
    gradient: np.ndarray
    curvature: np.ndarray  # (z, parameter): the fall in the gradient along each column of `scale`

    @property
    def decrement(self) -> float:
        """Newton's: the further gain that a full step predicts."""
        return 0.5 * float(np.sum((self.gradient @ self.scale) ** 2))

    def distance(self, position: np.ndarray) -> float:
        """Measure from the peak, in its SDs."""
        return float(np.linalg.norm(self.curvature @ (position - self.position)))


def maximise(posterior: Posterior, position: np.ndarray, scale: np.ndarray, barrier: float) -> Peak:
    """Find the peak along the columns of `scale`, which need only be a guess at its spread."""
    previous = -np.inf
    for _ in range(ROUNDS):
        stop_if_unwanted()
        position = posterior.lbfgs(position, scale, barrier, TOLERANCE / 100)
        points = position + _DIFFERENCE * np.vstack([0 * position, scale.T])
        (value, *_), gradients = posterior(points, barrier)
        fall = np.nan_to_num((gradients[0] - gradients[1:]) / _DIFFERENCE, posinf=0, neginf=0)
        change = whitening(fall @ scale, scale / posterior.width[:, None])
        peak = Peak(position, scale @ change, float(value), gradients[0], change.T @ fall)
        # Differences are accurate only along columns that were already of about one SD.
        accurate = np.abs(np.log(np.linalg.norm(change, axis=0))).max(initial=0) < 3.5
        if not value > previous + TOLERANCE or (peak.decrement < TOLERANCE and accurate):
            break
        previous, scale = value, peak.scale
    return peak


def whitening(hessian: np.ndarray, relative: np.ndarray) -> np.ndarray:
    """Give the matrix that makes a scale a root of the covariance, from the curvature on it.

    `relative` is that scale over each parameter's range, which limits a flat direction's spread.
    """
    hessian, limit = (hessian + hessian.T) / 2, relative.T @ relative
    try:
        return solve_triangular(np.linalg.cholesky(hessian + limit).T, np.eye(len(hessian)))
    except np.linalg.LinAlgError:  # not yet at a maximum
        values, vectors = np.linalg.eigh(hessian)
        values, vectors = np.linalg.eigh((vectors * np.abs(values)) @ vectors.T + limit)
        return vectors / np.sqrt(np.maximum(values, 1e-15 * values.max()))


def holding(scale: np.ndarray, held: list[int]) -> np.ndarray:
    """Give a scale along which the `held` positions stay put, and the others adapt to them."""
    basis = np.linalg.qr(scale[held].T)[0]
    return scale - scale @ basis @ basis.T


def as_gaussian(posterior: Posterior, position: np.ndarray, scale: np.ndarray) -> Gaussian:
    x, log_slopes = posterior.bounds.forward(position)
    return Gaussian(posterior.seen(x), scale.T * np.exp(log_slopes))


def as_positions(
    posterior: Posterior, known: Gaussian, first: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Give a position and a scale, with a column for each parameter that is not held.

    The `first` parameters move with the first columns alone, so the rest are their conditional's.
    """
    position = posterior.bounds.backward(posterior.inside(known.mean))
    steps = known.steps / np.exp(posterior.bounds.forward(position)[1])
    order = [*first, *np.setdiff1d(np.flatnonzero(~posterior.held), first)]
    scale = np.zeros((len(position), len(order)))
    scale[order] = np.linalg.qr(steps[:, order], mode="r").T
    return position, scale
