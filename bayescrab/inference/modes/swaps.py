"""The best mode of a rugged surface, and its neighbours, from parts of the modes that are known.

A robust likelihood has many small bumps that are nearly independent, so a search seldom ends on the
better side of them all. The best mode therefore tries the other side of each bump in turn.
"""

import numpy as np

from bayescrab.inference.mcmc.convergence import REAL_MASS
from bayescrab.inference.modes.laplace import LOW_BARRIER, Mode
from bayescrab.inference.modes.optimise import as_positions, holding, maximise
from bayescrab.inference.modes.search import with_values
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.threads import in_threads

_DIFFERENCES = 3  # new parameters tried from each rival
_APART, _FAR_APART = 1.5, 3.0  # in SDs: what is tried, and what counts as a neighbour
_BETTER, _FAR_BETTER = 0.01, 0.5  # in log density: what is kept, and what two rounds must gain
_AT_ONCE = 2  # fixed, so that the result does not depend on the cores
_MOST_ROUNDS = 5


def swapped(posterior: Posterior, mode: Mode, others: list[Mode]) -> list[np.ndarray]:
    """Give the positions of any higher peak than a mode's, and of those nearly as high."""
    own, rivals = mode.with_jacobian, np.array([other.parameters for other in others])
    sds = np.linalg.norm(own.steps, axis=0) + posterior.held
    first = best = maximise(posterior, *as_positions(posterior, own, []), LOW_BARRIER)

    def parameters(position: np.ndarray) -> np.ndarray:
        return posterior.seen(posterior.bounds.forward(position)[0])

    def attempt(swap: tuple[int, float]) -> tuple[float, bool, np.ndarray]:
        at, number = with_values(posterior, best.position, dict([swap])), swap[0]
        for scale in (holding(best.scale, [number]), best.scale):
            at = posterior.lbfgs(at, scale, LOW_BARRIER, 1e-4)
        moved = abs(parameters(at) - parameters(best.position))[number] / sds[number]
        return np.nan_to_num(posterior(at, LOW_BARRIER)[0], nan=-np.inf), moved > _FAR_APART, at

    offered, neighbours = set[tuple[int, bool]](), []
    heights = [-np.inf, best.log_density]
    for _ in range(_MOST_ROUNDS):
        swaps = _swaps(posterior, parameters(best.position), rivals, sds, offered)
        while swaps:
            now, swaps = swaps[:_AT_ONCE], swaps[_AT_ONCE:]
            tried = in_threads(attempt, now)
            gains = [i for i, x in enumerate(tried) if x[0] > best.log_density + _BETTER]
            if gains:
                best = maximise(posterior, tried[gains[0]][2], best.scale, LOW_BARRIER)
                swaps += [now[i] for i in gains[1:]]  # again, from the new best
            neighbours += [(height, at) for height, far, at in tried if far]
        heights.append(best.log_density)
        if heights[-1] < heights[-3] + _FAR_BETTER:
            break
    near = [at for height, at in neighbours if height > best.log_density - REAL_MASS]
    return near if best is first else [best.position, *near]


def _swaps(
    posterior: Posterior,
    x: np.ndarray,
    rivals: np.ndarray,
    sds: np.ndarray,
    offered: set[tuple[int, bool]],
) -> list[tuple[int, float]]:
    """List values to try, by position. Each side of a parameter is `offered` only once."""
    swaps: dict[tuple[int, bool], tuple[int, float]] = {}

    def new(other: np.ndarray) -> list[tuple[tuple[int, bool], tuple[int, float]]]:
        apart = np.abs(posterior.seen(other) - x) / sds
        sides = ((i, other[i] > x[i]) for i in np.argsort(-apart) if apart[i] > _APART)
        return [
            (side, (side[0], other[side[0]])) for side in sides if side not in {*swaps, *offered}
        ]

    for rival in rivals:
        swaps.update(new(rival)[:_DIFFERENCES])
    if pairs := posterior.hints.sex_pairs:  # a year class laid on one sex could be the other's
        mirrored = x.copy()
        mirrored[pairs[1]] *= -1
        swaps.update(new(mirrored))
    offered.update(swaps)
    return list(swaps.values())
