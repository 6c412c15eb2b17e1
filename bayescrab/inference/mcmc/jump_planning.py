"""Which mode jumps a run needs: between the modes that were found, and to metastable states.

Where a likelihood has many small bumps, the highest peaks say little about where the mass is. The
draws do, so a jump can also be learnt from them, to wherever chains seldom go and then stay long.

Points here are in the whitened coordinates of the jumps' `Frame`.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from bayescrab.inference.mcmc.convergence import REAL_MASS, likely_slowest
from bayescrab.inference.mcmc.density import Whitened
from bayescrab.inference.mcmc.independence import STRIDE
from bayescrab.inference.mcmc.mode_jumps import EFFORT, ModeJump
from bayescrab.inference.threads import in_threads

STEPS = (0, 8, 24, 72)  # the lengths of annealing that are tried
_MOST_JUMPS = 4
_METASTABLE = 30  # mean iterations in the less visited place; after fewer, NUTS will do
_FLICKER = 8  # iterations; a shorter time on the other side does not end a stay
_CUTS = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5])  # shares of the draws in that place
_POINTS, _TRIALS = 300, 24
_SAME = 0.5  # the correlation between two splits of the draws that makes them one
_INTERVAL = STRIDE / (2 * EFFORT)  # iterations between tries, if both sides have equal mass
_NUTS_GRADIENTS = 30 * _INTERVAL  # typical between two tries
_HOPELESS = 0.04  # acceptance
_LEAST_PART = 0.1  # of the changes of side, which even a cheap jump must make to be kept
_RIDGE = 0.3  # added to each Hessian, so that flat directions are left to the chains' metric


def between_peaks(
    density: Whitened, peaks: np.ndarray, draws: np.ndarray, step_size: float, seed: int
) -> tuple[ModeJump, ...]:
    """Link the `peaks` that draws (chain, draw, parameter) show NUTS cannot pass between.

    The best peak is first, and each chain began at the peak of its own number, if there is one.
    """
    planned: list[ModeJump] = []
    for number, end in enumerate(peaks[1:], 1):
        start = peaks[np.linalg.norm(peaks[:number] - end, axis=1).argmin()]
        stay = _stay(ModeJump(start, end).beyond(draws), flicker=0)
        unreached = number >= len(draws) and stay == 0
        needed = stay > min(_METASTABLE, draws.shape[1] / 2) or unreached
        if needed and not any(_serves(jump, start, end) for jump in planned):
            planned.append(ModeJump(start, end))
    rng, points = np.random.default_rng([seed, 4]), draws.reshape(-1, draws.shape[2])
    jumps = (_stretched(density, jump) for jump in planned[:_MOST_JUMPS])
    tuned = (_tuned(density, jump, points, step_size, rng) for jump in jumps)
    return tuple(jump for jump, accepted in tuned if accepted > _HOPELESS)


def from_draws(
    density: Whitened,
    known: tuple[ModeJump, ...],
    parameters: np.ndarray,
    points: np.ndarray,
    step_size: float,
    seed: int,
) -> tuple[ModeJump, ...]:
    """Add to the `known` jumps any that would halve a stay in a metastable state.

    `parameters` and `points` are the same draws (chain, draw, parameter).
    """
    jumps, rng = list(known), np.random.default_rng([seed, 6])
    splits = [_split(parameters[..., i], points) for i in likely_slowest(parameters)]
    served = [jump.beyond(points) for jump in jumps]
    for there in sorted(splits, key=_stay, reverse=True):
        if (stay := _stay(there)) < _METASTABLE or len(jumps) >= _MOST_JUMPS:
            break
        if any(_alike(there, other) for other in served):
            continue
        served.append(there)
        shift = ModeJump(_middle(density, points[~there]), _middle(density, points[there]))
        jump, accepted = _tuned(density, shift, points.reshape(there.size, -1), step_size, rng)
        if accepted * stay > 2 * _INTERVAL:
            jumps.append(jump)
    return tuple(jumps)


def is_working(jump: ModeJump, draws: np.ndarray) -> bool:
    """Say whether it makes as large a part of the draws' changes of side as of their cost."""
    changes = np.diff(jump.beyond(draws)).mean() * STRIDE
    part = max(2 * jump.steps / (_NUTS_GRADIENTS + 2 * jump.steps), _LEAST_PART)
    return bool(jump.taken > part * changes * jump.rounds)


def _tuned(
    density: Whitened,
    jump: ModeJump,
    points: np.ndarray,
    step_size: float,
    rng: np.random.Generator,
) -> tuple[ModeJump, float]:
    """Give the annealing that is accepted most often for its cost, and that acceptance.

    It is tried from each side that `points` reach. The better counts, since a jump to the lighter
    side is rightly refused. If they reach only one, the trials themselves say how much lighter.
    """
    beyond = jump.beyond(points)
    sides = [points[side] for side in (beyond, ~beyond) if side.any()]

    def acceptance(steps: int) -> float:
        def one(trial: tuple[int, np.random.Generator]) -> float:
            z = trial[1].choice(sides[trial[0] % len(sides)])
            return replace(jump, steps=steps).attempt(density, z, step_size, trial[1])[1]

        chances = np.exp(np.minimum(in_threads(one, list(enumerate(rng.spawn(_TRIALS)))), 0))
        if len(sides) == 1:
            chances = np.minimum(chances / max(chances.mean(), np.exp(-REAL_MASS)), 1)
        return float(chances.reshape(-1, len(sides)).mean(0).max())

    accepted = {steps: acceptance(steps) for steps in STEPS}
    best = max(STEPS, key=lambda steps: accepted[steps] / (_NUTS_GRADIENTS + 2 * steps))
    return replace(jump, steps=best), accepted[best]


def _serves(jump: ModeJump, start: np.ndarray, end: np.ndarray) -> bool:
    """Say whether a jump makes the same change as lies between two other peaks."""
    sides = jump.beyond(np.array([start, end]))
    change = (jump.end - jump.start) * (1 if sides[1] else -1)
    alike = np.linalg.norm(end - start - change) < 0.5 * np.linalg.norm(change)
    return bool(sides[0] != sides[1] and alike)


def _stretched(density: Whitened, jump: ModeJump) -> ModeJump:
    """Match the two peaks' curvatures. Symmetric roots leave alone whatever they share."""

    def root(peak: np.ndarray) -> np.ndarray:
        _, gradients = density(peak + 1e-4 * np.vstack([0 * peak, np.eye(len(peak))]))
        hessian = np.nan_to_num((gradients[0] - gradients[1:]) / 1e-4, posinf=0, neginf=0)
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        return (vectors * np.hypot(values, _RIDGE) ** 0.5) @ vectors.T

    stretch = root(jump.start) @ np.linalg.inv(root(jump.end))
    log_jacobian = float(np.linalg.slogdet(stretch)[1])
    return ModeJump(jump.start, jump.end, stretch, np.linalg.inv(stretch), log_jacobian)


def _stay(there: np.ndarray, flicker: int = _FLICKER) -> float:
    """Give the mean iterations in a visit to the less visited side."""
    there = median_filter(there, (1, 2 * flicker + 1))
    visits = max(np.diff(there).sum() / 2, 1)
    return float(min(there.sum(), (~there).sum()) / visits)


def _alike(a: np.ndarray, b: np.ndarray) -> bool:
    return bool(abs((a & b).mean() - a.mean() * b.mean()) > _SAME * a.std() * b.std())


def _split(values: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Mark the draws (chain, draw) of the lesser of two places that one parameter tells apart."""
    cuts = np.quantile(values, [*_CUTS, *(1 - _CUTS)])
    there = max((values < cut for cut in cuts), key=_stay)
    if 0 < there.mean() < 1:  # all the parameters together tell them apart better
        there = ModeJump(points[~there].mean(0), points[there].mean(0)).beyond(points)
    return there if there.mean() < 0.5 else ~there


def _middle(density: Whitened, points: np.ndarray) -> np.ndarray:
    """Give the mean. Gradients average zero, and adding them cancels most of the scatter."""
    some = points[:: -(-len(points) // _POINTS)]
    return (some + np.nan_to_num(density(some)[1])).mean(0)
