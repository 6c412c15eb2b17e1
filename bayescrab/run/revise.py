"""A run's reference points, computed again under other settings."""

import json
import re
from typing import Any

import numpy as np
import xarray as xr

from bayescrab.errors import InputError
from bayescrab.inference.convergence import convergence
from bayescrab.io.model_file import load
from bayescrab.io.overrides import Overrides, parse_settings
from bayescrab.run.areas import area_runs, combine
from bayescrab.run.saved import assessment_of, recorded
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment

_ADVICE_KEY = re.compile(r"(areas\.[^.]+\.)?advice\.")
_AFTER_THE_OFL = {"pstar", "sigma_b", "buffer", "history", "generation_time"}
_TIERS_USING = {
    "pstar": (1, 2, 3, 4),
    "alpha": (1, 2, 3, 4),
    "beta": (1, 2, 3, 4),
    "spr": (3,),
    "gamma": (4,),
}


def with_advice(tree: xr.DataTree, overrides: Overrides = (), **options: Any) -> xr.DataTree:
    """Give an opened run under other advice settings, which its assessment then records.

    `options` are keys of [advice]; those that are None keep the run's own setting.
    """
    settings = parse_settings(overrides)
    settings += [(f"advice.{key}", x) for key, x in options.items() if x is not None]
    if not settings:
        return tree
    assessment = revised_assessment(tree, settings)
    tier = assessment.advice.tier
    for key, tiers in _TIERS_USING.items():
        if f"advice.{key}" in dict(settings) and tier not in tiers:
            listed = f"Tier {tiers[0]}" if len(tiers) == 1 else f"Tiers {tiers[0]} to {tiers[-1]}"
            raise InputError(f"{key}: has no effect in Tier {tier}, only in {listed}")
    return revised(tree, assessment)


def revised_assessment(tree: xr.DataTree, settings: list[tuple[str, Any]]) -> Assessment:
    """Give a run's assessment with some advice settings changed."""
    for key, _ in settings:
        if not _ADVICE_KEY.match(key):
            raise InputError(
                f"--set: found '{key}', expected a key of [advice], such as advice.f_years; "
                "any other change needs a new fit"
            )
    return load(assessment_of(tree), dict(settings))


def revised(tree: xr.DataTree, assessment: Assessment) -> xr.DataTree:
    """Copy a run, under an assessment that differs from its own only in its advice."""
    fitted = assessment_of(tree)
    if isinstance(assessment, Areas):
        runs = {name: revised(run, assessment.areas[name]) for name, run in area_runs(tree).items()}
        return combine(assessment, runs)
    tree = tree.copy()
    tree.attrs["assessment"] = assessment.model_dump_json(exclude_none=True)
    old, new = (x.advice.model_dump(exclude=_AFTER_THE_OFL) for x in (fitted, assessment))
    if old != new:
        _replace_reference_points(tree, assessment)
    return tree


def _replace_reference_points(tree: xr.DataTree, assessment: Assessment) -> None:
    # Imported here because a change of P* or buffer needs no PyMC.
    from bayescrab.advice.reference_points import VARIABLES, reference_points
    from bayescrab.graph.build import build
    from bayescrab.run.results import by_chain

    compute, stale = (
        reference_points(build(assessment)),
        [*VARIABLES, *(f"{x}_sd" for x in VARIABLES)],
    )
    posterior, modes = (
        tree[group].to_dataset().drop_vars(stale, errors="ignore")
        for group in ("posterior", "modes")
    )
    draws = posterior.parameters.values
    points = by_chain(compute(draws), draws.shape[:2])
    tree["posterior"] = posterior.assign(points.data_vars)
    tree["modes"] = modes.assign(compute(modes.parameters.values).rename(sample="mode").data_vars)
    ofl = points.ofl.values
    if recorded(tree, "diagnostics")["converged"] and np.ptp(ofl) > 0:
        # The new OFL must converge too.
        verdict = convergence(
            ofl[..., None], ["the OFL"], tree["sample_stats"].dataset.energy.values, 0
        )
        if not verdict["converged"]:
            tree.attrs["diagnostics"] = json.dumps(verdict)
