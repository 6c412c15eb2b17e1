"""What a fit's tests of itself say: the tested P*, and whether its data are in conflict.

Both are groups of refits to the mode, with their `parameters` and `ofl`. The truth behind the
simulated data, and the OFL from which a series' removal moves, are those of the best mode.
"""

from collections.abc import Mapping
from typing import TypedDict

import numpy as np
import xarray as xr

from bayescrab.advice.mixture import chance_below

REPLICATES, SET_ASIDE = GROUPS = "self_test", "conflict"


class Tested(TypedDict):
    tested_pstar: float | None
    tested_pstar_mcse: float | None


class SetAside(TypedDict):
    series: str
    ofl: float | None  # at the mode; None if the stock's scale is then unidentified
    p: float | None  # of so large a move if the model is true; None for a move too small to matter


class Conflict(TypedDict):
    """The range is over the mode and the fits without each of `series`, or else of all."""

    found: bool
    series: list[str]
    ofl_low: float
    ofl_high: float
    set_aside: list[SetAside]


def exceedance(estimates: np.ndarray, truth: float, share: float, sigma_b: float = 0.0) -> Tested:
    """Say how often a `share` of the estimated OFL exceeds the true one."""
    catches, true = share * estimates[np.isfinite(estimates)], np.array(truth)
    if not (len(catches) > 1 and np.isfinite(truth)):
        return Tested(tested_pstar=None, tested_pstar_mcse=None)
    chances = np.array([chance_below(true, catch, sigma_b) for catch in catches])
    # One replicate at each extreme, so that none or all is not shown as certain.
    error = np.append(chances, [0, 1]).std() / np.sqrt(len(chances))
    return Tested(tested_pstar=float(chances.mean()), tested_pstar_mcse=float(error))


def tested(tree: xr.DataTree, share: float, sigma_b: float) -> Tested:
    """Give the tested P* of a catch that is this share of the OFL."""
    estimates = tree[REPLICATES].dataset.ofl.values if REPLICATES in tree.children else np.empty(0)
    return exceedance(estimates, _at_mode(tree), share, sigma_b)


def conflict_of(tree: xr.DataTree, factor: float) -> Conflict | None:
    """Give a run's finding, with weights multiplied by `factor`; None if it did not test itself."""
    if not set(GROUPS) & set(tree.children):
        return None
    group = tree[SET_ASIDE].to_dataset() if SET_ASIDE in tree.children else None
    return described(group, _at_mode(tree), factor)


def described(group: xr.Dataset | None, at_mode: float, factor: float = 1.0) -> Conflict:
    rows, named = [], []
    for own in () if group is None else (group.sel(series=name) for name in group.series):
        name, ofl, p = str(own.series.item()), factor * float(own.ofl), float(own.p)
        known = own.identified and np.isfinite(ofl)
        rows.append(SetAside(series=name, ofl=ofl if known else None, p=None if np.isnan(p) else p))
        named += [name] if own.in_conflict else []
    ofls = [row["ofl"] for row in rows if row["series"] in named or not named]
    ends = [factor * at_mode, *(ofl for ofl in ofls if ofl is not None)]
    return Conflict(
        found=bool(named), series=named, ofl_low=min(ends), ofl_high=max(ends), set_aside=rows
    )


def summed(runs: Mapping[str, xr.DataTree], factors: Mapping[str, float]) -> dict[str, xr.Dataset]:
    """Give a stock's groups from its areas', whose weights are multiplied by `factors`."""
    groups, at_mode = {}, {name: factors[name] * _at_mode(run) for name, run in runs.items()}
    if all(REPLICATES in run.children for run in runs.values()):
        first, *rest = (factors[name] * run[REPLICATES].dataset.ofl for name, run in runs.items())
        groups[REPLICATES] = xr.Dataset({"ofl": sum(rest, first)})
    parts = []
    for name in (name for name, run in runs.items() if SET_ASIDE in run.children):
        own = runs[name][SET_ASIDE].to_dataset().drop_dims("parameter")
        own["ofl"] = factors[name] * own.ofl + sum(at_mode.values()) - at_mode[name]
        parts.append(own.assign_coords(series=[in_area(name, x) for x in own.series.values]))
    return groups | ({SET_ASIDE: xr.concat(parts, "series")} if parts else {})


def in_area(area: str, series: str) -> str:
    return f"{area}: {series}" if area else series


def _at_mode(tree: xr.DataTree) -> float:
    return float(tree["modes"].dataset.ofl[0])
