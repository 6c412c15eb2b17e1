"""One mode, and Laplace's approximation about it.

The joint mode of a variance and its deviations is biased towards zero, and often at zero. So such
hyperparameters are put at the mode of their marginal posterior, with every other parameter
integrated out by Laplace's method, as in INLA or REML. The others are then put at their mode given
those values, and their SDs include the hyperparameters' own.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import helmert
from scipy.optimize import minimize

from bayescrab.inference.modes.optimise import (
    ROUNDS,
    Gaussian,
    Peak,
    as_gaussian,
    as_positions,
    maximise,
    whitening,
)
from bayescrab.inference.posterior import Posterior

LOW_BARRIER, _LAST_BARRIER = 1e-2, 1e-7  # on the way from the density to the objective
_THIRD = 5e-4  # the finite-difference step for third derivatives, in posterior SDs
_OUTER = 0.05  # the same for the marginal posterior's curvature
_TOLERANCE = 5e-3  # of the marginal log density still to be gained
_REACH = 3.0  # SDs that the hyperparameters may move before the curvature is taken again
_ROUGH = 0.3  # the asymmetry of a Hessian that shows its differences to be noise


@dataclass(frozen=True)
class Mode:
    """A local minimum of the objective, and the posterior mass around it."""

    optimum: Gaussian  # gives asymptotic SDs
    with_jacobian: Gaussian  # clear of the bounds, so chains and other fits start from it
    objective: float
    decrement: float  # Newton's: the further gain that a full step predicts
    log_mass: float  # up to a constant
    starts: tuple[int, ...] = ()  # the searches that led here; 0 is from the model's own values
    repeats: int = 0  # how many times it was the best that an independent search had found

    @property
    def parameters(self) -> np.ndarray:
        return self.optimum.mean


def hyperparameters(posterior: Posterior) -> list[int]:
    """Locate the free hyperparameters, or give none if no variance of deviations is among them."""
    groups, free = posterior.graph.hyperparameters, ~posterior.held
    sds = [group.positions[0] for group in groups if group.deviations]
    if not any(free[i] and posterior.names[i] != "recruitment.autocorrelation" for i in sds):
        return []
    return sorted({i for group in groups for i in group.positions if free[i]})


def mode_near(posterior: Posterior, known: Gaussian, weighed: bool = True) -> Mode:
    """Optimise from the `with_jacobian` of a similar posterior's mode, with no search for others.

    Unless it is `weighed`, the mode has no mass and borrows `known`, which halves the work.
    """
    outer = hyperparameters(posterior)
    position, root = as_positions(posterior, known, outer)
    scale, spread = root[:, len(outer) :], root[outer, : len(outer)]
    if not (weighed or outer):
        best = _lowered(posterior, posterior.lbfgs(position, scale, 1.0, 0.1), scale)
        optimum = as_gaussian(posterior, best.position, best.scale)
        return Mode(optimum, known, -posterior(best.position, 0.0)[0], best.decrement, np.nan)
    top, decrement = maximise(posterior, position, scale, 1.0), 0.0
    if outer:
        top, spread, decrement = _Marginal(posterior, outer).maximise(top, spread)
    return mode_at(posterior, top, outer, spread, decrement)


def mode_at(
    posterior: Posterior,
    top: Peak,
    outer: list[int] | None = None,
    spread: np.ndarray | None = None,
    decrement: float = 0.0,
) -> Mode:
    """Give the mode beneath a peak of the density, where the hyperparameters have this `spread`."""
    marginal, best = _Marginal(posterior, outer or []), _lowered(posterior, top.position, top.scale)
    spread = np.zeros((0, 0)) if spread is None else spread
    optimum, with_jacobian = (
        as_gaussian(posterior, at.position, np.hstack([marginal.response(at) @ spread, at.scale]))
        for at in (best, top)
    )
    objective = -posterior(best.position, 0.0)[0]
    log_mass = _log_mass(top) + float(np.linalg.slogdet(spread)[1])
    return Mode(optimum, with_jacobian, objective, best.decrement + decrement, log_mass)


def _lowered(posterior: Posterior, position: np.ndarray, scale: np.ndarray) -> Peak:
    """Lower the barrier by stages, or a parameter could stick on a bound that it only passes."""
    nearer = posterior.lbfgs(position, scale, LOW_BARRIER, 1e-3)
    return maximise(posterior, nearer, scale, _LAST_BARRIER)


def _log_mass(at: Peak) -> float:
    """Integrate over the positions that were free to move, up to a constant."""
    return at.log_density + float(np.linalg.slogdet(at.scale[at.scale.any(1)])[1])


class _Marginal:
    """The marginal posterior of the positions `outer`. Each `Peak` is the others', given them."""

    def __init__(self, posterior: Posterior, outer: list[int]) -> None:
        self.posterior, self.outer = posterior, outer
        self._axes = np.eye(len(posterior.names))[:, outer]

    def response(self, at: Peak) -> np.ndarray:
        """Give how the peak moves (parameter, hyperparameter) with each hyperparameter."""
        return self._axes - at.scale @ at.curvature[:, self.outer]

    def _moved(self, at: Peak, change: np.ndarray) -> Peak:
        starts = at.position + np.array([self.response(at) @ change, self._axes @ change])
        heights = np.nan_to_num(self.posterior(starts, 1.0)[0], nan=-np.inf)
        return maximise(self.posterior, starts[heights.argmax()], at.scale, 1.0)

    def _slope(self, at: Peak) -> np.ndarray:
        """Give the gradient of `_log_mass`, at the same cost for any number of variances.

        The log determinant's gradient is the trace of the third derivatives against the
        covariance. That is a second difference of the gradient, over the corners of a simplex
        whose mean is the mode and whose scatter is the covariance.
        """
        corners = at.position + _THIRD * (at.scale @ helmert(at.scale.shape[1] + 1)).T
        trace = 2 * (self.posterior(corners, 1.0)[1] - at.gradient).sum(0) / _THIRD**2
        return (at.gradient + 0.5 * trace) @ self.response(at)

    def maximise(self, at: Peak, scale: np.ndarray) -> tuple[Peak, np.ndarray, float]:
        """Give the top, a root of the hyperparameters' covariance, and the gain still to be had."""
        previous, slope, trusted = -np.inf, self._slope(at), scale
        for _ in range(ROUNDS):
            at, slope, at_limit = self._ascend(at, slope, scale)
            if at_limit:
                scale, decrement = 1.5 * scale, np.inf
                continue
            nearby = np.array([self._slope(self._moved(at, _OUTER * step)) for step in scale.T])
            hessian = np.nan_to_num((slope - nearby) @ scale / _OUTER)
            # Where a second mode of the others is being born, Laplace's approximation has spikes,
            # and there is no end to chasing them.
            if np.linalg.norm(hessian - hessian.T) > _ROUGH * np.linalg.norm(hessian + hessian.T):
                return at, trusted, 0.5 * float(np.sum((slope @ trusted) ** 2))
            scale = trusted = scale @ whitening(
                hessian, scale / self.posterior.width[self.outer, None]
            )
            decrement = 0.5 * float(np.sum((slope @ scale) ** 2))
            if decrement < _TOLERANCE or not _log_mass(at) > previous + 1e-4:
                break
            previous = _log_mass(at)
        return at, scale, decrement

    def _ascend(
        self, start: Peak, slope: np.ndarray, scale: np.ndarray
    ) -> tuple[Peak, np.ndarray, bool]:
        """Run L-BFGS within `_REACH`. Give the best point, its slope, and if it is at the limit."""
        best = (start, slope, False)

        def cost(z: np.ndarray) -> tuple[float, np.ndarray]:
            nonlocal best
            at, slope, _ = best
            if z.any():
                target = start.position[self.outer] + scale @ z
                at = self._moved(at, target - at.position[self.outer])
                slope = self._slope(at)
            value = _log_mass(at)
            if not np.isfinite([value, *slope]).all():
                return 1e3 - _log_mass(start), np.zeros_like(z)  # so that it steps back
            if value > _log_mass(best[0]):
                best = (at, slope, bool(np.abs(z).max() >= _REACH))
            return -value, -slope @ scale

        count = len(self.outer)
        options = {"gtol": 0.04, "ftol": 0, "maxfun": 10 + 2 * count, "maxls": 4}
        bounds = [(-_REACH, _REACH)] * count
        minimize(cost, np.zeros(count), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return best
