"""Warm-up, which does all the learning: first the metric, then from pilot runs the rest.

None of its draws is kept. It ends by choosing the length of the run.
"""

from dataclasses import dataclass, replace

import numpy as np

from bayescrab.inference.mcmc import adaptation
from bayescrab.inference.mcmc.chains import Chains, Draws, run
from bayescrab.inference.mcmc.convergence import MIN_ESS, Restart, least_ess
from bayescrab.inference.mcmc.density import Density
from bayescrab.inference.modes.laplace import Mode
from bayescrab.inference.settings import DRAWS, Settings
from bayescrab.progress import Progress

MOST_ITERATIONS, MOST_GRADIENTS = 32_000, 800_000  # in a chain, unless the user gives its draws
SEGMENT = 250  # draws between checkpoints, and the first pilot's length
TARGETS = (0.8, 0.95, 0.99)  # mean acceptance; each is tried if the one before diverges
_WINDOWS = (0.15, 0.25, 0.4, 0.2)  # shares of `tune`; the last tunes only the step size
_RETUNE = 50  # iterations
_AIM = 1.25 * MIN_ESS
_TRUSTED = 6  # a pilot can tell the length of a run this many times as long
_REFIT_AT, _MOST_PILOT = 1000, 4000  # iterations
_SLOW = 4  # the metric is refitted if the run would be this many times as long as the pilot


@dataclass(frozen=True)
class State:
    """A run between two segments. Going on from it gives the same draws."""

    chains: Chains
    target_accept: float
    warm_up: int  # iterations so far, in each chain
    length: int | None = None  # of the run, in iterations, once warm-up has ended
    draws: Draws | None = None  # the pilot's until then
    thin: int = 1  # iterations for each of those
    discarded: int = 0  # iterations after warm-up that a restart dropped
    restarts: tuple[Restart, ...] = ()
    longest: int = MOST_ITERATIONS

    @property
    def iterations(self) -> int:
        return self.draws.count * self.thin if self.draws else 0

    def with_more(self, chains: Chains, draws: Draws) -> "State":
        return replace(self, chains=chains, draws=self.draws + draws if self.draws else draws)

    def most_iterations(self) -> float:
        """Give the longest run that the caps allow, at the cost of the draws so far."""
        assert self.draws
        each = self.draws.statistic("n_steps").mean() / self.thin
        return min(self.longest, MOST_GRADIENTS / each)


def start(density: Density, modes: list[Mode], settings: Settings, progress: Progress) -> State:
    """Scatter chains over the `modes`, the best first, and learn the metric and the step size."""
    target, chains = settings.target_accept or TARGETS[0], _dispersed(density, modes, settings)
    advance = progress.chains("warming up", settings.chains, 0, settings.tune)
    counts = np.diff(np.rint(np.cumsum([0, *_WINDOWS]) * settings.tune)).astype(int)
    seen = np.empty((settings.chains, 0, chains.positions.shape[1]))
    for window, count in enumerate(counts):
        last = window == len(counts) - 1
        if last and seen.shape[1] >= 10 and len(modes) > 1:
            peaks = np.array([density.with_stand_ins(x.with_jacobian).mean for x in modes])
            chains = adaptation.with_jumps_between(density, chains, seen, peaks)
        if count:
            chains, draws = run(density, chains, count, advance, target if last else 0.75)
            # The first draws are still on their way in from the starts.
            settled = draws.parameters[:, count // 3 * (window == 0) :]
            seen = np.hstack([seen[:, seen.shape[1] // 2 :], settled])
        if not last and seen.shape[1] >= 10:
            chains = adaptation.with_metric(density, chains, seen)
    chains = adaptation.with_steps(density, chains, seen[:, -counts[-2:].sum() :])
    return State(chains, target, settings.tune, settings.draws)


def piloted(density: Density, state: State, progress: Progress) -> State:
    """Double the pilot run and learn from it. If it shows how long the run must be, end warm-up."""
    done, count = state.iterations, state.iterations or SEGMENT
    advance = progress.chains("pilot run", len(state.chains.positions), done, done + count)
    state = state.with_more(*run(density, state.chains, count, advance))
    assert state.draws
    pilot, done, most = state.draws.parameters, done + count, state.most_iterations()
    needed, chains = done * _AIM / least_ess(pilot), state.chains
    state = replace(state, warm_up=state.warm_up + count)
    if chains.jumps and done > SEGMENT:  # by now, one that works has surely been taken
        chains = adaptation.without_idle_jumps(density, chains, pilot)
    affordable = done < most / 4
    if affordable and needed > _SLOW * done and done == _REFIT_AT and not chains.before_refit:
        chains = adaptation.with_learnt_jumps(density, chains, pilot)
        chains = adaptation.with_metric(density, replace(chains, before_refit=chains.frame), pilot)
        state = replace(state, chains=adaptation.with_steps(density, chains, pilot))
        return retuned(density, state, progress)
    if affordable and needed > _TRUSTED * done and done < _MOST_PILOT:
        return replace(state, chains=adaptation.with_steps(density, chains, pilot))
    if chains.before_refit:  # jumps can triple an iteration's cost, so only slow runs learn them
        chains = adaptation.with_learnt_jumps(density, chains, pilot)
    # Chains that disagree keep an ESS near their number, however long they run.
    length = max(min(needed, most / 2), DRAWS) if needed < 2 * most else DRAWS
    unit = SEGMENT * 2 ** int(np.log2(length / DRAWS))  # so that thinning divides it
    length = unit * round(length / unit)
    return replace(state, chains=adaptation.with_steps(density, chains, pilot), length=length)


def retuned(density: Density, state: State, progress: Progress) -> State:
    """Tune the step size again. The draws so far were another kernel's, so they go."""
    advance = progress.chains("tuning the step", len(state.chains.positions), 0, _RETUNE)
    chains, _ = run(density, state.chains, _RETUNE, advance, state.target_accept)
    return replace(state, chains=chains, warm_up=state.warm_up + _RETUNE, draws=None, thin=1)


def _dispersed(density: Density, modes: list[Mode], settings: Settings) -> Chains:
    """Start one chain at each rival mode and the rest on the first, scattered about the peaks."""
    rng, positions = np.random.default_rng([settings.seed, 1]), []
    peaks = [density.approximation(mode.with_jacobian) for mode in modes[: settings.chains]]
    for chain in range(settings.chains):
        at = peaks[chain if chain < len(peaks) else 0]
        # Where the Gaussian approximation is poor, a full step lands on a cliff.
        lengths = np.append(1.5 * 0.7 ** np.arange(23), 0)
        points = at.centre + np.outer(lengths, at.scale @ rng.standard_normal(len(at.centre)))
        heights, _ = density.values(points, at.transform)
        chosen = points[(heights > heights[-1] - 2 * len(at.centre) - 10).argmax()]
        x = density.parameters(chosen, at.transform)
        positions.append(density.space.backward(x, peaks[0].transform))
    step_size = 0.5 * len(peaks[0].centre) ** -0.25
    return Chains(peaks[0], np.array(positions), step_size, settings.seed)
