"""A posterior's distinct modes, the best first."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayescrab.errors import InputError
from bayescrab.inference.compile.graphs import at_point
from bayescrab.inference.modes.laplace import Mode, hyperparameters, mode_at, mode_near
from bayescrab.inference.modes.optimise import Gaussian, as_positions, maximise
from bayescrab.inference.modes.search import MOST_STARTS, NEARLY, SAME, fresh_starts, search
from bayescrab.inference.modes.swaps import swapped
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.threads import in_threads, serial_algebra

_STRAYED = 6.0  # SDs of any one parameter
_RUGGED = 6  # modes nearly as high as the best that make swaps worth their time
_REPEATS = 3  # of a best mode that has near rivals
_EFFORT = 2000  # the most searches, times the number of parameters
_LENDERS = 8  # the best modes so far, whose values a later search may swap in
_SEARCHES = 3  # for a better mode of the other parameters, as the hyperparameters move
_BETTER = 0.01  # in the objective
_GUESS = 0.025  # a hyperparameter's SD before it is known, as a share of its range


@serial_algebra()
def find_modes(
    posterior: Posterior,
    starts: int | None,
    seed: int,
    advance: Callable[[], None] = lambda: None,
    repeat: bool = True,
) -> list[Mode]:
    """Search for modes. Any hyperparameters are at the best one's marginal mode in them all.

    Without a number of `starts`, the search is made again until it has found the best mode
    repeatedly, unless `repeat` is False.
    """
    if not (outer := hyperparameters(posterior)):
        return _repeated(posterior, starts, seed, advance, repeat)

    def given(x: np.ndarray, positions: list[int]) -> Posterior:
        moved = posterior.starting_at(dict(zip(posterior.names, x, strict=True)))
        return moved.holding({posterior.names[i]: x[i] for i in positions})

    def widened(at: Gaussian) -> Gaussian:
        return Gaussian(at.mean, np.vstack([at.steps, np.diag(sds)[held]]))

    # The data's variances have a joint mode near their marginal one, and far cheaper to find.
    of_deviations = (group for group in posterior.graph.hyperparameters if group.deviations)
    held = [i for group in of_deviations for i in group.positions if i in outer]
    sds, quiet = _GUESS * posterior.width, lambda: None
    first = given(posterior.inside(posterior.start), held)
    modes = _repeated(first, 1, seed, advance if starts == 1 else quiet, False)
    for number in range(_SEARCHES):
        best = mode_near(posterior, widened(modes[0].with_jacobian))
        if starts == 1:
            break
        held, sds = outer, np.linalg.norm(best.with_jacobian.steps, axis=0)
        conditional = given(best.parameters, held)
        modes = _repeated(conditional, starts, seed, quiet if number else advance, repeat)
        if (gain := best.objective - modes[0].objective) < _BETTER:
            break
        if best.decrement > _BETTER:  # the hyperparameters could not be settled, and will not be
            at, top = widened(modes[0].optimum), widened(modes[0].with_jacobian)
            best = replace(best, optimum=at, with_jacobian=top, objective=modes[0].objective)
            break
        best = replace(best, decrement=gain)
    shift = best.log_mass - modes[0].log_mass
    rivals = (
        replace(x, log_mass=x.log_mass + shift, with_jacobian=widened(x.with_jacobian))
        for x in modes[1:]
    )
    return [replace(best, starts=modes[0].starts, repeats=modes[0].repeats), *rivals]


def with_modes_near(posterior: Posterior, modes: list[Mode], draws: np.ndarray) -> list[Mode]:
    """Add the modes that two chains lead to, if draws (chain, draw, parameter) left the best."""
    mean, steps = modes[0].with_jacobian
    sds = np.maximum(draws.std((0, 1)), np.linalg.norm(steps, axis=0))
    strayed = (np.abs(mean - draws.mean((0, 1))) > _STRAYED * sds)[~posterior.held].any()
    if not strayed or hyperparameters(posterior):  # which would differ from the other modes'
        return modes
    starts = [Gaussian(np.median(chain, 0), steps) for chain in draws[:2]]
    found = in_threads(lambda start: mode_near(posterior, start), starts)
    return _distinct([*modes, *found])


def near_equal(modes: list[Mode]) -> list[Mode]:
    return [mode for mode in modes if mode.objective < modes[0].objective + NEARLY]


def found_once(modes: list[Mode]) -> bool:
    """Say whether the first mode has near rivals, and no second search has shown it the best."""
    return len(near_equal(modes)) > 1 and modes[0].repeats < 2


def _repeated(
    posterior: Posterior, starts: int | None, seed: int, advance: Callable[[], None], repeat: bool
) -> list[Mode]:
    start = posterior.inside(posterior.start)
    if not all(np.isfinite(part).all() for part in posterior(start)):
        raise InputError(_why_not_finite(posterior, posterior.seen(start)))
    # A search's cost grows with the number of parameters, so a larger model can afford fewer.
    most = int(np.clip(_EFFORT // len(start), 4, 16)) if repeat else 1
    modes: list[Mode] = []
    for number in range(-(-starts // MOST_STARTS) if starts else most):
        done = sum(len(mode.starts) for mode in modes)
        own = starts and min(starts - number * MOST_STARTS, MOST_STARTS)
        found = _searched(posterior, own, [seed, 0, number], advance, modes[:_LENDERS])
        found = [replace(x, starts=tuple(done + n for n in x.starts)) for x in found]
        modes = _distinct([*modes, *found])
        if not starts and modes[0].repeats >= (_REPEATS if near_equal(modes)[1:] else 2):
            break
    return modes


def _searched(
    posterior: Posterior,
    starts: int | None,
    seed: list[int],
    advance: Callable[[], None],
    earlier: list[Mode],
) -> list[Mode]:
    """Search from fresh starts. `earlier` searches' modes only offer values to swap."""
    peaks = search(posterior, starts, seed, advance)
    reached: dict[int, list[int]] = {}
    for number in np.argsort([-peak.log_density for peak in peaks], kind="stable"):
        known = (i for i in reached if peaks[i].distance(peaks[number].position) < SAME)
        reached.setdefault(next(known, number), []).append(int(number))
    found = in_threads(lambda i: mode_at(posterior, peaks[i]), list(reached))
    modes = _distinct(
        [
            replace(x, starts=tuple(sorted(own)))
            for x, own in zip(found, reached.values(), strict=True)
        ]
    )
    if len(near_equal(_distinct([*modes, *earlier]))) >= _RUGGED:
        _, scale = as_positions(posterior, modes[0].with_jacobian, [])
        found = in_threads(
            lambda at: mode_at(posterior, maximise(posterior, at, scale, 1.0)),
            swapped(posterior, modes[0], [*earlier, *modes[1:]]),
        )
        modes = _distinct([*modes, *found])
    # A hop that falls back to the peak it left says little; each fresh start is a repeat.
    repeats = max(sum(n < fresh_starts(starts) for n in modes[0].starts), 1)
    return [replace(modes[0], repeats=repeats), *modes[1:]]


def _distinct(modes: list[Mode]) -> list[Mode]:
    distinct: list[Mode] = []
    for mode in sorted(modes, key=lambda mode: np.nan_to_num(mode.objective, nan=np.inf)):
        if distinct and _same_optimum(mode, last := distinct[-1]):
            starts, repeats = tuple(sorted(last.starts + mode.starts)), last.repeats + mode.repeats
            distinct[-1] = replace(last, starts=starts, repeats=repeats)
        elif np.isfinite(mode.objective) or not distinct:
            distinct.append(mode)
    return distinct


def _same_optimum(a: Mode, b: Mode) -> bool:
    """Two peaks can lead to one optimum. Equal objectives alone could be mirror images."""
    near = np.abs(a.parameters - b.parameters) <= 5 * np.linalg.norm(b.with_jacobian.steps, axis=0)
    return abs(a.objective - b.objective) < 1e-3 and bool(near.all())


def _why_not_finite(posterior: Posterior, x: np.ndarray) -> str:
    graph, culprits = posterior.graph, []
    terms = graph.log_densities()
    for name, value in zip(terms, at_point(graph.parameters, list(terms.values()), x), strict=True):
        for row in np.flatnonzero(~np.isfinite(np.atleast_1d(value)))[:3]:
            if data := graph.observations.get(name):
                culprits.append(f"{data.part} {data.series[row]} {data.years[row] or ''}".strip())
            else:
                culprits.append(posterior.names[row] if name == "parameters" else name)
    found = f"the density of {', '.join(culprits)}" if culprits else "the gradient"
    return f"{graph.assessment.name}: at the starting values {found} is not finite; change them"
