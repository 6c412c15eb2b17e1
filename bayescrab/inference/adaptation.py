"""What chains learn from their draws: changes of variables, one dense metric, and jumps."""

import itertools
from dataclasses import replace

import numpy as np

from bayescrab.inference.crossing import (
    Crossing,
    is_working,
    plan_crossings,
    whitened,
)
from bayescrab.inference.density import Density
from bayescrab.inference.jumps import plan_jumps
from bayescrab.inference.long_stays import learn_crossings
from bayescrab.inference.optimise import Geometry, carried, parameter_steps, standardise
from bayescrab.inference.sampler import Advance, Chains, run
from bayescrab.inference.space import Transform
from bayescrab.inference.straightening import fit_straightening

_WINDOWS = (0.15, 0.25, 0.4, 0.2)  # shares of warm-up; the last tunes only the step size
_PRIOR_DRAWS = 30  # how many draws the previous metric counts for


def warm_up(
    density: Density,
    chains: Chains,
    peaks: np.ndarray,
    tune: int,
    target_accept: float,
    advance: Advance,
) -> Chains:
    """Learn the metric, the step size and the way between `peaks`, in `tune` steps of each chain.

    `peaks` holds the parameters (mode, parameter) of the modes that matter, the best first.
    """
    counts = np.diff(np.rint(np.cumsum([0, *_WINDOWS]) * tune)).astype(int)
    kept = np.empty((len(chains.positions), 0, chains.positions.shape[1]))
    for window, count in enumerate(counts):
        last = window == len(counts) - 1
        if last and kept.shape[1] >= 10 and len(peaks) > 1:
            ends, seen = (standardise(density, chains.geometry, x) for x in (peaks, kept))
            crossings = plan_crossings(
                whitened(density, chains.geometry), ends, seen, chains.step_size, chains.seed
            )
            chains = replace(chains, crossings=crossings)
        if count:
            chains, draws = run(density, chains, count, advance, target_accept if last else 0.75)
            # The first draws are still on their way in from the starts.
            kept = np.hstack(
                [kept[:, kept.shape[1] // 2 :], draws.parameters[:, count // 3 * (window == 0) :]]
            )
        if not last and kept.shape[1] >= 10:
            chains = _learn_metric(density, chains, kept)
    return with_revised_jumps(density, chains, kept[:, -counts[-2:].sum() :])


def _suited_transform(density: Density, at: Geometry, parameters: np.ndarray) -> Transform:
    """Suit the changes of variables to draws (chain, draw, parameter) and to the metric so far."""
    conditional = 1 / np.linalg.norm(np.linalg.inv(at.scale), axis=0)
    normal = density.parameters(at.centre, at.transform), parameter_steps(density, at)
    draws = parameters.reshape(-1, parameters.shape[2])
    return density.space.transform(
        draws, density.exposed(at.centre, at.transform), conditional, normal
    )


def _at_draws(
    density: Density, at: Geometry, parameters: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give the positions of draws (chain, draw, parameter), and the gradients there."""
    positions = density.space.unconstrain(parameters, at.transform)
    return positions, np.nan_to_num(density(positions, at.transform)[1])


def straighten(density: Density, chains: Chains, parameters: np.ndarray) -> Chains:
    """Refit the changes of variables and the metric to draws, and straighten the slowest."""
    at, frame = chains.geometry, chains.frame
    earlier = at.transform.straightening.leaders
    at = carried(density, at, _suited_transform(density, at, parameters))
    straightening = fit_straightening(*_at_draws(density, at, parameters), at.scale, earlier)
    at = carried(density, at, at.transform._replace(straightening=straightening))
    chains = _with_metric(density, chains, at, parameters)
    # The draws so far will be dropped. Chains restart from both ends of the slowest leaders, so
    # that a mode which they can no longer reach fails R-hat rather than goes missing.
    draws, positions = parameters.reshape(-1, parameters.shape[2]), chains.positions.copy()
    ends = itertools.product(straightening.leaders, (len(draws) // 50, -1 - len(draws) // 50))
    for chain, (leader, rank) in zip(range(len(positions)), ends, strict=False):
        chosen = draws[draws[:, leader].argsort()[rank]]
        positions[chain] = density.space.unconstrain(chosen, at.transform)
    chains = replace(chains, positions=positions, unstraightened=frame)
    return with_revised_jumps(density, chains, parameters)


def with_revised_jumps(density: Density, chains: Chains, parameters: np.ndarray) -> Chains:
    """Refit the jumps, and each crossing's share, to draws (chain, draw, parameter)."""
    jumps = plan_jumps(density, chains.geometry, parameters, chains.jumps)
    if not chains.crossings:
        return replace(chains, jumps=jumps)
    points = standardise(density, chains.frame.geometry, parameters)
    crossings = (replace(x, share=float(x.beyond(points).mean())) for x in chains.crossings)
    return replace(chains, jumps=jumps, crossings=tuple(crossings))


def revised_crossings(
    density: Density, chains: Chains, parameters: np.ndarray, thin: int
) -> tuple[tuple[Crossing, ...], tuple[Crossing, ...]]:
    """Give the crossings that work, and new ones for the long stays in these draws."""
    frame = chains.frame
    points = standardise(density, frame.geometry, parameters)
    working = tuple(x for x in chains.crossings if is_working(x, points, thin))
    in_frame = whitened(density, frame.geometry)
    return working, learn_crossings(
        in_frame, working, parameters, points, thin, frame.step_size, chains.seed
    )


def _learn_metric(density: Density, chains: Chains, parameters: np.ndarray) -> Chains:
    at = carried(density, chains.geometry, _suited_transform(density, chains.geometry, parameters))
    return _with_metric(density, chains, at, parameters)


def _with_metric(density: Density, chains: Chains, old: Geometry, parameters: np.ndarray) -> Chains:
    """Fit the metric that best matches both the draws and their gradients.

    It is the geometric mean of the draws' covariance and the inverse of the gradients', which is
    exact for a Gaussian from few draws (Seyboldt, Carlson and Carpenter's Fisher metric).
    """
    positions, gradients = _at_draws(density, old, parameters)
    # Each chain is centred on itself, so that chains in different modes do not stretch the metric,
    # unless the way between those modes has been straightened.
    over = (0, 1) if old.transform.straightening.leaders else 1

    def scatter(rows: np.ndarray) -> np.ndarray:
        rows = np.nan_to_num(rows - rows.mean(over, keepdims=True)).reshape(-1, rows.shape[-1])
        return rows.T @ rows + _PRIOR_DRAWS * np.eye(rows.shape[1])

    def power(matrix: np.ndarray, exponent: float) -> np.ndarray:
        values, vectors = np.linalg.eigh(matrix)
        return (vectors * np.maximum(values, 1e-15 * values.max()) ** exponent) @ vectors.T

    spread, force = scatter(positions @ np.linalg.inv(old.scale).T), scatter(gradients @ old.scale)
    root = power(force, 0.5)
    scale = old.scale @ power(force, -0.5) @ power(root @ spread @ root, 0.25)
    return replace(
        chains,
        geometry=Geometry(old.transform, positions.mean((0, 1)), scale),
        positions=positions[:, -1],
    )
