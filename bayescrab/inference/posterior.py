"""A whole fit of a compiled model: modes, chains, advice."""

import json
import time
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from bayescrab.inference import schedule
from bayescrab.inference.checkpoint import Checkpoint
from bayescrab.inference.density import Density
from bayescrab.inference.modes import find_modes
from bayescrab.inference.results import Results
from bayescrab.inference.sampler import Draws
from bayescrab.progress import Progress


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
    advised: dict[int, tuple[Draws, xr.Dataset, dict[str, Any]]] = {}

    def advise(draws: Draws) -> tuple[xr.Dataset, dict[str, Any]]:
        if id(draws) not in advised:
            progress.task("reference points")
            with progress.timing("advice"):
                advice = results.reference_points(draws.parameters)
            ofl = advice.ofl.values.reshape(draws.parameters.shape[:2])
            ignored = schedule.ignored_rivals(density, modes, draws)
            advised.clear()
            advised[id(draws)] = draws, advice, results.convergence(draws, ofl, ignored)
        return advised[id(draws)][1:]

    def judge(draws: Draws) -> dict[str, Any]:
        # Reference points are not worth computing until the parameters have converged.
        verdict = results.convergence(draws)
        if verdict["converged"] and not schedule.ignored_rivals(density, modes, draws):
            return advise(draws)[1]
        return verdict

    with progress.timing("sample"):
        keep = partial(checkpoint.save, "chains")
        if (state := checkpoint.get("chains")) is None:
            state = schedule.start(density, modes, settings, progress)
            keep(state)
        state = schedule.sample(density, state, settings, judge, progress, keep)
    progress.seconds["sample"] -= progress.seconds.get("advice", 0.0)
    assert state.draws is not None
    if symmetric := density.graph.symmetric:
        # Their medians are known exactly, so an average-catch OFL need not vary with the seed.
        drawn = state.draws.parameters
        drawn[..., symmetric] += (modes[0].parameters - np.median(drawn, (0, 1)))[symmetric]
        advised.clear()
    advice, diagnostics = advise(state.draws)
    sampler = settings.model_dump() | {
        "draws": state.count,
        "thin": state.thin,
        "target_accept": state.target_accept,
        "discarded_draws": state.discarded,
        "gradients_per_draw": float(state.draws.statistic("n_steps").mean()),
    }
    record = {"diagnostics": diagnostics, "sampler": sampler}
    tree = results.tree(state.draws, advice, results.modes(density, modes), record)
    tree.attrs["seconds"] = json.dumps(progress.seconds | {"total": time.perf_counter() - began})
    return tree
