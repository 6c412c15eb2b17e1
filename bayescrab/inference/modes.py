"""A search for the posterior's modes from several starts."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayescrab.errors import InputError
from bayescrab.graph.compile import jit, to_jax
from bayescrab.inference.density import Density
from bayescrab.inference.optimise import Geometry, Peak, climb, descend, parameter_steps, rebend
from bayescrab.inference.threads import in_threads

_BARRIERS = (1e-2, 1e-7)
_STARTS, _PATIENCE, _MOST_STARTS = 6, 12, 60  # when the user gives no number
_NEARLY = 30.0  # in log density
_HOPS = (5.0, 2.5)  # in posterior SDs, in every direction at once
_SAME = 1.0  # peaks within this many SDs of each other are one


@dataclass(frozen=True)
class Mode:
    """A local minimum of the objective, and the hill of posterior mass that it stands on."""

    parameters: np.ndarray
    objective: float
    optimum: Peak  # without the Jacobian: gives asymptotic SDs
    hill: Peak  # with it: shapes the sampler and weighs the mode
    starts: tuple[int, ...]  # those that led here; 0 is the model's own


def find_modes(
    density: Density, starts: int | None, seed: int, advance: Callable[[], None] = lambda: None
) -> list[Mode]:
    """Climb from the model's starting values and from jittered ones. The best mode is first."""
    space, rng = density.space, np.random.default_rng([seed, 0])
    bends = space.bends()
    margin = 1e-4 * space.width
    x = density.graph.parameters.start
    on_bound = (x <= space.lower) | (x >= space.upper)
    origin = space.unconstrain(
        np.where(on_bound, np.clip(x, space.lower + margin, space.upper - margin), x), bends
    )
    if not all(np.isfinite(part).all() for part in density(origin, bends)):
        raise InputError(_why_not_finite(density, density.parameters(origin, bends)))

    def jittered(about: Geometry, sds: float) -> Geometry:
        jitter = sds * about.scale @ rng.standard_normal(len(x))
        nearer = (about.centre + jitter / 2**halvings for halvings in range(8))
        return replace(
            about,
            centre=next((p for p in nearer if np.isfinite(density(p, bends)[0])), about.centre),
        )

    def from_start(start: Geometry) -> Peak:
        peak = climb(density, start, 1.0, rough=True)
        advance()
        return peak

    def scale_first(start: Geometry) -> Peak:
        # Far from the data's scale, curves would be bent to make up for it, and could stay so.
        others = start.scale.copy()
        others[:, density.graph.well_started] = 0
        scaled = descend(density, replace(start, scale=others), 1.0)
        return from_start(replace(start, centre=scaled.centre))

    # A third of the searches begin around the model's own values. The rest hop, two at a time,
    # from the best peak so far, which finds more on a rugged surface than fresh starts do.
    own = Geometry(bends, origin, np.diag(bends.softness / 10))
    fresh = [own] + [jittered(own, 2) for _ in range(1, (starts or _STARTS) // 3)]
    peaks = in_threads(scale_first, fresh)
    while (left := (starts or _starts_needed(peaks)) - len(peaks)) > 0:
        best = max(peaks, key=lambda peak: peak.log_density).geometry
        peaks += in_threads(from_start, [jittered(best, sds) for sds in _HOPS[:left]])
    hills: dict[int, list[int]] = {}
    for number in np.argsort([-peak.log_density for peak in peaks], kind="stable"):
        known = next((i for i in hills if _distance(peaks[i], peaks[number]) < _SAME), number)
        hills.setdefault(known, []).append(int(number))
    modes = in_threads(lambda i: _polish(density, peaks[i], tuple(sorted(hills[i]))), list(hills))
    distinct: list[Mode] = []
    for mode in sorted(modes, key=lambda mode: mode.objective):
        if distinct and _same_optimum(mode, distinct[-1]):
            distinct[-1] = replace(
                distinct[-1], starts=tuple(sorted(distinct[-1].starts + mode.starts))
            )
        else:
            distinct.append(mode)
    return distinct


def _starts_needed(peaks: list[Peak]) -> int:
    """Search on while the best peak is recent, if there are others nearly as high."""
    heights = np.array([peak.log_density for peak in peaks])
    below = heights.max() - heights
    if not np.any((below > 0.01) & (below < _NEARLY)):
        return _STARTS
    return min(int((below < 1).argmax()) + 1 + _PATIENCE, _MOST_STARTS)


def _same_optimum(a: Mode, b: Mode) -> bool:
    """Two hills can lead to one optimum. Equal objectives alone could be mirror images."""
    sds = np.abs(a.parameters - b.parameters) / b.hill.geometry.bends.softness
    return abs(a.objective - b.objective) < 1e-3 and sds.max() < 5


def _distance(a: Peak, b: Peak) -> float:
    return float(
        np.linalg.norm(np.linalg.solve(a.geometry.scale, b.geometry.centre - a.geometry.centre))
    )


def _polish(density: Density, peak: Peak, starts: tuple[int, ...]) -> Mode:
    at = peak.geometry
    noise = np.random.default_rng(0).standard_normal((200, len(at.centre)))
    draws = density.parameters(at.centre, at.bends) + noise @ parameter_steps(density, at)
    optimum, hill = peak, climb(density, rebend(density, at, draws), 1.0)
    for barrier in _BARRIERS:
        optimum = climb(density, optimum.geometry, barrier)
    at = optimum.geometry
    objective = -density(at.centre, at.bends, 0.0)[0]
    return Mode(density.parameters(at.centre, at.bends), objective, optimum, hill, starts)


def _why_not_finite(density: Density, x: np.ndarray) -> str:
    graph = density.graph
    terms = graph.log_densities()
    values = jit(to_jax([graph.parameters.vector], list(terms.values())))(x)
    culprits = []
    for name, value in zip(terms, values, strict=True):
        for row in np.flatnonzero(~np.isfinite(np.atleast_1d(value)))[:3]:
            if data := graph.observations.get(name):
                culprits.append(f"{data.part} {data.series[row]} {data.years[row] or ''}".strip())
            else:
                culprits.append(
                    graph.parameters.estimated[row].name if name == "parameters" else name
                )
    found = f"the density of {', '.join(culprits)}" if culprits else "the gradient"
    return f"{graph.assessment.name}: at the starting values {found} is not finite; change them"
