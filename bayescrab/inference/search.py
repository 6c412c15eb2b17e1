"""Where to climb from, so as to find the posterior's peaks."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayescrab.inference.density import Density
from bayescrab.inference.optimise import Geometry, Peak, climb, descend, descend_holding
from bayescrab.inference.threads import in_threads

SAME = 1.0  # peaks within this many SDs of each other are one
# When the user gives no number.
_STARTS, _PATIENCE, _MOST_STARTS, _MOST_RIVAL_STARTS = 6, 12, 60, 12
NEARLY = 30.0  # in log density
_HOPS = (5.0, 2.5)  # in posterior SDs, in every direction at once


def search(
    density: Density, origin: np.ndarray, starts: int | None, seed: int, advance: Callable[[], None]
) -> list[Peak]:
    """Give the peak that each search reaches. The first begins at the position `origin`."""
    space, rng = density.space, np.random.default_rng([seed, 0])
    transform, peaks = space.transform(), list[Peak]()

    def jittered(about: Geometry, sds: float) -> Geometry:
        jitter = sds * about.scale @ rng.standard_normal(len(origin))
        nearer = (about.centre + jitter / 2**halvings for halvings in range(8))
        finite = (p for p in nearer if np.isfinite(density(p, transform)[0]))
        return replace(about, centre=next(finite, about.centre))

    def best() -> Geometry:
        return max(peaks, key=lambda peak: peak.log_density).geometry

    def from_start(start: Geometry) -> Peak:
        near = descend(density, start, 1.0)
        # Most searches fall back to a known peak, whose Hessians need not be taken again.
        known = [peak for peak in peaks if distance(peak, near.centre) < SAME / 10]
        peak = known[0] if known else climb(density, near, 1.0, rough=True)
        advance()
        return peak

    def scale_first(start: Geometry) -> Peak:
        # Far from the data's scale, curves and sex ratios would be bent to suit, and could stay so.
        held, centre = start.scale[density.hints.well_started], start.centre.copy()
        if density.hints.sex_pairs:
            male, female = density.hints.sex_pairs
            held = np.vstack([held, start.scale[male] - start.scale[female]])
            centre[female] = origin[female] + (centre - origin)[male]  # the ratios are not jittered
        return from_start(descend_holding(density, replace(start, centre=centre), held, 1.0))

    def from_rival_start(values: dict[int, float]) -> Peak:
        about = best()
        x = density.parameters(about.centre, transform).copy()
        x[list(values)] = list(values.values())
        start = replace(about, centre=space.unconstrain(space.inside(x), transform))
        if not np.isfinite(density(start.centre, transform)[0]):
            return from_start(about)
        return from_start(descend_holding(density, start, start.scale[list(values)], 1.0))

    def hop(wanted: Callable[[], int]) -> None:
        # On a rugged surface, hops from the best peak so far find more than fresh starts do.
        while (left := wanted() - len(peaks)) > 0:
            peaks.extend(in_threads(from_start, [jittered(best(), sds) for sds in _HOPS[:left]]))

    own = Geometry(transform, origin, np.diag(transform.softness / 10))
    fresh = [own] + [jittered(own, 2) for _ in range(1, (starts or _STARTS) // 3)]
    rival_starts = density.hints.rival_starts[: starts // 3 if starts else _MOST_RIVAL_STARTS]
    peaks.extend(in_threads(scale_first, fresh))
    hop(lambda: starts - len(rival_starts) if starts else _starts_needed(peaks))
    peaks.extend(in_threads(from_rival_start, rival_starts))
    hop(lambda: starts or _starts_needed(peaks))
    return peaks


def distance(peak: Peak, position: np.ndarray) -> float:
    """Measure from a peak, in its SDs."""
    at = peak.geometry
    return float(np.linalg.norm(np.linalg.solve(at.scale, position - at.centre)))


def _starts_needed(peaks: list[Peak]) -> int:
    """Search on while the best peak is recent, if there are others nearly as high."""
    heights = np.array([peak.log_density for peak in peaks])
    below = heights.max() - heights
    if not np.any((below > 0.01) & (below < NEARLY)):
        return _STARTS
    return min(int((below < 1).argmax()) + 1 + _PATIENCE, _MOST_STARTS)
