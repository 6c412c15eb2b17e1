"""A run for sharing: its advice, without confidential rows or anything that gives them back.

It keeps only what is listed here. Draws of the parameters go, all of them, because together with
MMB or the OFL they fix the missing catch exactly.
"""

import json
from typing import Any

import xarray as xr

from bayescrab.run import distant_mode, self_test
from bayescrab.run.areas import area_runs
from bayescrab.run.records import assessment_of
from bayescrab.run.summary import summarise
from bayescrab.run.withholding import for_show
from bayescrab.spec.confidential import HELD, withheld
from bayescrab.spec.redacted import redacted

_DRAWS = (
    "ofl", "ofl_total", "ofl_retained", "ofl_landings", "ofl_discard_deaths", "tac", "bmsy", "msst",
    "projected_mmb", "next_mmb", "status", "fmsy", "fofl", "natural_mortality", "steepness",
    "open_areas",
)  # fmt: skip
_MODES = (
    "ofl", "ofl_sd", "ofl_by_convention", "mmb", "objective", "series_objective", "log_mass",
    "starts", "mass", "mass_mcse",
)  # fmt: skip
_RECORDS = (
    "format", "versions", "extension", "settings", "sampler", "diagnostics", "seconds",
    "area_names",
)  # fmt: skip


def for_sharing(tree: xr.DataTree, diagnosis: dict[str, Any]) -> xr.DataTree:
    """Copy an opened run. What only the full run can say is recorded, as is its `diagnosis`."""
    assessment = assessment_of(tree)
    summary, hidden = summarise(tree, assessment), withheld(assessment)
    findings = {
        "status": summary["status"],
        "pstar_conditional_on": summary["pstar_conditional_on"],
        "warnings": [x.replace(HELD, "this run is without them") for x in summary["warnings"]],
        "diagnosis": diagnosis,
    }
    records = {key: tree.attrs[key] for key in _RECORDS if key in tree.attrs}
    records |= {"assessment": json.dumps(redacted(assessment)), "shared": json.dumps(findings)}

    def kept(group: str, names: tuple[str, ...]) -> xr.Dataset:
        values = for_show(tree[group].to_dataset(), assessment)
        return values[[name for name in names if name in values]]

    # B_MSY less the other years' MMB would give a withheld year's.
    groups: dict[str, xr.Dataset | xr.DataTree] = {
        "/": xr.Dataset(attrs=records),
        "posterior": kept("posterior", _DRAWS if hidden.mmb else (*_DRAWS, "mmb")),
        "modes": kept("modes", _MODES),
    }
    if "sample_stats" in tree.children:
        groups["sample_stats"] = tree["sample_stats"].to_dataset()
    for name in {distant_mode.GROUP, *self_test.GROUPS} & set(tree.children):
        groups[name] = tree[name].to_dataset().drop_dims("parameter", errors="ignore")
    for name, area in area_runs(tree).items():
        groups[f"areas/{name}"] = for_sharing(area, diagnosis["areas"][name])
    return xr.DataTree.from_dict(groups)
