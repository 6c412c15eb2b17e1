"""The `long_name` and `units` of a run's variables, for NetCDF readers and plots."""

import re

import xarray as xr

from bayescrab.spec.assessment import Assessment

_WEIGHT, _NUMBERS, _RATE, _NONE = "weight", "numbers", "1/year", "1"
_KNOWN = {
    "ofl": ("overfishing level", _WEIGHT),
    "ofl_by_convention": ("OFL as GMACS's conventions are added one by one", _WEIGHT),
    "ofl_total": ("total catch at the OFL", _WEIGHT),
    "ofl_retained": ("retained catch at the OFL", _WEIGHT),
    "ofl_landings": ("landings at the OFL", _WEIGHT),
    "ofl_discard_deaths": ("discard deaths at the OFL", _WEIGHT),
    "tac": ("total allowable catch under the State's rule, before the ABC caps it", _WEIGHT),
    "bmsy": ("B_MSY or its proxy", _WEIGHT),
    "msst": ("minimum stock size threshold", _WEIGHT),
    "mmb": ("mature male biomass at mating", _WEIGHT),
    "projected_mmb": ("mature male biomass after the OFL", _WEIGHT),
    "next_mmb": ("mature male biomass after a second year's OFL", _WEIGHT),
    "survey_biomass": ("mature male biomass at the survey", _WEIGHT),
    "status": ("mature male biomass over B_MSY", _NONE),
    "open_areas": ("areas whose directed fishery is open", _NONE),
    "abundance": ("crab at the start of the year, by the midpoint of their size bin", _NUMBERS),
    "mature_abundance": ("mature crab at the start of the year", _NUMBERS),
    "legal_abundance": ("legal crab at the start of the year", _NUMBERS),
    "recruits": ("recruits", _NUMBERS),
    "f": ("male fishing mortality", _RATE),
    "fmsy": ("F_MSY or its proxy", _RATE),
    "fofl": ("F_OFL", _RATE),
    "natural_mortality": ("natural mortality of mature males", _RATE),
    "steepness": ("steepness of the stock-recruit curve", _NONE),
    "parameters": ("every estimated parameter, on the scale of estimation", "mixed"),
    "estimates": ("every estimated parameter, on its natural scale", "mixed"),
    "objective": ("minus the log posterior density", _NONE),
    "mass": ("share of the posterior mass", _NONE),
    "mass_mcse": ("Monte Carlo error of the share of the posterior mass", _NONE),
    "series_objective": ("objective of each series", _NONE),
    "converged": ("whether the refit reached its mode", _NONE),
    "p": ("chance that setting the series aside moves the OFL so far, if the model is true", _NONE),
    "in_conflict": ("whether the series is in conflict with the other data", _NONE),
    "identified": ("whether the stock's scale is identified without the series", _NONE),
    "log_mass": ("log posterior mass, relative to the best mode", _NONE),
}
_SIZES = "l50|l95|width|peak|spread|intercept|increments|premolt_.|postmolt_.|sizes.mean"
_ELEMENT = r"(\[\d+\])?(\.blocks)?$"


def describe(tree: xr.DataTree, assessment: Assessment) -> None:
    """Give each variable of a run, but not of its areas, a `long_name` and `units`."""
    units = {_WEIGHT: assessment.units.weight, _NUMBERS: assessment.units.numbers}
    for group, node in tree.children.items():
        for name, variable in node.data_vars.items():
            long_name, unit = _description(group, str(name), assessment)
            variable.attrs.update(long_name=long_name, units=units.get(unit, unit))


def _description(group: str, name: str, assessment: Assessment) -> tuple[str, str]:
    if group in ("log_likelihood", "log_prior"):
        return f"{group.replace('_', ' ')} of {name}", _NONE
    if group == "observed_data":
        return f"observed {name}", "each series' own" if name in ("catch", "index") else _NONE
    if group == "sample_stats":
        return name.replace("_", " "), _NONE
    if name.endswith("_sd") and (known := _KNOWN.get(name.removesuffix("_sd"))):
        return f"asymptotic SD of {known[0]}", known[1]
    return _KNOWN.get(name) or (name, _parameter_unit(name, assessment))


def _parameter_unit(key: str, assessment: Assessment) -> str:
    """Give the unit of a parameter. Blocks that multiply it, and offsets, are logs."""
    path = key.removesuffix(".blocks").split(".")
    node: object = assessment
    for part in path:
        if getattr(node, "relative_to", None):
            return _NONE
        node = node.get(part) if isinstance(node, dict) else getattr(node, part, None)
    blocks = getattr(node, "blocks", []) if key.endswith(".blocks") else []
    if any(block.link == "exp" for block in blocks):
        return _NONE
    if re.search(rf"[._]({_SIZES}){_ELEMENT}", key) and not path[-1].startswith("log_"):
        return "mm"
    if re.search(rf"(^|\.)m{_ELEMENT}", key):
        return _RATE
    return "1/mm" if re.search(rf"\.slope{_ELEMENT}", key) else _NONE
