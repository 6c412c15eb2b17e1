"""A model's estimates without those that would give its confidential rows away."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayescrab.spec.assessment import Assessment
from bayescrab.spec.confidential import marked_rows, withheld


def for_show(results: xr.Dataset, assessment: Assessment) -> xr.Dataset:
    """Put NaN in those places of a posterior, a group of modes or a single point."""
    hidden, masks = withheld(assessment), {}
    if hidden.f and "f" in results:
        years, fleets = results.year.values.tolist(), results.fleet.values.tolist()
        mask = [[(fleet, year) in hidden.f for fleet in fleets] for year in years]
        masks["f"] = xr.DataArray(mask, dims=("year", "fleet"))
    if hidden.f and "estimates" in results:
        named = np.array([hidden.has_parameter(name) for name in results.parameter.values])
        masks["estimates"] = masks["estimates_sd"] = xr.DataArray(named, dims="parameter")
    if hidden.mmb and "mmb" in results:
        masks["mmb"] = masks["mmb_sd"] = results.year.isin(list(hidden.mmb))
    if hidden.survey_biomass and "survey_biomass" in results:
        masks["survey_biomass"] = results.survey_year.isin(list(hidden.survey_biomass))
    return results.assign({k: results[k].where(~mask) for k, mask in masks.items() if k in results})


def settings_for_show(settings: Mapping[str, Any], assessment: Assessment) -> dict[str, Any]:
    """Withhold the catches that a user typed into `advice.history` on the command line."""
    hidden = bool(marked_rows(assessment))
    return {k: "withheld" if hidden and "history" in f"{k} {x}" else x for k, x in settings.items()}


def without_mmb(figures: Any, years: set[int], last: int | None) -> Any:
    """Copy an analysis's figures, with no `mmb` in these years. One without a year is `last`'s."""
    if isinstance(figures, list):
        return [without_mmb(item, years, last) for item in figures]
    if not isinstance(figures, Mapping):
        return figures
    result = {key: without_mmb(x, years, last) for key, x in figures.items()}
    if isinstance(mmb := result.get("mmb"), dict):
        if last in years and "truth" in mmb:  # of a simulation's replicate
            result["mmb"] = None
        mmb |= {str(year): dict.fromkeys(mmb[str(year)]) for year in years if str(year) in mmb}
    return result
