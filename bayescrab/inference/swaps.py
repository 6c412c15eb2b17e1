"""The best mode of a rugged surface, and its neighbours, from parts of the modes that are known.

A robust likelihood has many small bumps that are nearly independent, so a search seldom ends on the
better side of them all. The best mode therefore tries the other side of each bump in turn.
"""

from dataclasses import replace

import numpy as np

from bayescrab.inference.convergence import REAL_MASS
from bayescrab.inference.density import Density
from bayescrab.inference.optimise import Geometry, climb, descend, descend_holding
from bayescrab.inference.threads import in_threads

_DIFFERENCES = 3  # new parameters tried from each rival
_APART, _FAR_APART = 1.5, 3.0  # in SDs: what is tried, and what counts as a neighbour
_BETTER, _FAR_BETTER = 0.01, 2.0  # in log density: what is kept, and what starts a new round
_AT_ONCE = 2  # fixed, so that the result does not depend on the cores
_MOST_ROUNDS = 3


def swapped(
    density: Density, start: Geometry, rivals: np.ndarray, sds: np.ndarray, barrier: float
) -> list[Geometry]:
    """Give any higher peak than that near `start`, and the peaks nearly as high that a swap gives.

    `rivals` holds other modes' parameters (mode, parameter), and `sds` each parameter's SD.
    """
    space, transform = density.space, start.transform
    first = best = climb(density, start, barrier)

    def attempt(swap: tuple[int, float]) -> tuple[float, bool, Geometry]:
        (number, value), at = swap, best.geometry
        x = density.parameters(at.centre, transform).copy()
        own, x[number] = x[number], value
        at = replace(at, centre=space.unconstrain(space.inside(x), transform))
        at = descend(density, descend_holding(density, at, at.scale[[number]], barrier), barrier)
        moved = abs(density.parameters(at.centre, transform)[number] - own) / sds[number]
        height = np.nan_to_num(density(at.centre, transform, barrier)[0], nan=-np.inf)
        return height, moved > _FAR_APART, at

    for _ in range(_MOST_ROUNDS):
        before, neighbours = best, []
        swaps = _swaps(density, density.parameters(best.geometry.centre, transform), rivals, sds)
        for number in range(0, len(swaps), _AT_ONCE):
            tried = in_threads(attempt, swaps[number : number + _AT_ONCE])
            height, _, at = max(tried, key=lambda result: result[0])
            if height > best.log_density + _BETTER:
                best = climb(density, at, barrier)
            neighbours += [(height, at) for height, far, at in tried if far]
        if best.log_density < before.log_density + _FAR_BETTER:
            break
    near = [at for height, at in neighbours if height > best.log_density - REAL_MASS]
    return near if best is first else [best.geometry, *near]


def _swaps(
    density: Density, x: np.ndarray, rivals: np.ndarray, sds: np.ndarray
) -> list[tuple[int, float]]:
    """List values to try, by position: at most one on each side of a parameter's own."""
    swaps: dict[tuple[int, bool], tuple[int, float]] = {}

    def new(other: np.ndarray) -> list[tuple[tuple[int, bool], tuple[int, float]]]:
        apart = np.abs(other - x) / sds
        sides = ((i, other[i] > x[i]) for i in np.argsort(-apart) if apart[i] > _APART)
        return [(side, (side[0], other[side[0]])) for side in sides if side not in swaps]

    for rival in rivals:
        swaps.update(new(rival)[:_DIFFERENCES])
    if density.hints.sex_pairs:  # a year class that is laid on one sex could be the other's
        mirrored = x.copy()
        mirrored[density.hints.sex_pairs[1]] *= -1
        swaps.update(new(mirrored))
    return list(swaps.values())
