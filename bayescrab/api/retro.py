"""Retrospective analysis."""

import os
from typing import Any

import numpy as np

from bayescrab.analyses.batch import Batch
from bayescrab.analyses.edits import carry
from bayescrab.analyses.hindcast import hindcast, skill
from bayescrab.analyses.peels import peel
from bayescrab.analyses.refit import Refit
from bayescrab.api.batches import finish, require_kind, settings_for, state_of, warm
from bayescrab.errors import InputError
from bayescrab.io.model_file import Model, load
from bayescrab.io.overrides import Overrides
from bayescrab.run.summary import number
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.simple import RandomWalk

_SERIES = ("mmb", "recruits")


def retro(
    model: Model,
    output: str | os.PathLike[str] | None = None,
    *,
    peels: int = 5,
    terminal_survey: bool = True,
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
    """Refit without the last 1 to `peels` years, for Mohn's rho and hindcast skill.

    Parameters
    ----------
    peels
        The most years to drop.
    terminal_survey
        Keep, in each peel, a survey at the very start of the year after its last.
    model, output, method, chains, draws, tune, target_accept, seed, starts, overrides, workers, \
scheduler, overwrite, progress
        As for `sensitivity`. Peels start from the full fit's estimates.

    Returns
    -------
    dict
        ``mohns_rho`` for ``mmb`` and ``recruits``; ``peels``, the full fit first, each with MMB
        (in ``unit``) and recruits by year; and ``hindcast``, with its ``skill`` and ``points``.
    """
    full = load(model, overrides)
    require_kind(full, "retro", ["size-structured", "random-walk"])
    assert isinstance(full, SizeStructured | RandomWalk)
    sampler = {"chains": chains, "draws": draws, "tune": tune, "target_accept": target_accept}
    settings = settings_for(method, seed, starts, **sampler)
    if peels < 1:
        raise InputError(f"peels: found {peels}, expected at least 1")
    models = {n: peel(full, n, terminal_survey) for n in range(peels, 0, -1)}
    if not terminal_survey and all(models[n] == peel(full, n) for n in models):
        raise InputError(
            f"{full.name}: found no survey at the very start of a year after a peel, "
            "so there is no terminal survey to leave out"
        )
    lean = method == "mode"
    with Batch(output, workers, scheduler, overwrite, progress) as batch:
        job = Refit(full, method, settings, trajectories_only=lean)
        base = batch.run_essential("full", job, "the full fit")
        estimates = base.result["estimates"]
        jobs = {
            f"peel-{n}": Refit(
                models[n], method, warm(settings, starts), carry(estimates, full, models[n]),
                trajectories_only=lean,
            )
            for n in sorted(models)
        }  # fmt: skip
        outcomes = [base, *batch.run(jobs, "peels").values()]
        rows = [
            {
                "peel": n,
                "last_year": full.years[-1] - n,
                "reference_years": list(models.get(n, full).advice.reference_years or []) or None,
                **state_of(outcome),
                "relative_error": {
                    key: _relative_error(outcome.result, base.result, key, full.years[-1] - n)
                    for key in _SERIES
                },
                **{key: outcome.result.get(key) for key in ("ofl", *_SERIES)},
            }
            for n, outcome in enumerate(outcomes)
        ]
        batch.progress.task("hindcasts")
        fits = {n: (models[n], x.result) for n, x in enumerate(outcomes) if n and not x.error}
        points = hindcast(full, estimates, fits, terminal_survey)
        figures = {
            "terminal_survey": terminal_survey,
            "mohns_rho": {
                key: _mean([row["relative_error"][key] for row in rows[1:]]) for key in _SERIES
            },
            "peels_used": len(fits),
            "peels": rows,
            "hindcast": {"skill": skill(points), "points": points},
        }
        short = [f"Mohn's rho is over {len(fits)} of the {peels} peels"] * (len(fits) < peels)
        return finish(batch, "retro", full, method, figures, short + _idle(full, models))


def _idle(full: SizeStructured | RandomWalk, peels: dict[int, Any]) -> list[str]:
    """Warn if the first peel keeps every index point, as when the full model has no last survey."""
    before, after = (sum(len(x.rows) for x in a.indices.values()) for a in (full, peels[1]))
    if after < before or not before:
        return []
    return [
        "peel 1 drops no index point, which pulls Mohn's rho towards 0; "
        "to peel like with like, leave out the terminal survey"
    ]


def _relative_error(
    peeled: dict[str, Any], full: dict[str, Any], key: str, year: int
) -> float | None:
    if not peeled.get(key):
        return None
    ours, theirs = (result[key][str(year)]["estimate"] for result in (peeled, full))
    return ours / theirs - 1 if ours is not None and theirs else None


def _mean(values: list[float | None]) -> float | None:
    known = [x for x in values if x is not None]
    return number(np.mean(known)) if known else None
