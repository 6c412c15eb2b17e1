"""How the advice changes under named scenarios."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bayescrab.advice.abc import TIER_5_BUFFER
from bayescrab.analyses.batch import Batch, Job, Outcome
from bayescrab.analyses.compiled import identity_of
from bayescrab.analyses.power_scaling import power_scaling
from bayescrab.analyses.refit import NO_FIGURE, Refit, posterior_figures
from bayescrab.api.batches import finish, require_kind, settings_for, state_of
from bayescrab.api.fit import fit
from bayescrab.errors import InputError
from bayescrab.inference.schedule import Settings
from bayescrab.io.model_file import Model, load
from bayescrab.io.overrides import Overrides
from bayescrab.io.scenarios import BASE, chosen_scenarios
from bayescrab.spec.assessment import Assessment


@dataclass(frozen=True)
class _WholeFit:
    """What `fit` does with the scenario's overrides, for any kind of model."""

    assessment: Assessment
    settings: Settings

    def identity(self) -> str:
        return json.dumps(["fit", identity_of(self.assessment), dict(self.settings)])

    def __call__(self) -> Outcome:
        tree = fit(self.assessment, progress=False, **dict(self.settings))
        return Outcome(posterior_figures(tree, self.assessment), tree)


def sensitivity(
    model: Model,
    output: str | os.PathLike[str] | None = None,
    *,
    scenarios: Sequence[str] | None = None,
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
    """Fit a model and each of its scenarios, and compare their OFL, ABC and status.

    Parameters
    ----------
    model
        A bundled model's name, a TOML file, a GMACS folder, or an Assessment.
    output
        The folder for tables, the plot and each finished fit. A second call with the same folder
        does only the fits that are missing. By default nothing is written.
    scenarios
        Names from the model's ``[scenarios]`` table. By default all.
    method
        ``nuts`` for posterior medians and intervals, or ``mode`` for modes and asymptotic ones.
    chains, draws, tune, target_accept, seed, starts
        As for `fit`. Results depend on the seed, and not on where or in what order fits run.
    overrides
        Dotted keys and their new values, applied before the scenarios.
    workers
        The most local processes to use. By default one for each core.
    scheduler
        The address of a Dask scheduler, whose workers then do the fits.
    overwrite
        Write into a folder that holds something else.
    progress
        Show progress on standard error.

    Returns
    -------
    dict
        ``scenarios``, the unchanged model first, with weights in ``unit``; its ``power_scaling``;
        and ``diagnostics``, which names each fit that failed or did not converge.
    """
    assessment = load(model, overrides)
    sampler = {"chains": chains, "draws": draws, "tune": tune, "target_accept": target_accept}
    settings = settings_for(method, seed, starts, **sampler)
    models = chosen_scenarios(assessment, scenarios)
    if method == "mode":
        for variant in models.values():
            kinds = ["size-structured", "random-walk", "average-catch"]
            require_kind(variant, "method 'mode'", kinds)
        if len(models) == 1:
            raise InputError(f"{assessment.name}: found no scenarios, expected a [scenarios] table")
    jobs: dict[str, Job] = {
        name: _WholeFit(variant, settings) if method == "nuts" else Refit(variant, method, settings)
        for name, variant in models.items()
    }
    with Batch(output, workers, scheduler, overwrite, progress) as batch:
        outcomes = batch.run(jobs, "scenarios")
        base = outcomes[BASE]
        figures = {
            "scenarios": [_row(name, models[name], x, base) for name, x in outcomes.items()],
            "power_scaling": power_scaling(base.run())
            if method == "nuts" and not base.error
            else None,
        }
        none = ["the model has no [scenarios] table"] * (not assessment.scenarios)
        return finish(batch, "sensitivity", assessment, method, figures, none)


def _row(name: str, assessment: Assessment, outcome: Outcome, base: Outcome) -> dict[str, Any]:
    result, advice = outcome.result, assessment.advice
    ofl, base_ofl = (x.result.get("ofl", NO_FIGURE)["estimate"] for x in (outcome, base))
    # A mode has no distribution, so only Tier 5 has a maximum ABC.
    abc: dict[str, float | None] = {"maximum": None, "buffered": None}
    if ofl is not None:
        most = (1 - TIER_5_BUFFER) * ofl if advice.tier == 5 else None
        abc = {"maximum": most, "buffered": min((1 - advice.buffer) * ofl, most or ofl)}
    return {
        "name": name,
        **state_of(outcome),
        **{key: result.get(key, NO_FIGURE) for key in ("ofl", "bmsy", "status")},
        "ofl_mcse": result.get("ofl_mcse"),
        "ofl_change": ofl / base_ofl - 1 if ofl is not None and base_ofl else None,
        "abc": result.get("abc", abc),
        "mmb": result.get("mmb"),
    }
