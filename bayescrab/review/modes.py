"""The modes that the search found: their weights, and what tells each rival from the best."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import softmax

from bayescrab.review.inspection import Inspection

_RIVALS = 4  # the most that are set against the best mode, heaviest first
_PARAMETERS, _TERMS = 5, 6  # the most that are listed for each rival
_LEAST_SDS, _LEAST_OBJECTIVE = 2.0, 0.5  # smaller differences are not listed


class ModeSummary(NamedTuple):
    mode: int  # from 1, the best
    objective: float
    mass: float  # its share of the posterior: as saved, or else by Laplace's approximation
    mass_se: float
    ofl: float
    terminal_mmb: float
    starts: int  # how many searches ended here


class ParameterDifference(NamedTuple):
    mode: int
    parameter: str
    at_best_mode: float
    at_this_mode: float
    sds_apart: float  # in the best mode's asymptotic SDs


class TermDifference(NamedTuple):
    mode: int
    part: str
    term: str
    difference: float  # in the objective: this mode's minus the best mode's
    favours: int  # the mode at which this term is lower


def summarise_modes(modes: xr.Dataset) -> list[ModeSummary]:
    """Describe each mode of a run's `modes` group, the best first."""
    summaries = []
    for position, mass in enumerate(_masses(modes)):
        own = modes.isel(mode=position)
        summaries.append(
            ModeSummary(
                mode=position + 1,
                objective=float(own.objective.sum(skipna=False)),
                mass=float(mass),
                mass_se=float(own.get("mass_se", np.nan)),
                ofl=float(own.ofl),
                terminal_mmb=float(own.mmb.sel(year=own.year.max())) if "mmb" in own else np.nan,
                starts=int(own.starts),
            )
        )
    return summaries


def differing_parameters(modes: xr.Dataset) -> list[ParameterDifference]:
    """List the parameters in which each of the heaviest rivals lies furthest from the best mode."""
    if "estimates" not in modes or "estimates_sd" not in modes:
        return []
    names, estimates = modes.parameter.values, modes.estimates.transpose("mode", ...).values
    differences = []
    for rival in _heaviest_rivals(modes):
        with np.errstate(all="ignore"):
            apart = np.abs(estimates[rival] - estimates[0]) / modes.estimates_sd.values
        differences += [
            ParameterDifference(rival + 1, str(names[i]), *estimates[[0, rival], i], apart[i])
            for i in np.argsort(-apart)[:_PARAMETERS]
            if apart[i] >= _LEAST_SDS
        ]
    return differences


def differing_terms(run: Inspection) -> list[TermDifference]:
    """List the series, penalties and priors that most prefer a rival or the best mode."""
    if not run.has_data or not (rivals := _heaviest_rivals(run.modes)):
        return []
    costs = run.predict(run.modes.parameters.sel(parameter=run.estimates.names).values).costs
    differences = []
    for rival in rivals:
        changes = {key: float(cost[rival] - cost[0]) for key, cost in costs.items()}
        largest = sorted(changes.items(), key=lambda item: -abs(item[1]))[:_TERMS]
        differences += [
            TermDifference(rival + 1, *key, change, favours=1 if change > 0 else rival + 1)
            for key, change in largest
            if abs(change) >= _LEAST_OBJECTIVE
        ]
    return differences


def _masses(modes: xr.Dataset) -> np.ndarray:
    if "mass" in modes:
        return modes.mass.values
    return softmax(np.nan_to_num(modes.log_mass.values, nan=-np.inf))


def _heaviest_rivals(modes: xr.Dataset) -> list[int]:
    """Give their positions, in order."""
    return sorted((1 + np.argsort(-_masses(modes)[1:], kind="stable")[:_RIVALS]).tolist())
