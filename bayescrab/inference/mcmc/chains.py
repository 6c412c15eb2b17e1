"""Chains that share one kernel, and their draws."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayescrab.inference.arrays import Array
from bayescrab.inference.compile.backend import on_device
from bayescrab.inference.mcmc.density import Approximation, Density
from bayescrab.inference.mcmc.independence import STRIDE, IndependenceStep, Point, take_steps
from bayescrab.inference.mcmc.kernel import BLOCK, STATISTICS
from bayescrab.inference.mcmc.mode_jumps import Frame, ModeJump, jumper
from bayescrab.inference.threads import in_threads, stop_if_unwanted

Advance = Callable[[int], None]  # told the chain, after each of its iterations


@dataclass(frozen=True)
class Chains:
    """Everything needed to go on sampling: arrays and numbers only, so it can be saved."""

    metric: Approximation
    positions: Array  # (chain, parameter)
    step_size: float
    seed: int
    segment: int = 0  # counts runs, each of which has its own random numbers
    steps: tuple[IndependenceStep, ...] = ()
    jumps: tuple[ModeJump, ...] = ()
    before_refit: Frame | None = None

    @property
    def frame(self) -> Frame:
        return self.before_refit or Frame(self.metric, self.step_size)


@dataclass(frozen=True, eq=False)
class Draws:
    parameters: Array  # (chain, draw, parameter)
    statistics: Array  # (chain, draw, statistic)

    @property
    def count(self) -> int:
        return self.parameters.shape[1]

    @property
    def divergences(self) -> int:
        return int(self.statistic("diverging").sum())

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


def run(
    density: Density,
    chains: Chains,
    count: int,
    advance: Advance,
    target_accept: float | None = None,
) -> tuple[Chains, Draws]:
    """Take `count` steps in every chain, tuning the step size if there is a `target_accept`."""
    metric = chains.metric
    whiten = np.linalg.inv(metric.scale)
    inputs = on_device((metric.transform, metric.centre, metric.scale, whiten))
    padded, target = count + BLOCK, np.float64(target_accept or 0)
    # Robbins-Monro
    gain = bool(target) * 0.6 / np.sqrt((1 - target) * (np.arange(padded) + 5))
    jump = jumper(density, chains.jumps, chains.frame, metric.transform)
    stride = STRIDE if chains.steps or chains.jumps else BLOCK
    jumped = np.zeros((len(chains.positions), len(chains.jumps)), int)

    def point_at(position: np.ndarray) -> Point:
        return Point(position, *density(position, inputs[0]))

    def one_chain(chain: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rng = np.random.default_rng([chains.seed, 2, chains.segment, chain])
        keys = rng.integers(2**32, size=(padded, 2), dtype=np.uint32)
        point, step_size = point_at(chains.positions[chain]), np.array(chains.step_size)
        parameters, statistics = (np.empty((padded, len(x))) for x in (whiten, STATISTICS))
        for first in range(0, count, stride):
            point = take_steps(density, inputs[0], chains.steps, point, rng)
            gradients = sum(step.tries for step in chains.steps)
            if chains.jumps:
                position, taken, spent = jump(point.position, rng)
                point, gradients = point_at(position) if taken.any() else point, gradients + spent
                jumped[chain] += taken
            rows, length = slice(first, first + BLOCK), np.int64(min(stride, count - first))
            settings = step_size, length, keys[rows], gain[rows], target
            block = density.nuts_steps(
                tuple(point), *settings, *inputs, density.posterior.arguments
            )
            # As NumPy arrays: fed its own outputs, the function would be compiled a second time.
            point = Point._make(map(np.asarray, block[0]))
            step_size, parameters[rows], statistics[rows] = map(np.asarray, block[1:])
            statistics[first, STATISTICS.index("n_steps")] += gradients
            for _ in range(length):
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
    jumps = tuple(
        replace(x, rounds=x.rounds + rounds, taken=x.taken + int(taken))
        for x, taken in zip(chains.jumps, jumped.sum(0), strict=True)
    )
    chains = replace(chains, positions=positions, step_size=step_size, jumps=jumps)
    return replace(chains, segment=chains.segment + 1), draws
