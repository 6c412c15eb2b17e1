"""Chains of NUTS and jumps that share one dense metric, and their draws."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayescrab.inference.arrays import Array
from bayescrab.inference.backend import on_device
from bayescrab.inference.crossing import (
    Crossing,
    Frame,
    crosser,
)
from bayescrab.inference.density import Density
from bayescrab.inference.jumps import STRIDE, Jump, Point, take_jumps
from bayescrab.inference.kernel import BLOCK, STATISTICS
from bayescrab.inference.optimise import Geometry
from bayescrab.inference.threads import in_threads, stop_if_unwanted

Advance = Callable[[int], None]  # told the chain, after each of its iterations


@dataclass(frozen=True)
class Chains:
    """Everything needed to go on sampling: arrays and numbers only, so it can be saved."""

    geometry: Geometry
    positions: Array  # (chain, parameter)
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
    parameters: Array  # (chain, draw, parameter)
    statistics: Array  # (chain, draw, statistic)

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
    whiten = np.linalg.inv(geometry.scale)
    inputs = on_device((geometry.transform, geometry.centre, geometry.scale, whiten))
    padded, target = count + BLOCK, np.float64(target_accept or 0)
    # Robbins-Monro
    gain = bool(target) * 0.6 / np.sqrt((1 - target) * (np.arange(padded) + 5))
    cross = crosser(density, chains.crossings, chains.frame, geometry.transform)
    stride = STRIDE if chains.jumps or chains.crossings else BLOCK
    crossed = np.zeros((len(chains.positions), len(chains.crossings)), int)

    def point_at(position: np.ndarray) -> Point:
        return Point(position, *density(position, inputs[0]))

    def one_chain(chain: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rng = np.random.default_rng([chains.seed, 2, chains.segment, chain])
        keys = rng.integers(2**32, size=(padded, 2), dtype=np.uint32)
        point, step_size = point_at(chains.positions[chain]), np.array(chains.step_size)
        parameters, statistics = (np.empty((padded, len(x))) for x in (whiten, STATISTICS))
        for first in range(0, count, stride):
            point = take_jumps(density, inputs[0], chains.jumps, point, rng)
            gradients = sum(jump.tries for jump in chains.jumps)
            if chains.crossings:
                position, taken, spent = cross(point.position, rng)
                point, gradients = point_at(position) if taken.any() else point, gradients + spent
                crossed[chain] += taken
            rows, steps = slice(first, first + BLOCK), np.int64(min(stride, count - first))
            settings = step_size, steps, keys[rows], gain[rows], target
            block = density.nuts_steps(tuple(point), *settings, *inputs, density.data)
            # As NumPy arrays: fed its own outputs, the function would be compiled a second time.
            point = Point._make(map(np.asarray, block[0]))
            step_size, parameters[rows], statistics[rows] = map(np.asarray, block[1:])
            statistics[first, STATISTICS.index("n_steps")] += gradients
            for _ in range(steps):
                advance(chain)
            stop_if_unwanted()
        return point.position, parameters[:count], statistics[:count]

    positions, *arrays = map(
        np.array, zip(*in_threads(one_chain, range(len(chains.positions))), strict=True)
    )
    draws, step_size = Draws(*arrays), chains.step_size
    if target_accept:
        step_size = float(np.exp(np.log(draws.statistic("step_size")[:, count // 2 :]).mean()))
    rounds = len(positions) * len(range(0, count, stride))
    crossings = tuple(
        replace(x, rounds=x.rounds + rounds, taken=x.taken + int(taken))
        for x, taken in zip(chains.crossings, crossed.sum(0), strict=True)
    )
    chains = replace(chains, positions=positions, step_size=step_size, crossings=crossings)
    return replace(chains, segment=chains.segment + 1), draws
