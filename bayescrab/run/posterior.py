"""A whole fit of a compiled model: modes, chains, advice."""

import json
import time
from functools import lru_cache, partial

import numpy as np
import xarray as xr

from bayescrab.inference import schedule
from bayescrab.inference.checkpoint import Checkpoint
from bayescrab.inference.convergence import Convergence
from bayescrab.inference.density import Density
from bayescrab.inference.holding import Holding
from bayescrab.inference.marginal import density_for_modes, hyperparameters, marginal_modes
from bayescrab.inference.modes import Mode, have_strayed, with_modes_near
from bayescrab.inference.sampler import Draws
from bayescrab.inference.threads import serial_algebra
from bayescrab.progress import Progress
from bayescrab.run.distant_mode import distant_mode, weigh
from bayescrab.run.results import Results
from bayescrab.run.rivals import nearest_modes, with_masses, with_series
from bayescrab.run.verdict import Verdict


@serial_algebra()
def sample_posterior(
    density: Density,
    results: Results,
    settings: schedule.Settings,
    progress: Progress,
    began: float,
    checkpoint: Checkpoint | None = None,
    modes: list[Mode] | None = None,
) -> xr.DataTree:
    """Run a fit that started at `began`, a reading of `time.perf_counter`.

    Stages that `checkpoint` holds are not repeated, and each new one is saved to it. Given
    `modes`, there is no search for them.
    """
    checkpoint = checkpoint or Checkpoint()
    with progress.timing("compile"):
        density.compile()
    with progress.timing("mode"):
        at_first = modes or checkpoint.get("modes")
        if at_first is None:
            at_first = _search(density, settings, progress)
            checkpoint.save("modes", at_first)
        results.require_fitted_catches(at_first[0].parameters)
    known = checkpoint.get("followed") or at_first

    @lru_cache(maxsize=1)
    def verdict_on(draws: Draws) -> Verdict:
        return Verdict(draws, density, known, at_first, results, progress)

    def judge(draws: Draws) -> Convergence:
        return verdict_on(draws).so_far()

    def follow(draws: Draws) -> Draws:
        """Search again, once, if the chains have all left the best mode known."""
        nonlocal known
        # With variances, the modes are marginal, and a plain climb would end at a variance of zero.
        settled = checkpoint.get("followed") or hyperparameters(density.graph)
        if not settled and have_strayed(density, known[0], draws.parameters):
            progress.task("finding the chains' mode")
            known = with_modes_near(density, known, draws.parameters)
            checkpoint.save("followed", known)
            verdict_on.cache_clear()
        return draws

    with progress.timing("sample"):
        keep = partial(checkpoint.save, "chains")
        if (state := checkpoint.get("chains")) is None:
            state = schedule.start(density, known, settings, progress)
            keep(state)
        state = schedule.sample(
            density, state, settings, lambda x: judge(follow(x)), progress, keep
        )
    assert state.draws is not None
    draws, modes = follow(state.draws), known
    described = modes_group(density, results, modes)
    with progress.timing("sample"):
        if len(modes) > 1:
            nearest = nearest_modes(draws.parameters, described.parameters.values)
            described, found = with_masses(described, nearest), verdict_on(draws)
            number = distant_mode(described, nearest, found.advice.ofl.values)
            if number is not None and found.final["converged"]:
                weighed = weigh(density, modes, described, number, state, settings, judge, progress)
                draws, described = weighed or (draws, described)
    progress.seconds["sample"] -= progress.seconds.get("advice", 0.0)
    verdict = verdict_on(draws)
    sampler = settings.model_dump() | {
        "draws": state.count,
        "thin": state.thin,
        "target_accept": state.target_accept,
        "discarded_draws": state.discarded,
        "gradients_per_draw": float(draws.statistic("n_steps").mean()),
    }
    record = {
        "diagnostics": verdict.final,
        "sampler": sampler,
        "settings": settings.model_dump(exclude_none=True),
    }
    tree = results.tree(draws, verdict.advice, described, record)
    tree.attrs["seconds"] = json.dumps(progress.seconds | {"total": time.perf_counter() - began})
    return tree


def modes_group(density: Density, results: Results, modes: list[Mode]) -> xr.Dataset:
    """Describe the modes, with what is needed to compare them if there are several."""
    described = results.modes(density, modes)
    if len(modes) == 1:
        return described
    terms, _ = results.forward(np.array([mode.parameters for mode in modes]))
    return with_series(described, density.graph, terms)


def _search(density: Density, settings: schedule.Settings, progress: Progress) -> list[Mode]:
    if hyperparameters(density.graph) and not isinstance(density, Holding):
        density = density_for_modes(density.graph)  # at a joint mode, a variance could be zero
    advance = progress.task("finding modes", settings.starts)
    return marginal_modes(density, settings.starts, settings.seed, advance)
