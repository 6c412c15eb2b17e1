"""A whole fit of a compiled model, as a run."""

import json
import time

import numpy as np
import xarray as xr

from bayescrab.inference.checkpoint import Checkpoint
from bayescrab.inference.fit import Fit
from bayescrab.inference.mcmc.contenders import nearest_modes
from bayescrab.inference.modes.laplace import Mode
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.settings import Settings
from bayescrab.inference.threads import serial_algebra
from bayescrab.progress import Progress
from bayescrab.run.distant_mode import distant_group
from bayescrab.run.results import Results
from bayescrab.run.rivals import with_masses


@serial_algebra()
def sample_posterior(
    posterior: Posterior,
    results: Results,
    settings: Settings,
    progress: Progress,
    began: float,
    checkpoint: Checkpoint | None = None,
    modes: list[Mode] | None = None,
) -> tuple[xr.DataTree, Mode]:
    """Give the run, and its best mode. It `began` at a reading of `time.perf_counter`.

    Given `modes`, there is no search for them.
    """
    known: list[tuple[np.ndarray, xr.Dataset]] = []

    def advice(parameters: np.ndarray) -> xr.Dataset:
        """Give reference points, which are slow, and which the verdict and the run both need."""
        for earlier, points in known:
            if np.array_equal(earlier, parameters):
                return points
        progress.task("reference points")
        with progress.timing("advice"):
            known.append((parameters, results.reference_points(parameters)))
        return known[-1][1]

    def ofl(parameters: np.ndarray) -> np.ndarray:
        return advice(parameters).ofl.values.reshape(parameters.shape[:-1])

    fit = Fit(posterior, ofl, settings, progress, checkpoint or Checkpoint())
    with progress.timing("mode"):
        modes = modes or fit.modes()
        if not posterior.held.any():  # a held value may miss them: a profile shows that
            results.require_fitted_catches(modes[0].parameters)
    with progress.timing("sample"):
        main = fit.run(modes)
        distant = fit.distant_mode(main)
    progress.seconds["sample"] -= progress.seconds.get("advice", 0.0)
    state, draws, verdict, modes = main
    described = results.modes(modes)
    if len(modes) > 1:
        nearest = nearest_modes(draws.parameters, described.parameters.values)
        described = with_masses(described, nearest)
    sampler = settings.model_dump() | {
        "draws": draws.count,
        "thin": state.thin,
        "target_accept": state.target_accept,
        "warm_up": state.warm_up,
        "discarded_draws": state.discarded,
        "gradients_per_draw": float(draws.statistic("n_steps").mean()),
    }
    record = {
        "diagnostics": verdict,
        "sampler": sampler,
        "settings": settings.model_dump(exclude_none=True),
    }
    tree = results.tree(draws, advice(draws.parameters), described, record)
    if distant:
        points = advice(distant.run.draws.parameters)
        tree["distant_mode"] = distant_group(distant, points, results.names)
    tree.attrs["seconds"] = json.dumps(progress.seconds | {"total": time.perf_counter() - began})
    return tree, modes[0]
