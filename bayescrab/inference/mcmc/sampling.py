"""A run from start to end: learn, then sample.

Once warm-up has ended the kernel is frozen, and the length is only ever doubled. Stopping at the
first of many looks that passes would lose rare states, since a visit to one fails the look.
"""

from collections.abc import Callable
from dataclasses import replace

from bayescrab.inference.mcmc import warm_up
from bayescrab.inference.mcmc.chains import Draws, run
from bayescrab.inference.mcmc.convergence import MIN_BFMI, MIN_ESS, Convergence, Restart
from bayescrab.inference.mcmc.density import Density
from bayescrab.inference.mcmc.warm_up import SEGMENT, TARGETS, State
from bayescrab.inference.settings import Settings
from bayescrab.progress import Progress

MOST_DRAWS = 2000  # stored for each chain; a longer run is thinned evenly


def sample(
    density: Density,
    state: State,
    settings: Settings,
    judge: Callable[[Draws], Convergence],
    progress: Progress,
    checkpoint: Callable[[State], None] = lambda state: None,
) -> tuple[State, Convergence]:
    """Go on from `warm_up.start`, or from any state given to `checkpoint`, to the verdict."""
    while True:
        if state.length is None:
            state = warm_up.piloted(density, state, progress)
            restarted = _restarted(density, state, settings, progress)
            state = restarted or (replace(state, draws=None) if state.length else state)
        elif state.iterations < state.length:
            state = _with_segment(density, state, settings, progress)
            if restarted := _restarted(density, state, settings, progress):
                state = replace(restarted, discarded=state.discarded + state.iterations)
        else:
            assert state.draws
            verdict = judge(state.draws)
            if settings.draws or not _worth_doubling(state, verdict):
                return state, verdict | {"restarts": list(state.restarts)}
            state = replace(state, length=2 * state.iterations)
        checkpoint(state)


def _with_segment(density: Density, state: State, settings: Settings, progress: Progress) -> State:
    length = state.length or 0
    while not settings.draws and length > MOST_DRAWS * state.thin:
        state = replace(state, draws=state.draws and state.draws.thinned(2), thin=2 * state.thin)
    advance = progress.chains("sampling", settings.chains, state.iterations, length)
    count = min(SEGMENT * state.thin, length - state.iterations)
    chains, draws = run(density, state.chains, count, advance)
    return state.with_more(chains, draws.thinned(state.thin))


def _restarted(
    density: Density, state: State, settings: Settings, progress: Progress
) -> State | None:
    """After a divergence, begin again with shorter steps if any are left to try, and say so."""
    higher = [x for x in TARGETS if x > state.target_accept and not settings.target_accept]
    if not (higher and state.draws and state.draws.divergences):
        return None
    restart = Restart(
        target_accept=state.target_accept,
        iterations=state.iterations,
        divergences=state.draws.divergences,
    )
    state = replace(state, target_accept=higher[0], restarts=(*state.restarts, restart))
    return warm_up.retuned(density, state, progress)


def _worth_doubling(state: State, verdict: Convergence) -> bool:
    room = state.most_iterations() / state.iterations
    # The tail ESS is no guide to what is in reach, since one excursion sinks it.
    in_reach = room >= 2 and room * verdict["min_ess_bulk"] > MIN_ESS / 2
    # Length cures neither of these, and thinning would hide a low E-BFMI.
    curable = not verdict["divergences"] and verdict["min_bfmi"] >= MIN_BFMI
    return not verdict["converged"] and in_reach and curable
