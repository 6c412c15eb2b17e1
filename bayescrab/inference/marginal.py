"""Modes of models that estimate a variance of deviations, and modes near one that is known.

The joint mode of a variance and its deviations is biased towards zero, and often at zero. So the
hyperparameters (variances and correlations) are put at the mode of their marginal posterior, with
every other parameter integrated out by Laplace's method, as in INLA or REML. The other parameters
are then put at their mode given those values, and their SDs include the hyperparameters' own.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from bayescrab.graph.base import Graph
from bayescrab.inference.density import Density
from bayescrab.inference.holding import Holding, starting_at
from bayescrab.inference.modes import Mode, find_modes
from bayescrab.inference.optimise import Geometry, Peak, descend, parameter_steps
from bayescrab.inference.space import Bends

_BARRIERS = (1e-2, 1e-7)  # weights of the Jacobian, on the way from the density to the objective
_SECOND, _THIRD = 1e-4, 1e-2  # finite-difference steps for those derivatives, in posterior SDs
_OUTER = 0.05  # the same for the marginal posterior's curvature
_INNER_TOLERANCE, _OUTER_TOLERANCE = 1e-7, 2e-3  # of the log density still to be gained
_REACH = 3.0  # SDs that the hyperparameters may move before the curvature is taken again
_ROUNDS, _SEARCHES = 25, 3


class Gaussian(NamedTuple):
    """An approximate posterior: parameters = mean + z @ steps, with z standard normal."""

    mean: np.ndarray  # (parameter,)
    steps: np.ndarray  # (z, parameter)


def gaussian_at(density: Density, mode: Mode) -> Gaussian:
    at = mode.hill.geometry
    return Gaussian(density.parameters(at.centre, at.bends), parameter_steps(density, at))


def hyperparameters(graph: Graph, held: np.ndarray | None = None) -> list[int]:
    """Locate the free hyperparameters, or give none if no variance of deviations is among them."""
    names = [
        s.name for n, s in enumerate(graph.parameters.estimated) if held is None or not held[n]
    ]
    if "recruitment.log_sigma" not in names:
        return []
    ends = ("log_sigma", "autocorrelation", "extra_cv", "log_dispersion")
    estimated = graph.parameters.estimated
    return [n for n, s in enumerate(estimated) if s.name in names and s.name.endswith(ends)]


def density_for_modes(graph: Graph) -> Density:
    """Compile the density that `marginal_modes` needs."""
    return Holding(graph) if hyperparameters(graph) else Density(graph)


def is_integrated(density: Density) -> bool:
    return bool(_free_hyperparameters(density))


def _free_hyperparameters(density: Density) -> list[int]:
    return hyperparameters(density.graph, density.held if isinstance(density, Holding) else None)


def marginal_modes(
    density: Density, starts: int | None, seed: int, advance: Callable[[], None] = lambda: None
) -> list[Mode]:
    """Do as `find_modes`, but with any variances of deviations at their marginal mode.

    Rival modes share the best one's hyperparameters.
    """
    if not (outer := _free_hyperparameters(density)):
        return find_modes(density, starts, seed, advance)
    assert isinstance(density, Holding)
    names = [scalar.name for scalar in density.graph.parameters.estimated]

    def given(x: np.ndarray) -> Holding:
        """Start from `x`, and hold the hyperparameters there."""
        moved = starting_at(density, dict(zip(names, x, strict=True)))
        return moved.holding({names[i]: x[i] for i in outer})

    held = given(density.space.inside(density.graph.parameters.start))
    modes = find_modes(held, 1, seed)
    for search in range(_SEARCHES):
        guess = gaussian_at(held, modes[0])
        guess.steps[:, outer] *= 25  # from their stand-ins' SDs to a fortieth of their ranges
        best = mode_near(density, guess)
        if starts == 1:
            advance()
            return [best]
        held = given(best.parameters)
        modes = find_modes(held, starts, seed, advance if search == 0 else lambda: None)
        if (gain := best.objective - modes[0].objective) < 0.01:
            break
    else:
        best = replace(best, optimum=replace(best.optimum, shortfall=gain))
    shift = best.hill.log_mass - modes[0].hill.log_mass
    rivals = [
        replace(
            mode,
            parameters=held.seen(mode.parameters),
            hill=replace(mode.hill, log_density=mode.hill.log_density + shift),
        )
        for mode in modes[1:]
    ]
    return [replace(best, starts=modes[0].starts), *rivals]


def mode_near(density: Holding, known: Gaussian) -> Mode:
    """Climb from the mode and metric of a similar posterior, with no search for others."""
    outer, bends = _free_hyperparameters(density), density.space.bends()
    centre = density.space.unconstrain(known.mean, bends)
    moved = np.array([density.space.unconstrain(known.mean + 1e-4 * s, bends) for s in known.steps])
    # A triangular square root, with the hyperparameters first, splits the Gaussian into their
    # marginal and the others' conditional.
    order = np.array([*outer, *(i for i in range(len(centre)) if i not in outer)])
    root = np.linalg.qr((moved - centre)[:, order] / 1e-4, mode="r").T[np.argsort(order)]
    laplace = _Laplace(density, bends, outer)
    top = laplace.conditional(centre, root[:, len(outer) :], 1.0)
    scale, shortfall = root[outer, : len(outer)], 0.0
    if outer:
        top, scale, shortfall = laplace.maximise(top, scale)
    optimum = top
    for barrier in _BARRIERS:
        optimum = laplace.conditional(optimum.position, optimum.scale, barrier)

    def peak(at: _Conditional) -> Peak:
        geometry = Geometry(bends, at.position, np.hstack([at.response @ scale, at.scale]))
        return Peak(geometry, at.log_density, at.shortfall + shortfall)

    objective = -density(optimum.position, bends, 0.0)[0]
    parameters = density.parameters(optimum.position, bends)
    return Mode(parameters, objective, peak(optimum), peak(top), (0,))


@dataclass(frozen=True)
class _Conditional:
    """The mode of the other parameters, given the hyperparameters in `position`."""

    position: np.ndarray
    log_density: float
    gradient: np.ndarray
    scale: np.ndarray  # (position, other): a square root of their covariance
    response: np.ndarray  # (position, hyperparameter): how the mode moves with each
    shortfall: float


class _Laplace:
    """The marginal posterior of the positions `outer`."""

    def __init__(self, density: Holding, bends: Bends, outer: list[int]) -> None:
        self.density, self.bends, self.outer = density, bends, outer

    def conditional(self, position: np.ndarray, scale: np.ndarray, barrier: float) -> _Conditional:
        """Climb along the columns of `scale`, which leave the hyperparameters where they are."""
        density, previous = self.density, -np.inf
        for _ in range(_ROUNDS):
            square = np.pad(scale, ((0, 0), (0, len(self.outer))))
            position = descend(density, Geometry(self.bends, position, square), barrier).centre
            value, gradient = density(position, self.bends, barrier)
            change = gradient - density.gradients(position + _SECOND * scale.T, self.bends, barrier)
            change = np.nan_to_num(change / _SECOND, nan=0, posinf=0, neginf=0)
            whitening = self._whitening(change @ scale, scale)
            scale, change = scale @ whitening, whitening.T @ change
            shortfall = 0.5 * float(np.sum((gradient @ scale) ** 2))
            # Derivatives are accurate only along columns that were already about one SD long.
            accurate = np.abs(np.log(np.linalg.norm(whitening, axis=0))).max() < 3
            stalled = not value > previous + _INNER_TOLERANCE
            if stalled or (shortfall < _INNER_TOLERANCE and accurate):
                break
            previous = value
        response = np.eye(len(position))[:, self.outer] - scale @ change[:, self.outer]
        return _Conditional(position, value, gradient, scale, response, shortfall)

    def _whitening(self, hessian: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """Give the matrix that makes `scale` a root of the covariance, from the curvature on it."""
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        # However flat the density, the bounds keep a parameter within its range.
        relative = scale / self.density.space.width[:, None]
        precision = (vectors * np.abs(values)) @ vectors.T + relative.T @ relative
        values, vectors = np.linalg.eigh(precision)
        return vectors / np.sqrt(np.maximum(values, 1e-15 * values.max()))

    def moved(self, at: _Conditional, change: np.ndarray) -> _Conditional:
        """Give the conditional mode after a change in the hyperparameters."""
        predicted, plain = at.position + at.response @ change, at.position.copy()
        plain[self.outer] += change
        better = self.density(predicted, self.bends)[0] > self.density(plain, self.bends)[0]
        return self.conditional(predicted if better else plain, at.scale, 1.0)

    def value(self, at: _Conditional) -> float:
        inner = np.delete(at.scale, self.outer, 0)
        return at.log_density + float(np.linalg.slogdet(inner)[1])

    def slope(self, at: _Conditional) -> np.ndarray:
        """Give the gradient of `value`, at a cost that is the same for any number of variances.

        The log determinant's gradient is the trace of the third derivatives against the
        covariance, which is a sum of the gradient's second differences along its square root.
        """
        steps = _THIRD * np.vstack([at.scale.T, -at.scale.T])
        gradients = self.density.gradients(at.position + steps, self.bends, 1.0)
        trace = (gradients - at.gradient).sum(0) / _THIRD**2
        return (at.gradient + 0.5 * trace) @ at.response

    def maximise(
        self, at: _Conditional, scale: np.ndarray
    ) -> tuple[_Conditional, np.ndarray, float]:
        """Give the top, a root of the hyperparameters' covariance, and the gain still to be had."""
        previous = -np.inf
        for _ in range(_ROUNDS):
            at, slope, at_limit = self._ascend(at, scale)
            if at_limit:
                scale, shortfall = 1.5 * scale, np.inf
                continue
            nearby = [self.slope(self.moved(at, _OUTER * step)) for step in scale.T]
            hessian = np.nan_to_num((slope - np.array(nearby)) @ scale / _OUTER)
            whitening = self._whitening(hessian, np.eye(len(at.position))[:, self.outer] @ scale)
            scale = scale @ whitening
            shortfall = 0.5 * float(np.sum((slope @ scale) ** 2))
            if shortfall < _OUTER_TOLERANCE or not self.value(at) > previous + 1e-4:
                break
            previous = self.value(at)
        return at, scale, shortfall

    def _ascend(
        self, start: _Conditional, scale: np.ndarray
    ) -> tuple[_Conditional, np.ndarray, bool]:
        """Run L-BFGS within `_REACH`. Give the best point, its slope, and if it is at the limit."""
        best = (start, self.slope(start), False)

        def cost(z: np.ndarray) -> tuple[float, np.ndarray]:
            nonlocal best
            at, slope, _ = best
            if z.any():
                target = start.position[self.outer] + scale @ z
                at = self.moved(at, target - at.position[self.outer])
                slope = self.slope(at)
            if not np.isfinite([self.value(at), *slope]).all():
                return 1e3 - self.value(start), np.zeros_like(z)  # the line search steps back
            if self.value(at) > self.value(best[0]):
                best = (at, slope, bool(np.abs(z).max() >= _REACH))
            return -self.value(at), -slope @ scale

        count = len(self.outer)
        options = {"gtol": 0.02, "ftol": 0, "maxfun": 10 + 2 * count, "maxls": 4}
        bounds = [(-_REACH, _REACH)] * count
        minimize(cost, np.zeros(count), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return best
