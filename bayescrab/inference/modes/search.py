"""Basin hopping: where to optimise from, so as to find the posterior's peaks."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bayescrab.inference.modes.optimise import Peak, holding, maximise
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.threads import in_threads

SAME = 1.0  # peaks within this many SDs of each other are one
NEARLY = 30.0  # in log density
# When the user gives no number.
_STARTS, _PATIENCE, MOST_STARTS, _MOST_RIVAL_STARTS = 6, 12, 60, 12
_HOPS = (5.0, 2.5)  # in posterior SDs, in every direction at once
_ROUGHLY = 1e-4  # the tolerance of a first approach


def search(
    posterior: Posterior, starts: int | None, seed: list[int], advance: Callable[[], None]
) -> list[Peak]:
    """Give the peak that each search reaches. The first `fresh_starts` are at or near `start`.

    `seed` ends in the number of this search among its repeats, and only the first is at `start`.
    """
    rng, hints, peaks = np.random.default_rng(seed), posterior.hints, list[Peak]()
    bounds = posterior.bounds
    origin = bounds.backward(posterior.inside(posterior.start))
    guess = np.diag(bounds.softness / 10)[:, ~posterior.held]

    def jittered(position: np.ndarray, scale: np.ndarray) -> np.ndarray:
        jitter = scale @ rng.standard_normal(scale.shape[1])
        nearer = (position + jitter / 2**halvings for halvings in range(8))
        return next((p for p in nearer if np.isfinite(posterior(p, 1.0)[0])), position)

    def best() -> Peak:
        return max(peaks, key=lambda peak: peak.log_density)

    def from_start(position: np.ndarray, scale: np.ndarray, held: list[int]) -> Peak:
        if held := [i for i in held if not posterior.held[i]]:
            position = posterior.lbfgs(position, holding(scale, held), 1.0, _ROUGHLY)
        position = posterior.lbfgs(position, scale, 1.0, _ROUGHLY)
        # Most searches fall back to a known peak, whose Hessians need not be taken again.
        known = (peak for peak in peaks if peak.distance(position) < SAME / 10)
        peak = next(known, None) or maximise(posterior, position, scale, 1.0)
        advance()
        return peak

    def from_rival_start(values: dict[int, float]) -> Peak:
        about = best()
        position = with_values(posterior, about.position, values)
        finite = np.isfinite(posterior(position, 1.0)[0])
        return from_start(position if finite else about.position, about.scale, list(values))

    def hop(wanted: Callable[[], int]) -> None:
        # On a rugged surface, hops from the best peak so far find more than fresh starts do.
        while (left := wanted() - len(peaks)) > 0:
            at, scale = best().position, best().scale
            hops = [jittered(at, sds * scale) for sds in _HOPS[:left]]
            peaks.extend(in_threads(partial(from_start, scale=scale, held=[]), hops))

    # Far from the data's scale, curves and sex ratios would be bent to suit, and could stay so.
    ratios = hints.sex_pairs[1].tolist() if hints.sex_pairs else []
    spread = 2 * guess
    spread[ratios] = 0
    first = jittered(origin, spread) if seed[-1] else origin
    fresh = [first] + [jittered(origin, spread) for _ in range(1, fresh_starts(starts))]
    peaks.extend(in_threads(lambda p: from_start(p, guess, hints.well_started + ratios), fresh))
    rival_starts = hints.rival_starts[: starts // 3 if starts else _MOST_RIVAL_STARTS]
    hop(lambda: starts - len(rival_starts) if starts else _starts_needed(peaks))
    peaks.extend(in_threads(from_rival_start, rival_starts))
    hop(lambda: starts or _starts_needed(peaks))
    return peaks


def fresh_starts(starts: int | None) -> int:
    return max((starts or _STARTS) // 3, 1)


def with_values(posterior: Posterior, position: np.ndarray, values: dict[int, float]) -> np.ndarray:
    """Move a position so that some parameters have these values, or are just within bounds."""
    x, moved = posterior.bounds.forward(position)[0], position.copy()
    x[list(values)] = list(values.values())
    moved[list(values)] = posterior.bounds.backward(posterior.inside(x))[list(values)]
    return moved


def _starts_needed(peaks: list[Peak]) -> int:
    """Search on while the best peak is recent, if there are others nearly as high."""
    heights = np.array([peak.log_density for peak in peaks])
    below = heights.max() - heights
    if not np.any((below > 0.01) & (below < NEARLY)):
        return _STARTS
    return min(int((below < 1).argmax()) + 1 + _PATIENCE, MOST_STARTS)
