"""Retrospective analysis."""

import os
from typing import Any

from bayescrab.analyses.batch import Batch
from bayescrab.analyses.retrospective import Retrospective
from bayescrab.api.batches import finish, require_kind, settings_for
from bayescrab.api.loading import load_for_advice
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.model_file import Model
from bayescrab.io.overrides import Overrides
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.simple import RandomWalk


@guarding_inputs()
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
        End each peel as the model ends: a series with a survey at the very start of the year after
        the last keeps the one after the peel's last. If False, no peel has such a survey.
    model, output, method, chains, draws, tune, target_accept, seed, starts, overrides, workers, \
scheduler, overwrite, progress
        As for `sensitivity`. Peels start from the full fit's estimates.

    Returns
    -------
    dict
        ``mohns_rho`` for ``mmb`` and ``recruits``; ``peels``, the full fit first, each with MMB
        (in ``unit``) and recruits by year; and ``hindcast``, with its ``skill`` and ``points``.

    Examples
    --------
    >>> result = bayescrab.retro("pirkc", peels=1, method="mode", workers=1, progress=False)
    >>> [row["peel"] for row in result["peels"]], abs(result["mohns_rho"]["mmb"]) < 1
    ([0, 1], True)
    """
    full = load_for_advice(model, overrides)
    require_kind(full, "retro", ["size-structured", "random-walk"])
    assert isinstance(full, SizeStructured | RandomWalk)
    sampler = {"chains": chains, "draws": draws, "tune": tune, "target_accept": target_accept}
    settings = settings_for(method, seed, starts, **sampler)
    analysis = Retrospective(full, peels, terminal_survey)
    with Batch(output, workers, scheduler, overwrite, progress) as batch:
        return finish(batch, "retro", full, method, *analysis.run(batch, method, settings))
