"""Projections from a saved run."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import xarray as xr

from bayescrab.checks.validation import options
from bayescrab.io.folders import holding
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.overrides import Overrides, parse_settings
from bayescrab.io.run_file import refuse_shared
from bayescrab.run.projection import checked_policies, projected
from bayescrab.run.revise import revised_assessment, with_advice
from bayescrab.run.saved import Run, open_run
from bayescrab.run.summary import unit_factor
from bayescrab.spec.projection import Projection


@guarding_inputs()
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
        ``ar1`` (the default) carries on from each draw's last recruits, and returns over time to
        the mean of the reference years. ``process`` does so by the model's own process. Or
        ``resample`` or ``mean`` of those years; or ``curve``, for the draw's stock-recruit curve
        with lognormal errors.
    recruitment_years
        The first and last year to take recruits from, in place of the reference years. Without
        `recruitment`, they are resampled.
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
        Write into a folder that is not empty. An earlier projection is moved to its superseded.

    Returns
    -------
    xarray.Dataset
        ``mmb``, ``total_catch`` and ``retained_catch`` in `units`, directed ``f`` per year, and
        ``recruits``, each (policy, chain, draw, year); and ``bmsy`` (chain, draw). The attribute
        ``summary`` is the JSON that ``project --json`` prints.

    Examples
    --------
    >>> futures = bayescrab.project(run, policies="abc", years=5, draws=100)
    >>> dict(futures.mmb.sizes)
    {'policy': 2, 'chain': 4, 'draw': 25, 'year': 5}
    """
    given: dict[str, Any] = {"years": years, "draws": draws, "seed": seed, "m_years": m_years}
    given |= {"recruitment": recruitment, "recruitment_years": recruitment_years}
    listed = [policies] if isinstance(policies, str) else policies
    settings = options(Projection, **given, policies=listed)
    saved, changes = open_run(run), parse_settings(overrides)
    refuse_shared(saved.attrs, "project")
    assessment = revised_assessment(saved, changes)
    # Refuse bad options before the output folder is made.
    unit_factor(assessment, units or assessment.units.weight)
    checked_policies(assessment, settings)
    with nullcontext() if output is None else holding(Path(output), overwrite):
        projection = projected(with_advice(saved, dict(changes)), settings, units, dict(changes))
        if output is not None:
            from bayescrab.reporting.advice_files import write_projection

            write_projection(projection, Path(output))
    return projection
