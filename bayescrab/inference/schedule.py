"""How long to sample: warm up, draw, and go on while more draws or smaller steps would help."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated

from pydantic import Field
from scipy.spatial.distance import cdist

from bayescrab.inference.adaptation import (
    revised_crossings,
    straighten,
    warm_up,
    with_revised_jumps,
)
from bayescrab.inference.convergence import MIN_BFMI, MIN_ESS, REAL_MASS, Convergence
from bayescrab.inference.density import Density
from bayescrab.inference.modes import Mode, peaks_of
from bayescrab.inference.optimise import standardise
from bayescrab.inference.sampler import Chains, Draws, disperse, run
from bayescrab.progress import Progress
from bayescrab.spec.base import Section

# Per chain, when the user gives no number: the draws at first, the most that are kept (a longer
# run is thinned), and the caps on effort.
DRAWS, MOST_DRAWS = 1000, 2000
MOST_ITERATIONS, MOST_GRADIENTS = 32_000, 800_000
TARGETS = (0.8, 0.95, 0.99)  # mean acceptance; each is tried if the one before diverges
_SEGMENT = 250  # draws between checkpoints, and between looks at convergence
_RETUNE = 50
_STRAIGHTEN_AT = (1000, 2000, 4000)  # iterations since the last straightening
_LONG = 3000  # iterations still needed that justify dropping the draws
_NEARLY_DONE = 1.25  # times its length so far, within which a long run need learn no crossings
_MOST_REMAPS = 5


class Settings(Section):
    """The sampler's settings. Those left as None are chosen as the run goes."""

    chains: Annotated[int, Field(ge=1, le=1000)] = 4
    draws: Annotated[int, Field(ge=4, le=10**6)] | None = None
    tune: Annotated[int, Field(ge=0, le=10**6)] = 400
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    starts: Annotated[int, Field(ge=1, le=10**4)] | None = None
    target_accept: Annotated[float, Field(gt=0.5, lt=1)] | None = None


@dataclass(frozen=True)
class State:
    """A run after warm-up or between segments. Going on from it gives the same draws."""

    chains: Chains
    target_accept: float
    draws: Draws | None = None
    discarded: int = 0  # iterations per chain dropped because they diverged or mixed slowly
    thin: int = 1  # iterations per draw kept
    straightened: int = 0  # times so far
    remapped: int = 0  # times that the draws were dropped for that, or for new crossings

    @property
    def count(self) -> int:
        return 0 if self.draws is None else self.draws.parameters.shape[1]

    def afresh(self, chains: Chains) -> "State":
        """Drop the draws so far, and go on from `chains`."""
        discarded = self.discarded + self.count * self.thin
        return replace(self, chains=chains, draws=None, discarded=discarded, thin=1)


def contenders(density: Density, modes: list[Mode], chains: int) -> list[Mode]:
    """List the best mode and the rivals that could hold real mass, those that get a chain first.

    If chains are too few, they go to modes that are far apart, since NUTS will find the near ones.
    """
    least = max(mode.bulk.log_mass for mode in modes) - REAL_MASS
    found = [modes[0], *(mode for mode in modes[1:] if mode.bulk.log_mass > least)]
    if len(found) <= chains:
        return found
    peaks, chosen = standardise(density, modes[0].bulk.geometry, peaks_of(density, found)), [0]
    while len(chosen) < chains:
        chosen.append(int(cdist(peaks, peaks[chosen]).min(1).argmax()))
    return [found[i] for i in sorted(range(len(found)), key=lambda i: i not in chosen)]


def ignored_rivals(
    density: Density, modes: list[Mode], draws: Draws, at_first: list[Mode] | None = None
) -> int:
    """Count the contenders that had no chain of their own and that no draw has reached.

    `at_first` are the modes that were known when the chains began, if more have been found since.
    """
    chains = len(draws.parameters)
    tried = {mode.objective for mode in contenders(density, at_first or modes, chains)[:chains]}
    main, *rivals = contenders(density, modes, chains)
    if not (rivals := [mode for mode in rivals if mode.objective not in tried]):
        return 0
    peaks, points = (
        standardise(density, main.bulk.geometry, x)
        for x in (peaks_of(density, rivals), draws.parameters)
    )
    # Along the line from the main peak to a rival, 1 is the rival's own place.
    along = points @ peaks.T / (peaks**2).sum(1)
    return int((along.max((0, 1)) < 1).sum())


def start(density: Density, modes: list[Mode], settings: Settings, progress: Progress) -> State:
    """Scatter the chains over the modes and warm them up."""
    target = settings.target_accept or TARGETS[0]
    modes = contenders(density, modes, settings.chains)
    chains = disperse(
        density, [mode.bulk.geometry for mode in modes], settings.chains, settings.seed
    )
    advance = progress.chains("warming up", settings.chains, 0, settings.tune)
    peaks = peaks_of(density, modes)
    return State(warm_up(density, chains, peaks, settings.tune, target, advance), target)


def sample(
    density: Density,
    state: State,
    settings: Settings,
    judge: Callable[[Draws], Convergence],
    progress: Progress,
    checkpoint: Callable[[State], None] = lambda state: None,
) -> State:
    """Draw until the run is done. `judge` gives the convergence of the draws so far."""
    while True:
        wanted, count = settings.draws or DRAWS, state.count
        diverged = state.draws is not None and state.draws.statistic("diverging").any()
        if diverged and settings.target_accept is None and state.target_accept < TARGETS[-1]:
            target = TARGETS[TARGETS.index(state.target_accept) + 1]
            advance = progress.chains("shortening steps", settings.chains, 0, _RETUNE)
            chains, _ = run(density, state.chains, _RETUNE, advance, target)
            state = replace(state.afresh(chains), target_accept=target)
            continue
        if (so_far := state.draws) is not None and count >= wanted:
            if settings.draws or diverged:
                return state
            verdict = judge(so_far)
            state = _remapped(density, state, verdict, progress)
            if state.draws is None:
                continue
            if not _worth_more(state, verdict):
                return state
            if count >= MOST_DRAWS:
                state = replace(state, draws=so_far.thinned(2), thin=2 * state.thin)
            wanted = state.count + _SEGMENT
        done, count = state.count * state.thin, min(_SEGMENT, wanted - state.count) * state.thin
        advance = progress.chains("sampling", settings.chains, done, wanted * state.thin)
        chains = state.chains
        if state.draws is not None and _is_doubling(done):
            chains = with_revised_jumps(density, chains, state.draws.parameters)
        chains, draws = run(density, chains, count, advance)
        draws = draws.thinned(state.thin)
        draws = draws if state.draws is None else state.draws + draws
        state = replace(state, chains=chains, draws=draws)
        checkpoint(state)


def _room(state: State) -> float:
    """Give how many times longer the run could be within the caps."""
    assert state.draws is not None
    gradients = state.draws.statistic("n_steps").sum(1).mean()
    return min(MOST_ITERATIONS / (state.count * state.thin), MOST_GRADIENTS / gradients)


def _remapped(density: Density, state: State, verdict: Convergence, progress: Progress) -> State:
    """Learn from a slow run's draws, and drop them if starting afresh would be quicker."""
    assert state.draws is not None
    done, chains, parameters = state.count * state.thin, state.chains, state.draws.parameters
    bulk, tail = verdict["min_ess_bulk"], verdict["min_ess_tail"]
    longer = 1 + max(_LONG / done, 1)
    slow = min(bulk, tail) * (_NEARLY_DONE if done > _LONG else longer) < MIN_ESS
    if not (slow and _is_doubling(done) and state.remapped < _MOST_REMAPS and _room(state) > 1):
        return state
    straightening = bulk * longer < MIN_ESS and done in _STRAIGHTEN_AT[state.straightened :]
    # Crossings can triple the cost of an iteration, which one early excursion does not justify.
    if not (straightening or state.remapped or done > _LONG):
        return state
    working, learnt = revised_crossings(density, chains, parameters, state.thin)
    chains = replace(chains, crossings=working + learnt)
    # An ESS that one long stay has sunk recovers as the square of the run's length.
    if not (straightening or (learnt and tail * longer**2 < MIN_ESS)):
        return replace(state, chains=chains)
    if straightening:
        advance = progress.chains("straightening", len(parameters), 0, _RETUNE)
        chains = straighten(density, chains, parameters)
        chains, _ = run(density, chains, _RETUNE, advance, state.target_accept)
        state = replace(state, straightened=state.straightened + 1)
    return replace(state.afresh(chains), remapped=state.remapped + 1)


def _is_doubling(iterations: int) -> bool:
    """Adapting only as the run doubles leaves its limit the posterior."""
    return (iterations // _SEGMENT).bit_count() == 1


def _worth_more(state: State, verdict: Convergence) -> bool:
    """Say whether more draws could converge a run within the caps."""
    # Chains that disagree keep a bulk ESS near their number, however long they run. The tail ESS
    # is no guide, since one early excursion sinks it.
    in_reach = _room(state) * verdict["min_ess_bulk"] > MIN_ESS / 2
    in_reach |= any(state.count * state.thin < at for at in _STRAIGHTEN_AT[state.straightened :])
    # Thinning would hide a low E-BFMI, and length does not cure one.
    curable = in_reach and verdict["min_bfmi"] >= MIN_BFMI
    return not verdict["converged"] and _room(state) > 1 and curable
