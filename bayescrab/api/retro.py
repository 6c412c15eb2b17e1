"""Retrospective analysis."""

import os
from typing import TypedDict, Unpack

from bayescrab.analyses.hindcast import Forecast, Skill
from bayescrab.analyses.retrospective import Peel, Retrospective
from bayescrab.api.batches import Refits, batch_for, finish, require_kind, settings_for
from bayescrab.api.loading import load_for_advice
from bayescrab.api.options import RefitOptions, with_options
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.model_file import Model
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.simple import RandomWalk


class MohnsRho(TypedDict):
    mmb: float | None
    recruits: float | None


class Hindcast(TypedDict):
    skill: list[Skill]
    points: list[Forecast]


class Retro(Refits):
    terminal_survey: bool
    mohns_rho: MohnsRho
    peels_used: int
    peels: list[Peel]
    hindcast: Hindcast


@with_options
@guarding_inputs()
def retro(
    model: Model,
    output: str | os.PathLike[str] | None = None,
    *,
    peels: int = 5,
    terminal_survey: bool = True,
    **options: Unpack[RefitOptions],
) -> Retro:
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
    >>> walk = "pirkc-2019-reduced"
    >>> result = bayescrab.retro(walk, peels=1, method="mode", workers=1, progress=False)
    >>> [row["peel"] for row in result["peels"]], abs(result["mohns_rho"]["mmb"]) < 1
    ([0, 1], True)
    """
    full, method = load_for_advice(model, options["overrides"]), options["method"]
    require_kind(full, "retro", ["size-structured", "random-walk"])
    assert isinstance(full, SizeStructured | RandomWalk)
    settings = settings_for(method, options)
    analysis = Retrospective(full, peels, terminal_survey)
    with batch_for(output, options) as batch:
        return finish(Retro, batch, "retro", full, method, *analysis.run(batch, method, settings))
