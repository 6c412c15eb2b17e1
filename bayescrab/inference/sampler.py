"""Chains of NUTS that share one dense metric, learnt from the mode and then from their draws."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np

from bayescrab.inference.crossing import (
    INTERVAL,
    Crossing,
    Frame,
    crosser,
    is_working,
    plan_crossings,
    whitened,
)
from bayescrab.inference.density import Density
from bayescrab.inference.jumps import TRIES, Jump, plan_jumps, take_jumps
from bayescrab.inference.kernel import BLOCK, STATISTICS
from bayescrab.inference.long_stays import learn_crossings
from bayescrab.inference.optimise import Geometry, carried, parameter_steps, standardise
from bayescrab.inference.space import Transform
from bayescrab.inference.straightening import fit_straightening
from bayescrab.inference.threads import in_threads, stop_if_unwanted

Advance = Callable[[int], None]  # told the chain, after each of its iterations

_WINDOWS = (0.15, 0.25, 0.4, 0.2)  # shares of warm-up; the last tunes only the step size
_PRIOR_DRAWS = 30  # how many draws the previous metric counts for


@dataclass(frozen=True)
class Chains:
    """Everything needed to go on sampling: arrays and numbers only, so it can be saved."""

    geometry: Geometry
    positions: np.ndarray  # (chain, parameter)
    step_size: float
    seed: int
    segment: int = 0  # counts runs, each of which has its own random numbers
    jumps: tuple[Jump, ...] = ()
    crossings: tuple[Crossing, ...] = ()
    unstraightened: Frame | None = None

    @property
    def frame(self) -> Frame:
        return self.unstraightened or Frame(self.geometry, self.step_size)


@dataclass(frozen=True, eq=False)
class Draws:
    parameters: np.ndarray  # (chain, draw, parameter)
    statistics: np.ndarray  # (chain, draw, statistic)

    def statistic(self, name: str) -> np.ndarray:
        return self.statistics[..., STATISTICS.index(name)]

    def thinned(self, by: int) -> "Draws":
        """Keep every `by`th draw. It answers for the divergences and gradients of those dropped."""
        chains, draws, _ = self.statistics.shape
        runs = self.statistics.reshape(chains, draws // by, by, -1)
        kept = runs[:, :, -1].copy()
        for name in ("diverging", "n_steps"):
            kept[..., STATISTICS.index(name)] = runs[..., STATISTICS.index(name)].sum(2)
        depth = STATISTICS.index("tree_depth")
        kept[..., depth] = runs[..., depth].max(2)
        return Draws(self.parameters[:, by - 1 :: by].copy(), kept)

    def __add__(self, other: "Draws") -> "Draws":
        return Draws(
            np.hstack([self.parameters, other.parameters]),
            np.hstack([self.statistics, other.statistics]),
        )


def disperse(density: Density, peaks: list[Geometry], chains: int, seed: int) -> Chains:
    """Start one chain at each rival mode and the rest on the first, scattered about the peaks."""
    rng, main = np.random.default_rng([seed, 1]), peaks[0]
    positions = []
    for chain in range(chains):
        at = peaks[chain] if chain < len(peaks) else main
        height, offset = (
            density(at.centre, at.transform)[0],
            at.scale @ rng.standard_normal(len(at.centre)),
        )
        # Where the Gaussian approximation is poor, a full step lands on a cliff.
        candidates = (at.centre + 1.5 * 0.7**n * offset for n in range(30))
        position = next(
            (p for p in candidates if density(p, at.transform)[0] > height - 2 * len(p) - 10),
            at.centre,
        )
        positions.append(
            density.space.unconstrain(density.parameters(position, at.transform), main.transform)
        )
    return Chains(main, np.array(positions), 0.5 * len(main.centre) ** -0.25, seed)


def run(
    density: Density,
    chains: Chains,
    count: int,
    advance: Advance,
    target_accept: float | None = None,
) -> tuple[Chains, Draws]:
    """Take `count` steps in every chain, tuning the step size if there is a `target_accept`."""
    geometry = chains.geometry
    inputs = jax.device_put((geometry.transform, geometry.centre, geometry.scale))
    padded, target = count + BLOCK, np.float64(target_accept or 0)
    # Robbins-Monro
    gain = bool(target) * 0.6 / np.sqrt((1 - target) * (np.arange(padded) + 5))
    whiten = np.linalg.inv(geometry.scale)
    cross = crosser(density, chains.crossings, chains.frame, geometry.transform)
    stride = INTERVAL if chains.crossings else BLOCK
    jumping = TRIES * len(chains.jumps) + sum(2 * (x.steps + 1) for x in chains.crossings)

    def jumped(position: np.ndarray, rng: np.random.Generator) -> Any:
        if chains.crossings:
            position = cross(position, rng)
        position, value, gradient = take_jumps(density, inputs[0], chains.jumps, position, rng)
        return whiten @ (position - geometry.centre), np.float64(value), gradient @ geometry.scale

    def one_chain(chain: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rng = np.random.default_rng([chains.seed, 2, chains.segment, chain])
        keys = rng.integers(2**32, size=(padded, 2), dtype=np.uint32)
        position, step_size = chains.positions[chain], np.float64(chains.step_size)
        parameters, statistics = (np.empty((padded, n)) for n in (len(position), len(STATISTICS)))
        for first in range(0, count, stride):
            if jumping or not first:
                state = jumped(position, rng)
            rows, steps = slice(first, first + BLOCK), np.int64(min(stride, count - first))
            # As NumPy arrays: fed its own outputs, the function would be compiled a second time.
            state, step_size, parameters[rows], statistics[rows] = jax.device_get(
                density.nuts_steps(
                    state, step_size, steps, keys[rows], gain[rows], target, *inputs, density.data
                )
            )
            statistics[first, STATISTICS.index("n_steps")] += jumping
            position = geometry.centre + geometry.scale @ state[0]
            for _ in range(steps):
                advance(chain)
            stop_if_unwanted()
        return position, parameters[:count], statistics[:count]

    positions, *arrays = map(
        np.array, zip(*in_threads(one_chain, range(len(chains.positions))), strict=True)
    )
    draws, step_size = Draws(*arrays), chains.step_size
    if target_accept:
        step_size = float(np.exp(np.log(draws.statistic("step_size")[:, count // 2 :]).mean()))
    return replace(
        chains, positions=positions, step_size=step_size, segment=chains.segment + 1
    ), draws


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
    return chains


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
    return replace(chains, positions=positions, unstraightened=frame)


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
        jumps=plan_jumps(density, old.transform, parameters),
    )
