"""Laplace's approximation to the marginal posterior of a few parameters, and its maximum.

It takes third derivatives, so it works in coordinates of its own, which are smooth where the
sampler's are not: each is its parameter, except near a bound.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert
from scipy.optimize import minimize

from bayescrab.inference.holding import Holding

_SOFTNESS = 0.05  # the share of a parameter's range within which its coordinate bends
_FAR = 1e12  # stands in for an infinite bound
_BARRIERS = (1e-2, 1e-7)  # weights of the Jacobian, on the way from the density to the objective
_SECOND, _THIRD = 1e-4, 5e-4  # finite-difference steps for those derivatives, in posterior SDs
_OUTER = 0.05  # the same for the marginal posterior's curvature
_INNER_TOLERANCE, _OUTER_TOLERANCE = 1e-7, 5e-3  # of the log density still to be gained
_REACH = 3.0  # SDs that the hyperparameters may move before the curvature is taken again
_ROUGH = 0.3  # the asymmetry of a Hessian that shows its differences to be noise
_ROUNDS = 25


class Gaussian(NamedTuple):
    """An approximate posterior: parameters = mean + z @ steps, with z standard normal."""

    mean: np.ndarray  # (parameter,)
    steps: np.ndarray  # (z, parameter)


@dataclass(frozen=True)
class Optimum:
    """A mode. With hyperparameters, their marginal mode and the others' mode given it."""

    mode: Gaussian  # of the objective; gives asymptotic SDs
    bulk: Gaussian  # with the Jacobian, so clear of the bounds; other fits start from it
    objective: float
    shortfall: float  # the further gain that a Newton step predicts
    log_mass: float  # of the posterior, up to a constant


def optimum_near(
    density: Holding, known: Gaussian, hyperparameters: list[int], hold: bool = False
) -> Optimum:
    """Climb from the mode and metric of a similar posterior, with no search for others.

    With `hold`, the hyperparameters keep their known values and spread.
    """
    surface, count = _Surface(density, hyperparameters), len(hyperparameters)
    centre = surface.coordinates(known.mean)
    # A triangular square root, with the hyperparameters first, splits the Gaussian into their
    # marginal and the others' conditional.
    order = [*hyperparameters, *surface.inner]
    root = np.zeros((len(centre), len(order)))
    root[order] = np.linalg.qr((known.steps / surface.stretch(centre))[:, order], mode="r").T
    top = surface.conditional(centre, root[:, count:], 1.0)
    scale, shortfall = root[hyperparameters, :count], 0.0
    if hyperparameters and not hold:
        top, scale, shortfall = surface.maximise(top, scale)
    mode = top
    for barrier in _BARRIERS:
        mode = surface.conditional(mode.position, mode.scale, barrier)

    def gaussian(at: _Conditional) -> Gaussian:
        steps = np.hstack([at.response @ scale, at.scale]).T * surface.stretch(at.position)
        return Gaussian(density.seen(surface.parameters(at.position)), steps)

    return Optimum(
        gaussian(mode),
        gaussian(top),
        objective=-surface.at(mode.position, 0.0)[0],
        shortfall=mode.shortfall + shortfall,
        log_mass=surface.log_marginal(top) + float(np.linalg.slogdet(scale)[1]),
    )


@dataclass(frozen=True)
class _Conditional:
    """The mode of the other parameters, given the hyperparameters in `position`."""

    position: np.ndarray
    log_density: float
    gradient: np.ndarray
    scale: np.ndarray  # (parameter, other): a square root of their covariance
    response: np.ndarray  # (parameter, hyperparameter): how the mode moves with each
    shortfall: float


class _Coordinates:
    """An unbounded coordinate for each parameter, and the log posterior over them."""

    def __init__(self, density: Holding) -> None:
        parameters = density.graph.parameters
        self.density, self.width = density, density.space.width
        self._lower, self._upper = np.clip([parameters.lower, parameters.upper], -_FAR, _FAR)
        self._softness = _SOFTNESS * self.width

    def _beyond(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (self._lower - position) / self._softness, (position - self._upper) / self._softness

    def parameters(self, position: np.ndarray) -> np.ndarray:
        below, above = self._beyond(position)
        # Written so that nothing large cancels, on whichever side of a bound the position is.
        lift, drop = (np.log1p(np.exp(-np.minimum(np.abs(x), 300))) for x in (below, above))
        return np.clip(position, self._lower, self._upper) + self._softness * (lift - drop)

    def coordinates(self, x: np.ndarray) -> np.ndarray:
        gaps = (np.maximum(-beyond, 1e-10) for beyond in self._beyond(x))
        from_lower, from_upper = (np.log(-np.expm1(-gap)) for gap in gaps)
        return x + self._softness * (from_lower - from_upper)

    def stretch(self, position: np.ndarray) -> np.ndarray:
        """Give the derivative of each parameter by its coordinate."""
        return np.multiply(*self._freedoms(position))

    def _freedoms(self, position: np.ndarray) -> list[np.ndarray]:
        """Give a factor for each bound, which falls from 1 to 0 as the position passes it."""
        return [1 / (1 + np.exp(np.clip(x, -300, 300))) for x in self._beyond(position)]

    def evaluate(self, positions: np.ndarray, barrier: float) -> tuple[np.ndarray, np.ndarray]:
        """Give the log posterior plus `barrier` times the log Jacobian, and its gradient."""
        values, gradients = self.density.at_parameters(self.parameters(positions))
        low, high = self._freedoms(positions)
        weight = barrier * ~self.density.held
        repulsion = weight * (high - low) / self._softness
        return values + np.log(low * high) @ weight, gradients * low * high + repulsion

    def at(self, position: np.ndarray, barrier: float = 1.0) -> tuple[float, np.ndarray]:
        values, gradients = self.evaluate(position[None], barrier)
        return float(values[0]), gradients[0]


class _Surface(_Coordinates):
    """The marginal posterior of the coordinates `outer`."""

    def __init__(self, density: Holding, outer: list[int]) -> None:
        super().__init__(density)
        self.outer = outer
        self.inner = [int(i) for i in np.flatnonzero(~density.held) if i not in outer]
        self._axes = np.eye(len(self.width))[:, outer]
        self._simplex = helmert(len(self.inner) + 1)

    def conditional(self, position: np.ndarray, scale: np.ndarray, barrier: float) -> _Conditional:
        """Climb along the columns of `scale`, which leave the hyperparameters where they are."""
        previous = -np.inf
        for _ in range(_ROUNDS):
            position = self._climb(position, scale, barrier)
            value, gradient = self.at(position, barrier)
            change = gradient - self.evaluate(position + _SECOND * scale.T, barrier)[1]
            change = np.nan_to_num(change / _SECOND, nan=0, posinf=0, neginf=0)
            whitening = self._whitening(change @ scale, scale)
            scale, change = scale @ whitening, whitening.T @ change
            shortfall = 0.5 * float(np.sum((gradient @ scale) ** 2))
            # Differences are accurate only along columns that were already of about one SD.
            accurate = np.abs(np.log(np.linalg.norm(whitening, axis=0))).max() < 3
            stalled = not value > previous + _INNER_TOLERANCE
            if stalled or (shortfall < _INNER_TOLERANCE and accurate):
                break
            previous = value
        response = self._axes - scale @ change[:, self.outer]
        return _Conditional(position, value, gradient, scale, response, shortfall)

    def _climb(self, start: np.ndarray, scale: np.ndarray, barrier: float) -> np.ndarray:
        ceiling = np.nan

        def cost(z: np.ndarray) -> tuple[float, np.ndarray]:
            nonlocal ceiling
            value, gradient = self.at(start + scale @ z, barrier)
            if not z.any():
                ceiling = 10 * abs(value) + 1e3
            if np.isfinite(value) and np.isfinite(gradient).all():
                return -value, -gradient @ scale
            return ceiling, np.zeros_like(z)  # makes the line search step back

        count = scale.shape[1]
        options = {"maxfun": max(count // 3, 30), "maxcor": 30, "ftol": 1e-15, "gtol": 2e-5}
        found = minimize(cost, np.zeros(count), jac=True, method="L-BFGS-B", options=options)
        return start + scale @ found.x

    def _whitening(self, hessian: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """Give the matrix that makes `scale` a root of the covariance, from the curvature on it."""
        hessian = (hessian + hessian.T) / 2
        # However flat the density, the bounds keep a parameter within its range.
        relative = scale / self.width[:, None]
        try:
            return np.linalg.inv(np.linalg.cholesky(hessian + relative.T @ relative)).T
        except np.linalg.LinAlgError:  # not yet at a maximum
            values, vectors = np.linalg.eigh(hessian)
            precision = (vectors * np.abs(values)) @ vectors.T + relative.T @ relative
            values, vectors = np.linalg.eigh(precision)
            return vectors / np.sqrt(np.maximum(values, 1e-15 * values.max()))

    def _moved(self, at: _Conditional, change: np.ndarray) -> _Conditional:
        """Give the conditional mode after a change in the hyperparameters."""
        starts = at.position + np.array([at.response @ change, self._axes @ change])
        heights = np.nan_to_num(self.evaluate(starts, 1.0)[0], nan=-np.inf)
        return self.conditional(starts[heights.argmax()], at.scale, 1.0)

    def log_marginal(self, at: _Conditional) -> float:
        return at.log_density + float(np.linalg.slogdet(at.scale[self.inner])[1])

    def _slope(self, at: _Conditional) -> np.ndarray:
        """Give the gradient of `log_marginal`, at the same cost for any number of variances.

        The log determinant's gradient is the trace of the third derivatives against the
        covariance. That is a second difference of the gradient, over the corners of a simplex
        whose mean is the mode and whose scatter is the covariance.
        """
        corners = at.position + _THIRD * (at.scale @ self._simplex).T
        trace = 2 * (self.evaluate(corners, 1.0)[1] - at.gradient).sum(0) / _THIRD**2
        return (at.gradient + 0.5 * trace) @ at.response

    def maximise(
        self, at: _Conditional, scale: np.ndarray
    ) -> tuple[_Conditional, np.ndarray, float]:
        """Give the top, a root of the hyperparameters' covariance, and the gain still to be had."""
        previous, slope, trusted = -np.inf, self._slope(at), scale
        for _ in range(_ROUNDS):
            at, slope, at_limit = self._ascend(at, slope, scale)
            if at_limit:
                scale, shortfall = 1.5 * scale, np.inf
                continue
            nearby = np.array([self._slope(self._moved(at, _OUTER * step)) for step in scale.T])
            hessian = np.nan_to_num((slope - nearby) @ scale / _OUTER)
            # Where a second mode of the others is being born, Laplace's approximation has spikes,
            # and there is no end to chasing them.
            if np.linalg.norm(hessian - hessian.T) > _ROUGH * np.linalg.norm(hessian + hessian.T):
                return at, trusted, 0.5 * float(np.sum((slope @ trusted) ** 2))
            scale = trusted = scale @ self._whitening(hessian, self._axes @ scale)
            shortfall = 0.5 * float(np.sum((slope @ scale) ** 2))
            if shortfall < _OUTER_TOLERANCE or not self.log_marginal(at) > previous + 1e-4:
                break
            previous = self.log_marginal(at)
        return at, scale, shortfall

    def _ascend(
        self, start: _Conditional, slope: np.ndarray, scale: np.ndarray
    ) -> tuple[_Conditional, np.ndarray, bool]:
        """Run L-BFGS within `_REACH`. Give the best point, its slope, and if it is at the limit."""
        best = (start, slope, False)

        def cost(z: np.ndarray) -> tuple[float, np.ndarray]:
            nonlocal best
            at, slope, _ = best
            if z.any():
                target = start.position[self.outer] + scale @ z
                at = self._moved(at, target - at.position[self.outer])
                slope = self._slope(at)
            value = self.log_marginal(at)
            if not np.isfinite([value, *slope]).all():
                return 1e3 - self.log_marginal(start), np.zeros_like(z)  # so that it steps back
            if value > self.log_marginal(best[0]):
                best = (at, slope, bool(np.abs(z).max() >= _REACH))
            return -value, -slope @ scale

        count = len(self.outer)
        options = {"gtol": 0.04, "ftol": 0, "maxfun": 10 + 2 * count, "maxls": 4}
        bounds = [(-_REACH, _REACH)] * count
        minimize(cost, np.zeros(count), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return best
