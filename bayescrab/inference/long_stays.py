"""Crossings learnt from draws, to and from wherever chains seldom go and then stay long.

Where a likelihood has many small bumps, the highest peaks say little about where the mass is. The
draws do, so these crossings shift the mean of the draws in one place to that of the rest.

Points here are in the crossings' whitened coordinates.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from bayescrab.inference.convergence import likely_slowest
from bayescrab.inference.crossing import EFFORT, MOST_CROSSINGS, STEPS, Crossing, Whitened
from bayescrab.inference.jumps import STRIDE
from bayescrab.inference.threads import in_threads

_LONG_STAY = 50  # mean iterations in the less visited place
_FLICKER = 8  # iterations; a shorter time on the other side does not end a stay
_CUTS = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5])  # shares of the draws in that place
_POINTS, _TRIALS = 300, 24
_SAME = 0.5  # the correlation between two splits of the draws that makes them one
_INTERVAL = STRIDE / (2 * EFFORT)  # iterations between tries, if both sides have equal mass
_NUTS_GRADIENTS = 30 * _INTERVAL  # typical between two tries


def learn_crossings(
    density: Whitened,
    known: tuple[Crossing, ...],
    parameters: np.ndarray,
    points: np.ndarray,
    thin: int,
    step_size: float,
    seed: int,
) -> tuple[Crossing, ...]:
    """Give further crossings that would at least halve a long stay.

    `parameters` and `points` are the same draws (chain, draw, parameter), `thin` iterations apart.
    """
    splits = [_split(parameters[..., i], points, thin) for i in likely_slowest(parameters)]
    served = [crossing.beyond(points) for crossing in known]
    rng, learnt = np.random.default_rng([seed, 6, len(known)]), list[Crossing]()
    for there in sorted(splits, key=lambda there: -_stay(there, thin)):
        if (stay := _stay(there, thin)) < _LONG_STAY or len(known) + len(learnt) >= MOST_CROSSINGS:
            break
        if any(_alike(there, other) for other in served):
            continue
        served.append(there)
        shift = Crossing(_middle(density, points[~there]), _middle(density, points[there]))
        crossing, accepted = _tuned(density, shift, points[there], step_size, rng)
        if accepted * stay > 2 * _INTERVAL:
            learnt.append(replace(crossing, share=float(there.mean())))
    return tuple(learnt)


def _stay(there: np.ndarray, thin: int) -> float:
    """Give the mean iterations in a visit to the less visited side."""
    there = median_filter(there, (1, 2 * (_FLICKER // thin) + 1))
    visits = max(np.diff(there).sum() / 2, 1)
    return thin * float(min(there.sum(), (~there).sum()) / visits)


def _alike(a: np.ndarray, b: np.ndarray) -> bool:
    return bool(abs((a & b).mean() - a.mean() * b.mean()) > _SAME * a.std() * b.std())


def _split(values: np.ndarray, points: np.ndarray, thin: int) -> np.ndarray:
    """Mark the draws (chain, draw) of the lesser of two places that one parameter tells apart."""
    cuts = np.quantile(values, [*_CUTS, *(1 - _CUTS)])
    there = max((values < cut for cut in cuts), key=lambda there: _stay(there, thin))
    if 0 < there.mean() < 1:  # all the parameters together tell them apart better
        there = Crossing(points[~there].mean(0), points[there].mean(0)).beyond(points)
    return there if there.mean() < 0.5 else ~there


def _middle(density: Whitened, points: np.ndarray) -> np.ndarray:
    """Give the mean. Gradients average zero, and adding them cancels most of the scatter."""
    some = points[:: -(-len(points) // _POINTS)]
    return (some + np.nan_to_num(density(some)[1])).mean(0)


def _tuned(
    density: Whitened,
    crossing: Crossing,
    points: np.ndarray,
    step_size: float,
    rng: np.random.Generator,
) -> tuple[Crossing, float]:
    """Give the annealing that leaves `points` most often for its cost, and its acceptance."""

    def acceptance(steps: int) -> float:
        def one(own: np.random.Generator) -> float:
            _, log_ratio = replace(crossing, steps=steps).attempt(
                density, own.choice(points), step_size, own
            )
            return float(np.exp(min(log_ratio, 0)))

        return float(np.mean(in_threads(one, rng.spawn(_TRIALS))))

    accepted = {steps: acceptance(steps) for steps in STEPS}
    best = max(STEPS, key=lambda steps: accepted[steps] / (_NUTS_GRADIENTS + 2 * steps))
    return replace(crossing, steps=best), accepted[best]
