"""The distinct modes among the peaks that a search finds."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayescrab.errors import InputError
from bayescrab.inference.arrays import Array
from bayescrab.inference.compile import jit, to_jax
from bayescrab.inference.density import Density
from bayescrab.inference.optimise import Geometry, Peak, carried, climb, parameter_steps
from bayescrab.inference.search import NEARLY, SAME, distance, search
from bayescrab.inference.swaps import swapped
from bayescrab.inference.threads import in_threads

_BARRIERS = (1e-2, 1e-7)
_STRAYED = 6.0  # SDs of any one parameter
_MOST_CLIMBS = 2
_RUGGED = 6  # modes nearly as high as the best that make swaps worth their time


@dataclass(frozen=True)
class Mode:
    """A local minimum of the objective, and the bulk of posterior mass around it."""

    parameters: Array
    objective: float
    optimum: Peak  # without the Jacobian: gives asymptotic SDs
    bulk: Peak  # with it: shapes the sampler and weighs the mode
    starts: tuple[int, ...]  # those that led here, if any; 0 is the model's own


def find_modes(
    density: Density, starts: int | None, seed: int, advance: Callable[[], None] = lambda: None
) -> list[Mode]:
    """Climb from the model's starting values and from jittered ones. The best mode is first."""
    space, transform = density.space, density.space.transform()
    origin = space.unconstrain(space.inside(density.graph.parameters.start), transform)
    if not all(np.isfinite(part).all() for part in density(origin, transform)):
        raise InputError(_why_not_finite(density, density.parameters(origin, transform)))
    peaks = search(density, origin, starts, seed, advance)
    searches: dict[int, list[int]] = {}
    for number in np.argsort([-peak.log_density for peak in peaks], kind="stable"):
        top = peaks[number].geometry.centre
        known = next((i for i in searches if distance(peaks[i], top) < SAME), number)
        searches.setdefault(known, []).append(int(number))
    modes = in_threads(
        lambda i: _polish(density, peaks[i], tuple(sorted(searches[i]))), list(searches)
    )
    return _with_swaps(density, _distinct(modes))


def have_strayed(density: Density, mode: Mode, draws: np.ndarray) -> bool:
    """Say whether draws (chain, draw, parameter) are far from a mode."""
    away = np.abs(peaks_of(density, [mode]) - draws.mean((0, 1)))
    sds = np.maximum(draws.std((0, 1)), mode.bulk.geometry.transform.softness)
    return bool((away > _STRAYED * sds).any())


def with_modes_near(density: Density, modes: list[Mode], draws: np.ndarray) -> list[Mode]:
    """Add the modes that are reached from the middle of the first chains' draws."""
    transform = density.space.transform()
    about = carried(density, modes[0].bulk.geometry, transform)

    def from_chain(own: np.ndarray) -> Mode:
        start = replace(about, centre=density.space.unconstrain(np.median(own, 0), transform))
        return _polish(density, climb(density, start, 1.0, rough=True), ())

    found = in_threads(from_chain, list(draws[:_MOST_CLIMBS]))
    return _distinct([*modes, *(mode for mode in found if np.isfinite(mode.objective))])


def peaks_of(density: Density, modes: list[Mode]) -> np.ndarray:
    """Give the parameters (mode, parameter) at the middle of each mode's mass."""
    centres = (mode.bulk.geometry for mode in modes)
    return np.array([density.parameters(at.centre, at.transform) for at in centres])


def _with_swaps(density: Density, modes: list[Mode]) -> list[Mode]:
    best, rivals = modes[0], np.array([mode.parameters for mode in modes[1:]])
    if sum(mode.objective < best.objective + NEARLY for mode in modes) < _RUGGED:
        return modes
    sds = best.bulk.geometry.transform.softness
    found = in_threads(
        lambda at: _polish(density, climb(density, at, 1.0), (), at),
        swapped(density, best.optimum.geometry, rivals, sds, _BARRIERS[0]),
    )
    return _distinct([*modes, *found])


def _distinct(modes: list[Mode]) -> list[Mode]:
    distinct: list[Mode] = []
    for mode in sorted(modes, key=lambda mode: mode.objective):
        if distinct and _same_optimum(mode, distinct[-1]):
            distinct[-1] = replace(
                distinct[-1], starts=tuple(sorted(distinct[-1].starts + mode.starts))
            )
        else:
            distinct.append(mode)
    return distinct


def _same_optimum(a: Mode, b: Mode) -> bool:
    """Two peaks can lead to one optimum. Equal objectives alone could be mirror images."""
    sds = np.abs(a.parameters - b.parameters) / b.bulk.geometry.transform.softness
    return abs(a.objective - b.objective) < 1e-3 and sds.max() < 5


def _polish(
    density: Density, peak: Peak, starts: tuple[int, ...], near: Geometry | None = None
) -> Mode:
    """Find the bulk about a peak, and the optimum from there or from `near`."""
    at = peak.geometry
    noise = np.random.default_rng(0).standard_normal((200, len(at.centre)))
    draws = density.parameters(at.centre, at.transform) + noise @ parameter_steps(density, at)
    transform = density.space.transform(draws, density.exposed(at.centre, at.transform))
    bulk, at = climb(density, carried(density, at, transform), 1.0), near or at
    for barrier in _BARRIERS:
        optimum = climb(density, at, barrier)
        at = optimum.geometry
    objective = -density(at.centre, at.transform, 0.0)[0]
    return Mode(density.parameters(at.centre, at.transform), objective, optimum, bulk, starts)


def _why_not_finite(density: Density, x: np.ndarray) -> str:
    graph = density.graph
    terms = graph.log_densities()
    values = jit(to_jax([graph.parameters], list(terms.values())))(x)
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
