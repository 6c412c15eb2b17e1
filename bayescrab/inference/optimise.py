"""Climbing to one mode, and the Gaussian approximation there."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from bayescrab.inference.arrays import Array
from bayescrab.inference.backend import on_device
from bayescrab.inference.density import Density
from bayescrab.inference.space import Transform

_DIFFERENCE = 1e-4  # step for the Hessian, in posterior SDs once those are roughly known
_TOLERANCE = 1e-5  # of the log density still to be gained
_ROUNDS = 25


@dataclass(frozen=True)
class Geometry:
    """A Gaussian in a `Space`: position = centre + scale @ z, with z standard normal."""

    transform: Transform
    centre: Array
    scale: Array


@dataclass(frozen=True)
class Peak:
    geometry: Geometry
    log_density: float
    shortfall: float  # the further gain that a Newton step predicts

    @property
    def log_mass(self) -> float:
        """Laplace's approximation, up to a constant."""
        return self.log_density + float(np.linalg.slogdet(self.geometry.scale)[1])


def climb(density: Density, start: Geometry, barrier: float, rough: bool = False) -> Peak:
    """Maximise by L-BFGS, whitening afresh by the Hessian every so often.

    `rough` says that the start's scale is only a guess.
    """
    geometry = descend(density, start, barrier)
    previous = -np.inf
    for number in range(_ROUNDS):
        peak = _curvature(density, geometry, barrier)
        settled = peak.shortfall < _TOLERANCE or not peak.log_density > previous + _TOLERANCE
        if settled and (number or not rough):
            break
        previous, geometry = peak.log_density, descend(density, peak.geometry, barrier)
    return peak


def descend(density: Density, start: Geometry, barrier: float) -> Geometry:
    """Run L-BFGS for a while, along the columns of the start's scale."""
    transform = on_device(start.transform)  # or each call would copy it
    ceiling = 10 * abs(density(start.centre, transform, barrier)[0]) + 1e3

    def cost(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = density(start.centre + start.scale @ z, transform, barrier)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return -value, -gradient @ start.scale
        return ceiling, np.zeros_like(z)  # makes the line search step back

    count = len(start.centre)
    options = {"maxfun": max(count, 100), "maxcor": 30, "ftol": 1e-15, "gtol": 1e-5}
    z = minimize(cost, np.zeros(count), jac=True, method="L-BFGS-B", options=options).x
    return Geometry(start.transform, start.centre + start.scale @ z, start.scale)


def descend_holding(
    density: Density, start: Geometry, held: np.ndarray, barrier: float
) -> Geometry:
    """Descend with some directions (direction, z) held, so that the others adapt."""
    basis = np.linalg.qr(held.T)[0]
    others = replace(start, scale=start.scale - start.scale @ basis @ basis.T)
    return replace(start, centre=descend(density, others, barrier).centre)


def _curvature(density: Density, at: Geometry, barrier: float) -> Peak:
    value, gradient = density(at.centre, at.transform, barrier)
    _, moved = density(at.centre + _DIFFERENCE * at.scale.T, at.transform, barrier)
    hessian = np.nan_to_num((gradient - moved) @ at.scale / _DIFFERENCE, nan=0, posinf=0, neginf=0)
    # However flat the density, the bounds keep a parameter within its range.
    relative = at.scale / density.space.width[:, None]
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    precision = (vectors * np.abs(values)) @ vectors.T + relative.T @ relative
    values, vectors = np.linalg.eigh(precision)
    scale = at.scale @ (vectors / np.sqrt(np.maximum(values, 1e-15 * values.max())))
    return Peak(
        Geometry(at.transform, at.centre, scale),
        value,
        0.5 * float(np.sum((gradient @ scale) ** 2)),
    )


def parameter_steps(density: Density, geometry: Geometry, step: float = 1e-3) -> np.ndarray:
    """Give the change in parameters per unit of each z, with shape (z, parameter)."""
    ahead, behind = (
        density.parameters(geometry.centre + h * geometry.scale.T, geometry.transform)
        for h in (step, -step)
    )
    return (ahead - behind) / (2 * step)


def carried(density: Density, geometry: Geometry, transform: Transform) -> Geometry:
    """Carry a Gaussian over to the positions of another transform."""
    points = geometry.centre + 1e-3 * np.vstack([np.zeros(len(geometry.centre)), geometry.scale.T])
    moved = density.space.unconstrain(density.parameters(points, geometry.transform), transform)
    return Geometry(transform, moved[0], (moved[1:] - moved[0]).T / 1e-3)


def standardise(density: Density, geometry: Geometry, parameters: np.ndarray) -> np.ndarray:
    """Give the z of parameters (..., parameter)."""
    positions = density.space.unconstrain(parameters, geometry.transform)
    return (positions - geometry.centre) @ np.linalg.inv(geometry.scale).T
