"""What a projection says: figures by year, the decision table, and rebuilding."""

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayescrab.advice.control_rule import MSST
from bayescrab.advice.draws import interval
from bayescrab.advice.mixture import mean_mcse
from bayescrab.inference.software import CODE
from bayescrab.run.areas import area_runs
from bayescrab.run.records import assessment_of
from bayescrab.run.summary import Figures, number

FOLDER, DRAWS, SUMMARY = "projection", "projection.nc", "projection.json"
_USUAL_TMAX = 10  # years


class Generation(NamedTuple):
    """In years."""

    generation_time: float | None
    years_to_mating: float  # from recruitment


def rebuilding_time(p_rebuilt: np.ndarray) -> int | None:
    """Count the years until at least half of the draws have rebuilt; the first year is 1."""
    reached = np.flatnonzero(p_rebuilt >= 0.5)
    return int(reached[0]) + 1 if len(reached) else None


def longest_rebuilding(tmin: int | None, generation_time: float | None) -> float | None:
    """Give Tmax in years: 10, or Tmin and a generation if Tmin is over 10."""
    if tmin is not None and tmin <= _USUAL_TMAX:
        return _USUAL_TMAX
    return None if tmin is None or generation_time is None else tmin + generation_time


def _rebuilt(policy: xr.Dataset) -> np.ndarray:
    """Mark, by (chain, draw, year), whether MMB has yet reached B_MSY."""
    return np.logical_or.accumulate((policy.mmb >= policy.bmsy).values, axis=-1)


def _by_year(policy: xr.Dataset) -> dict[str, np.ndarray]:
    status = (policy.mmb / policy.bmsy).values
    columns = {"year": policy.year.values, **interval("status", status)}
    for name in ("mmb", "total_catch", "retained_catch", "f"):
        if name in policy:
            columns |= interval(name, policy[name].values)
    columns["p_above_bmsy"] = (status >= 1).mean((0, 1))
    for name, event in (("p_overfished", status < MSST), ("p_rebuilt", _rebuilt(policy))):
        columns[name] = event.mean((0, 1))
        columns[f"{name}_mcse"] = np.array([mean_mcse(1.0 * x) for x in np.moveaxis(event, -1, 0)])
    return columns


def _decision(policy: xr.Dataset, tmax: float | None) -> Figures:
    overfished = (policy.mmb < MSST * policy.bmsy).values
    p_rebuilt, first = _rebuilt(policy).mean((0, 1)), int(policy.year[0])
    years = rebuilding_time(p_rebuilt)
    figures = {
        "first_total_catch": np.median(policy.total_catch[..., 0]),
        **interval("mean_total_catch", policy.total_catch.mean("year").values),
        **interval("mean_retained_catch", policy.retained_catch.mean("year").values),
        **interval("final_status", (policy.mmb[..., -1] / policy.bmsy).values),
        "p_closed": (policy.f == 0).mean() if "f" in policy else None,
        "p_approaching": overfished[..., :2].any(-1).mean() if len(p_rebuilt) > 1 else None,
        "p_ever_overfished": overfished.any(-1).mean(),
        "p_finally_overfished": overfished[..., -1].mean(),
        "p_rebuilt": p_rebuilt[-1],
        "p_rebuilt_by_tmax": p_rebuilt[int(tmax) - 1]
        if tmax and int(tmax) <= len(p_rebuilt)
        else None,
    }
    return {key: number(x) for key, x in figures.items()} | {
        "rebuilt_year": years and first + years - 1
    }


def summarise_projection(
    projection: xr.Dataset,
    record: dict[str, Any],
    generation: Generation,
    warnings: list[str],
) -> dict[str, Any]:
    """Give the contents of projection.json, which begin with `record`."""
    first, warnings = int(projection.year[0]), list(warnings)
    tmin = rebuilding_time(_rebuilt(projection.sel(policy="none")).mean((0, 1)))
    tmax = longest_rebuilding(tmin, generation.generation_time)
    if tmin is None:
        warnings.append(
            f"even with no fishing, under half of the draws rebuild in {projection.sizes['year']} "
            "years, so there is no Tmin; project more years"
        )
    elif tmax is None:
        warnings.append(
            "Tmax needs a generation time: set advice.generation_time, or advice.recruitment_lag "
            "(years from mating to recruitment) to have it computed"
        )
    policies = {}
    for name in projection.policy.values:
        policy = projection.sel(policy=name)
        by_year = {key: [number(x) for x in column] for key, column in _by_year(policy).items()}
        by_year["year"] = policy.year.values.tolist()
        policies[str(name)] = {**_decision(policy, tmax), "by_year": by_year}
    rebuilding = {
        "tmin": tmin,
        "tmin_year": tmin and first + tmin - 1,
        "tmax": tmax,
        "tmax_year": tmax and first + int(tmax) - 1,
        **generation._asdict(),
    }
    return {**record, "rebuilding": rebuilding, "policies": policies, "warnings": warnings}


def fingerprint(tree: xr.DataTree) -> str:
    """Identify what a projection rests on: the code, every advice setting, and the draws."""
    digest = hashlib.sha256(CODE.encode())
    for run in (tree, *area_runs(tree).values()):
        digest.update(json.dumps(assessment_of(run).advice.model_dump(), sort_keys=True).encode())
        for name in ("parameters", "ofl"):
            if name in run["posterior"]:
                digest.update(run["posterior"].dataset[name].values.tobytes())
    return digest.hexdigest()


def saved_projection(folder: Path, tree: xr.DataTree, unit: str | None = None) -> xr.Dataset | None:
    """Read the projection in a run's folder, if it has this run's `fingerprint` and any `unit`."""
    try:
        projection = xr.load_dataset(folder / FOLDER / DRAWS, engine="h5netcdf")
    except (OSError, ValueError):
        return None
    if projection.attrs.get("run") != fingerprint(tree):
        return None
    return projection if unit in (None, json.loads(projection.summary)["unit"]) else None
