"""A fit from start to end: compile, find the modes, warm up, sample, and judge."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from bayescrab.inference.checkpoint import Checkpoint, Stage
from bayescrab.inference.mcmc import warm_up
from bayescrab.inference.mcmc.bridge_sampling import log_mass
from bayescrab.inference.mcmc.chains import Draws
from bayescrab.inference.mcmc.contenders import contenders, ignored_rivals, nearest_modes
from bayescrab.inference.mcmc.convergence import Convergence, convergence, worst
from bayescrab.inference.mcmc.density import Density
from bayescrab.inference.mcmc.sampling import sample
from bayescrab.inference.mcmc.warm_up import MOST_ITERATIONS, State
from bayescrab.inference.modes.finding import find_modes, with_modes_near
from bayescrab.inference.modes.laplace import Mode
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.settings import Settings
from bayescrab.inference.threads import in_threads
from bayescrab.progress import Progress

_LIGHTEST = 10.0  # in log mass below the heaviest; Laplace's approximation can be out by several
_SMALL = 250  # parameters
_USUAL = (0.005, 0.995)  # quantiles of the OFL between which a mode would change little


class Run(NamedTuple):
    state: State
    draws: Draws  # with any held values in their places
    verdict: Convergence
    modes: list[Mode]  # with any to which the chains led


class DistantMode(NamedTuple):
    """A mode that the chains do not reach, and that has another OFL."""

    number: int
    run: Run
    weight: float  # its share of the two runs' mass, by bridge sampling
    error: float


class Fit:
    """`ofl` gives the OFL of parameters (..., parameter).

    Stages that `checkpoint` holds are not repeated, and each new one is saved to it.
    """

    def __init__(
        self,
        posterior: Posterior,
        ofl: Callable[[np.ndarray], np.ndarray],
        settings: Settings,
        progress: Progress,
        checkpoint: Checkpoint,
    ) -> None:
        self._posterior, self._ofl, self._settings = posterior, ofl, settings
        self._progress, self._checkpoint = progress, checkpoint
        with progress.timing("compile"):
            self._density = Density(posterior)
            calls: list[Callable[[], object]] = [partial(posterior, posterior.start)]
            in_threads(lambda call: call(), [*calls, self._density.compile_nuts])

    def modes(self) -> list[Mode]:
        if (modes := self._checkpoint.get("modes")) is None:
            starts, seed = self._settings.starts, self._settings.seed
            advance = self._progress.task("finding modes", starts)
            # On a rugged surface one search can miss the best modes. Only a small model can
            # afford more; in a large one the chains must find the near ones for themselves.
            small = len(self._posterior.start) <= _SMALL
            modes = find_modes(self._posterior, starts, seed, advance, repeat=small)
            self._checkpoint.save("modes", modes)
        return modes

    def run(self, modes: list[Mode]) -> Run:
        """Sample from the best mode and its rivals, and judge the draws."""
        chosen = contenders(modes, self._settings.chains)
        state, draws, verdict = self._sampled(chosen, self._settings, "chains")
        modes = with_modes_near(self._posterior, modes, draws.parameters)
        ignored = ignored_rivals(modes, chosen[: self._settings.chains], draws.parameters)
        if ignored or not verdict["converged"]:
            verdict = self._judge(draws, ignored) | {"restarts": verdict["restarts"]}
        return Run(state, draws, verdict, modes)

    def distant_mode(self, main: Run) -> DistantMode | None:
        """Give the heaviest such mode a run of its own, once the `main` one has converged."""
        if len(main.modes) == 1 or not main.verdict["converged"]:
            return None
        optima = np.array([mode.parameters for mode in main.modes])
        mass, own = np.array([mode.log_mass for mode in main.modes]), self._ofl(optima)
        low, high = np.quantile(self._ofl(main.draws.parameters), _USUAL)
        here = nearest_modes(main.draws.parameters, optima)
        wanted = ((own < low) | (own > high)) & (mass > np.nanmax(mass) - _LIGHTEST)
        wanted[np.unique(here)] = False
        if not wanted.any():
            return None
        number = int(np.where(wanted, mass, -np.inf).argmax())
        settings = self._settings.model_copy(update={"seed": self._settings.seed + 1})
        # It has little of the mass, so it must not take most of the time.
        longest = min(2 * main.state.iterations, MOST_ITERATIONS)
        chosen = [main.modes[number]]
        state, draws, verdict = self._sampled(chosen, settings, "distant_chains", longest)
        if np.isin(nearest_modes(draws.parameters, optima), here).any():
            return None  # chains can pass after all, so the main run has weighed it
        if not verdict["converged"]:
            verdict = self._judge(draws, 0) | {"restarts": verdict["restarts"]}
        self._progress.task("weighing modes")
        ours, theirs = (self._log_mass(x) for x in (main.state, state))
        weight = float(expit(theirs[0] - ours[0]))
        error = weight * (1 - weight) * float(np.hypot(ours[1], theirs[1]))
        return DistantMode(number, Run(state, draws, verdict, main.modes), weight, error)

    def _sampled(
        self, modes: list[Mode], settings: Settings, stage: Stage, longest: int = MOST_ITERATIONS
    ) -> tuple[State, Draws, Convergence]:
        keep = partial(self._checkpoint.save, stage)
        if (state := self._checkpoint.get(stage)) is None:
            state = warm_up.start(self._density, modes, settings, self._progress)
            keep(state := replace(state, longest=longest))
        state, verdict = sample(self._density, state, settings, self._judge, self._progress, keep)
        assert state.draws
        return state, self._seen(state.draws), verdict

    def _seen(self, draws: Draws) -> Draws:
        held = self._posterior.held.any()
        return replace(draws, parameters=self._posterior.seen(draws.parameters)) if held else draws

    def _judge(self, draws: Draws, ignored: int | None = None) -> Convergence:
        """Until the rivals are counted, the run may go on, and a failure need not know the OFL."""
        posterior, x = self._posterior, self._seen(draws).parameters
        free = np.flatnonzero(~posterior.held)
        values = posterior.graph.natural(x)[..., free]
        columns = worst(values)
        values, names = values[..., columns], [posterior.names[i] for i in free[columns]]
        of_sampler = draws.statistic("energy"), draws.divergences, ignored or 0
        verdict = convergence(values, names, *of_sampler)
        if (ignored is None and not verdict["converged"]) or np.ptp(ofl := self._ofl(x)) == 0:
            return verdict
        return convergence(np.dstack([values, ofl]), [*names, "the OFL"], *of_sampler)

    def _log_mass(self, state: State) -> tuple[float, float]:
        assert state.draws
        return log_mass(self._density, state.chains, state.draws.parameters)
