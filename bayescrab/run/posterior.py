"""A whole fit of a compiled model: modes, chains, advice."""

import json
import time
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import xarray as xr

from bayescrab.inference import schedule
from bayescrab.inference.checkpoint import Checkpoint
from bayescrab.inference.density import Density
from bayescrab.inference.modes import find_modes
from bayescrab.inference.sampler import Draws
from bayescrab.progress import Progress
from bayescrab.run.results import Results
from bayescrab.run.verdict import Verdict


def sample_posterior(
    density: Density,
    results: Results,
    settings: schedule.Settings,
    progress: Progress,
    began: float,
    checkpoint: Checkpoint | None = None,
) -> xr.DataTree:
    """Run a fit that started at `began`, a reading of `time.perf_counter`.

    Stages that `checkpoint` holds are not repeated, and each new one is saved to it.
    """
    checkpoint = checkpoint or Checkpoint()
    with progress.timing("compile"):
        density.compile()
    with progress.timing("mode"):
        if (modes := checkpoint.get("modes")) is None:
            advance = progress.task("finding modes", settings.starts)
            modes = find_modes(density, settings.starts, settings.seed, advance)
            checkpoint.save("modes", modes)

    @lru_cache(maxsize=1)
    def verdict_on(draws: Draws) -> Verdict:
        return Verdict(draws, density, modes, results, progress)

    def judge(draws: Draws) -> dict[str, Any]:
        return verdict_on(draws).so_far()

    with progress.timing("sample"):
        keep = partial(checkpoint.save, "chains")
        if (state := checkpoint.get("chains")) is None:
            state = schedule.start(density, modes, settings, progress)
            keep(state)
        state = schedule.sample(density, state, settings, judge, progress, keep)
    progress.seconds["sample"] -= progress.seconds.get("advice", 0.0)
    assert state.draws is not None
    draws = state.draws
    if symmetric := density.hints.symmetric:
        # Their medians are known exactly, so an average-catch OFL need not vary with the seed.
        drawn = draws.parameters.copy()
        drawn[..., symmetric] += (modes[0].parameters - np.median(drawn, (0, 1)))[symmetric]
        draws = replace(draws, parameters=drawn)
    verdict = verdict_on(draws)
    sampler = settings.model_dump() | {
        "draws": state.count,
        "thin": state.thin,
        "target_accept": state.target_accept,
        "discarded_draws": state.discarded,
        "gradients_per_draw": float(draws.statistic("n_steps").mean()),
    }
    record = {"diagnostics": verdict.final, "sampler": sampler}
    tree = results.tree(draws, verdict.advice, results.modes(density, modes), record)
    tree.attrs["seconds"] = json.dumps(progress.seconds | {"total": time.perf_counter() - began})
    return tree
