"""Modes of models that estimate a variance of deviations.

The joint mode of a variance and its deviations is biased towards zero, and often at zero. So the
hyperparameters (variances and correlations) are put at the mode of their marginal posterior, with
every other parameter integrated out by Laplace's method, as in INLA or REML. The other parameters
are then put at their mode given those values, and their SDs include the hyperparameters' own.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayescrab.graph.base import Graph
from bayescrab.inference.density import Density
from bayescrab.inference.holding import Holding, starting_at
from bayescrab.inference.laplace import Gaussian, Optimum, optimum_near
from bayescrab.inference.modes import Mode, find_modes
from bayescrab.inference.optimise import Geometry, Peak, parameter_steps

_SEARCHES = 3  # for a better mode of the other parameters, as the hyperparameters move
_BETTER = 0.01  # in the objective
_GUESS = 0.025  # a hyperparameter's SD before it is known, as a share of its range


def hyperparameters(graph: Graph, held: np.ndarray | None = None) -> list[int]:
    """Locate the free hyperparameters, or give none if no variance of deviations is among them."""
    free = np.ones(len(graph.parameters.estimated), bool) if held is None else ~held
    variances = [
        group.positions[0]
        for group in graph.hyperparameters
        if group.deviations
        and graph.parameters.estimated[group.positions[0]].name != "recruitment.autocorrelation"
    ]
    if not free[variances].any():
        return []
    return sorted({i for group in graph.hyperparameters for i in group.positions if free[i]})


def density_for_modes(graph: Graph) -> Density:
    """Compile the density that `marginal_modes` needs."""
    return Holding(graph, variable_data=False) if hyperparameters(graph) else Density(graph)


def is_integrated(density: Density) -> bool:
    return isinstance(density, Holding) and bool(hyperparameters(density.graph, density.held))


def marginal_modes(
    density: Density, starts: int | None, seed: int, advance: Callable[[], None] = lambda: None
) -> list[Mode]:
    """Do as `find_modes`, but with any variances of deviations at their marginal mode.

    Rival modes share the best one's hyperparameters.
    """
    if not is_integrated(density):
        return find_modes(density, starts, seed, advance)
    assert isinstance(density, Holding)
    best, (same, *rivals) = _search(density, starts, seed, advance)
    mode = replace(as_mode(density, best), starts=same.starts)
    shift = mode.bulk.log_mass - same.bulk.log_mass
    return [
        mode,
        *(
            replace(rival, bulk=replace(rival.bulk, log_density=rival.bulk.log_density + shift))
            for rival in rivals
        ),
    ]


def as_mode(density: Holding, optimum: Optimum) -> Mode:
    """Give an optimum in the form that the sampler and a run take."""
    at_mode, bulk = (_peak(density, x, optimum) for x in (optimum.mode, optimum.bulk))
    return Mode(optimum.mode.mean, optimum.objective, at_mode, bulk, (0,))


def best_optimum(density: Density, starts: int | None, seed: int) -> Optimum:
    """Search as `marginal_modes` does, and keep the best."""
    if not isinstance(density, Holding):
        return _as_optimum(density, find_modes(density, starts, seed)[0])
    if is_integrated(density):
        return _search(density, starts, seed, lambda: None)[0]
    found = _as_optimum(density, find_modes(density, starts, seed)[0])
    # A profile over a variance compares its fits' masses, which must share their coordinates.
    held = any(density.held[group.positions].any() for group in density.graph.hyperparameters)
    return refined(density, found.bulk) if held else found


def refined(density: Holding, known: Gaussian) -> Optimum:
    """Climb from the mode and metric of a similar posterior, with no search for others."""
    return optimum_near(density, known, hyperparameters(density.graph, density.held))


def _search(
    density: Holding, starts: int | None, seed: int, advance: Callable[[], None]
) -> tuple[Optimum, list[Mode]]:
    """Give the best optimum, and the modes found with the hyperparameters held."""
    outer = hyperparameters(density.graph, density.held)
    names = [scalar.name for scalar in density.graph.parameters.estimated]

    def given(x: np.ndarray, positions: list[int]) -> Holding:
        """Start from `x`, and hold some parameters there."""
        moved = starting_at(density, dict(zip(names, x, strict=True)))
        return moved.holding({names[i]: x[i] for i in positions})

    def widened(mode: Mode) -> Gaussian:
        """Give a mode of `held` a spread in what was held."""
        mean, steps = _gaussian(held, mode.bulk)
        steps[:, guessed] = 0
        return Gaussian(mean, np.vstack([steps, np.diag(sds)[guessed]]))

    # The data's variances have a joint mode near their marginal one, and far cheaper to find.
    of_deviations = (group for group in density.graph.hyperparameters if group.deviations)
    guessed = [i for group in of_deviations for i in group.positions if i in outer]
    sds = _GUESS * density.space.width
    held = given(density.space.inside(density.graph.parameters.start), guessed)
    modes = find_modes(held, 1, seed, advance if starts == 1 else lambda: None)
    for search in range(_SEARCHES):
        best = refined(density, widened(modes[0]))
        if starts == 1:
            return best, modes
        held, guessed = given(best.mode.mean, outer), outer
        sds = np.linalg.norm(best.bulk.steps, axis=0)
        modes = find_modes(held, starts, seed, advance if search == 0 else lambda: None)
        if (gain := best.objective - modes[0].objective) < _BETTER:
            return best, modes
        if best.shortfall > _BETTER:  # the hyperparameters could not be settled, and will not be
            better = optimum_near(density, widened(modes[0]), outer, hold=True)
            return replace(better, shortfall=best.shortfall), modes
    return replace(best, shortfall=gain), modes


def _gaussian(density: Density, peak: Peak) -> Gaussian:
    at = peak.geometry
    return Gaussian(density.parameters(at.centre, at.transform), parameter_steps(density, at))


def _as_optimum(density: Density, mode: Mode) -> Optimum:
    at_mode = _gaussian(density, mode.optimum)
    if isinstance(density, Holding):
        at_mode = Gaussian(density.seen(at_mode.mean), at_mode.steps * ~density.held)
    bulk = _gaussian(density, mode.bulk)
    return Optimum(at_mode, bulk, mode.objective, mode.optimum.shortfall, mode.bulk.log_mass)


def _peak(density: Holding, gaussian: Gaussian, optimum: Optimum) -> Peak:
    """Carry a Gaussian into the sampler's space."""
    space, transform, parameters = (
        density.space,
        density.space.transform(),
        density.graph.parameters,
    )
    mean, steps = density.with_stand_ins(*gaussian)
    # A step must not cross a bound, so those of a parameter that lies on one are shortened.
    room = np.minimum(mean - parameters.lower, parameters.upper - mean)
    steps = steps * np.minimum(1, 100 * room / np.linalg.norm(steps, axis=0))
    centre = space.unconstrain(mean, transform)
    moved = space.unconstrain(mean + 1e-4 * steps, transform)
    geometry = Geometry(transform, centre, (moved - centre).T / 1e-4)
    return Peak(geometry, density(centre, transform)[0], optimum.shortfall)
