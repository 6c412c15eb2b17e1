"""Self-tests: data simulated from the model, and refitted."""

import os
from typing import Any

import numpy as np

from bayescrab.analyses.batch import Batch, Outcome
from bayescrab.analyses.calibration import inexact_series, performance, recovered
from bayescrab.analyses.refit import FIGURES, Refit
from bayescrab.api.batches import finish, require_kind, settings_for, state_of, warm
from bayescrab.errors import InputError
from bayescrab.io.model_file import Model, load
from bayescrab.io.overrides import Overrides


def simulate(
    model: Model,
    output: str | os.PathLike[str] | None = None,
    *,
    replicates: int = 100,
    calibrate: bool = False,
    method: str = "nuts",
    chains: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    target_accept: float | None = None,
    seed: int = 0,
    starts: int | None = None,
    overrides: Overrides = (),
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> dict[str, Any]:
    """Simulate data from the fitted model and refit them, for bias, coverage and ranks.

    The truth is another posterior draw in each replicate, or the mode with ``method="mode"``.
    All replicates share one compilation.

    Parameters
    ----------
    replicates
        How many data sets. Asking for more later keeps those that are done.
    calibrate
        Fit the real data beside the simulated, so that an exact sampler gives uniform ranks.
    model, output, method, chains, draws, tune, target_accept, seed, starts, overrides, workers, \
scheduler, overwrite, progress
        As for `sensitivity`. Replicates start from the mode of the real data.

    Returns
    -------
    dict
        ``performance`` of ``ofl``, ``bmsy``, ``status`` and the last year's ``mmb``; the same for
        ``mmb_by_year``; and each of the ``replicates``, with weights in ``unit``.
    """
    assessment = load(model, overrides)
    require_kind(assessment, "simulate", ["size-structured", "random-walk"])
    sampler = {"chains": chains, "draws": draws, "tune": tune, "target_accept": target_accept}
    settings = settings_for(method, seed, starts, **sampler)
    if replicates < 1:
        raise InputError(f"replicates: found {replicates}, expected at least 1")
    if calibrate and method == "mode":
        raise InputError("calibrate: not used by method 'mode'; expected method 'nuts'")
    with Batch(output, workers, scheduler, overwrite, progress) as batch:
        base = batch.run_essential(
            "base", Refit(assessment, method, settings), "the real data's fit"
        )
        start = base.result["estimates"]
        truths = np.array([list(start.values())])
        if method == "nuts":
            truths = base.run()["posterior"].dataset["parameters"].values.reshape(-1, len(start))
            truths = np.random.default_rng([seed, 4]).permutation(truths)
        jobs = {}
        for n in range(replicates):
            own = {"seed": int(np.random.default_rng([seed, 5, n]).integers(2**63))}
            jobs[f"replicate-{n + 1}"] = Refit(
                assessment, method, warm(settings, starts).model_copy(update=own), start,
                truth=truths[n % len(truths)].tolist(), with_real_data=calibrate,
            )  # fmt: skip
        outcomes = list(batch.run(jobs, "replicates").values())
        years = list(base.result["mmb"])
        rows = [
            {"replicate": n, **state_of(outcome), **_recovered(outcome, years[-1])}
            for n, outcome in enumerate(outcomes, 1)
        ]
        fits = [outcome.result for outcome in outcomes if not outcome.error]
        figures = {
            "calibrate": calibrate,
            "performance": {
                key: performance([row[key] for row in rows if row[key]])
                for key in (*FIGURES, "mmb")
            },
            "mmb_by_year": {
                year: performance([recovered(fit, "mmb", year) for fit in fits]) for year in years
            },
            "replicates": rows,
        }
        return finish(batch, "simulate", assessment, method, figures, inexact_series(assessment))


def _recovered(outcome: Outcome, year: str) -> dict[str, Any]:
    if outcome.error:
        return dict.fromkeys((*FIGURES, "mmb"))
    figures = {key: recovered(outcome.result, key) for key in FIGURES}
    return figures | {"mmb": recovered(outcome.result, "mmb", year)}
