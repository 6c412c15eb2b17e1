"""Projections from a saved run."""

import json
import os
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayescrab.io.folders import holding
from bayescrab.io.overrides import Overrides, parse_settings
from bayescrab.run.outlook import fingerprint, summarise_projection
from bayescrab.run.projection import checked_policies, project_run
from bayescrab.run.revise import revised, revised_assessment
from bayescrab.run.saved import Run, open_run
from bayescrab.run.summary import summarise, unit_factor
from bayescrab.spec.projection import Projection
from bayescrab.spec.validation import options

_FROM_SUMMARY = ("format", "model", "stock", "reduced", "unit", "tier", "basis", "diagnostics")


def project(
    run: Run,
    output: str | os.PathLike[str] | None = None,
    *,
    policies: str | Sequence[str] | None = None,
    years: int | None = None,
    recruitment: str | None = None,
    recruitment_years: tuple[int, int] | None = None,
    m_years: tuple[int, int] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    units: str | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
) -> xr.Dataset:
    """Carry each draw of a size-structured run forward under fishing policies.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.
    output
        A folder for the draws, tables and fan charts. By default nothing is written.
    policies
        Any of ``bycatch``, ``ofl``, ``abc``, ``abc=SHARE``, ``fmsy``, ``f=F``, ``catch=WEIGHT``
        (in `units`) and ``state``. By default bycatch, abc, ofl and any State rule. ``none``, for
        no fishing at all, is always added, because it defines Tmin.
    years
        How many years (20), starting with that of the OFL.
    recruitment
        ``resample`` (the default) or ``mean`` of `recruitment_years`, or ``curve`` for each draw's
        stock-recruit curve with lognormal errors.
    recruitment_years
        The first and last year to take recruits from. By default the reference years.
    m_years
        The first and last year from which to resample natural mortality. By default it stays
        that of the reference points.
    draws
        Use about this many, evenly spaced. By default all.
    seed
        The same seed (0) gives the same result.
    units
        ``t``, ``kt``, ``lb``, ``thousand lb`` or ``million lb``.
    overrides
        ``advice.`` keys and their new values, as a mapping or as ``KEY=VALUE`` strings.
    overwrite
        Write into a folder that is not empty.

    Returns
    -------
    xarray.Dataset
        ``mmb``, ``total_catch`` and ``retained_catch`` in `units`, directed ``f`` per year, and
        ``recruits``, each (policy, chain, draw, year); and ``bmsy`` (chain, draw). The attribute
        ``summary`` is the JSON that ``project --json`` prints.
    """
    given: dict[str, Any] = {"years": years, "draws": draws, "seed": seed, "m_years": m_years}
    given |= {"recruitment": recruitment, "recruitment_years": recruitment_years}
    listed = [policies] if isinstance(policies, str) else policies
    settings = options(Projection, **given, policies=listed)
    saved, changes = open_run(run), parse_settings(overrides)
    assessment = revised_assessment(saved, changes)
    unit = units or assessment.units.weight
    unit_factor(assessment, unit)
    chosen, cautions = checked_policies(assessment, settings)
    with nullcontext() if output is None else holding(Path(output), overwrite):
        tree = revised(saved, assessment) if changes else saved
        advice = summarise(tree, assessment, unit)
        ofl, abc = advice["ofl"]["median"], advice["abc"]
        abc_share = abc["buffered"] / ofl if ofl else 1 - abc["buffer"]
        random = np.random.default_rng(settings.seed)
        projection, generation, found = project_run(
            tree, assessment, settings, chosen, abc_share, unit, random
        )
        used = {"draws": projection.bmsy.size, "abc_share": abc_share, "overrides": dict(changes)}
        record = {
            **{key: advice[key] for key in _FROM_SUMMARY},
            "settings": settings.model_dump(exclude={"policies"}) | used,
        }
        summary = summarise_projection(
            projection, record, generation, [*advice["warnings"], *cautions, *found]
        )
        projection.attrs = {"summary": json.dumps(summary, default=str), "run": fingerprint(tree)}
        if output is not None:
            from bayescrab.reporting.advice_files import write_projection

            write_projection(projection, Path(output))
    return projection
