"""Every difference between a run of format 1 and one of today's. No other module knows of any.

Files are never changed. A run is brought up to date each time that it is opened: here its records,
and in `run/completion.py` whatever this module says must be computed again.
"""

import json
import math
from collections import Counter
from collections.abc import Mapping
from statistics import fmean, pstdev
from typing import TYPE_CHECKING, Any, NamedTuple

from bayescrab.errors import InputError
from bayescrab.formatting import figure, season
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.f_scale import peaks_at_1, scale_matters
from bayescrab.spec.origin import Document
from bayescrab.spec.scalars import has_yearly_anomalies

if TYPE_CHECKING:
    import xarray as xr

RUN_FORMAT = 2
_RECORDS = ("assessment", "diagnostics", "sampler", "seconds", "versions", "settings", "extension")
_FAR_FROM_MODE = 0.1  # of the OFL at the mode


def is_current(attributes: Mapping[Any, Any]) -> bool:
    return attributes.get("format") == RUN_FORMAT


def upgraded_records(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Give a run's attributes in today's format, or refuse them."""
    found, records = attributes.get("format"), dict(attributes)
    if str(found) not in ("1", str(RUN_FORMAT)):
        raise InputError(
            f"found run format {found}, expected {RUN_FORMAT} or less among the attributes of a "
            "whole run; a later format needs a later release of bayescrab"
        )
    if not is_current(records):
        records = {"settings": "{}", "extension": "[]"} | records
    parsed = {key: _parsed(records, key) for key in _RECORDS}
    if is_current(attributes):
        return records
    upgraded = {
        "assessment": _model(parsed["assessment"]),
        "diagnostics": {"ignored_rivals": 0, "restarts": [], **parsed["diagnostics"]},
        "sampler": {"warm_up": parsed["sampler"].get("tune"), **parsed["sampler"]},
        "settings": _settings(parsed["sampler"], parsed["diagnostics"]["converged"]),
    }
    return records | {key: json.dumps(x) for key, x in upgraded.items()} | {"format": RUN_FORMAT}


def _parsed(records: Mapping[str, Any], key: str) -> Any:
    if key not in records:
        raise InputError(f"found no attribute '{key}', expected those that `fit` saves")
    try:
        return json.loads(records[key])
    except (TypeError, ValueError):
        raise InputError(f"found a damaged attribute '{key}', expected JSON") from None


def _settings(sampler: Document, converged: bool) -> Document:
    """Recover the options of `fit` from what the sampler went on to use."""
    settings = {key: sampler.get(key) for key in ("chains", "tune", "seed", "starts")}
    if sampler.get("target_accept") not in (0.8, 0.95, 0.99):  # which it tried unasked
        settings["target_accept"] = sampler.get("target_accept")
    # Unasked, it drew 1,000 or more, and stopped there only once it had converged.
    if (draws := sampler.get("draws", 0)) < 1000 or (draws == 1000 and not converged):
        settings["draws"] = draws
    return {key: x for key, x in settings.items() if x is not None}


def _model(document: Document) -> Document:
    """Write a saved model so that it still means what was fitted."""
    if document.get("kind") == "areas":
        return document | {"areas": {name: _model(x) for name, x in document["areas"].items()}}
    if document.get("kind") == "random-walk":
        return _zeros_left_out(document)
    if not document.get("covariates"):
        return document
    years = document["population"]["years"]
    covariates = {n: _missing_in_its_unit(x, *years) for n, x in document["covariates"].items()}
    return _links_as_guessed(document, "") | {"covariates": covariates}


def _missing_in_its_unit(covariate: Document, first: int, last: int) -> Document:
    """`missing` was in SDs about the mean."""
    rows, lag = covariate["rows"], covariate["lag"]
    within = [row["value"] for row in rows if first <= row["year"] + lag <= last]
    if not (covariate["standardise"] and covariate.get("missing") and within):
        return covariate
    value = fmean(within) + covariate["missing"] * pstdev(within)
    return covariate | {"missing": value or math.ulp(0)}  # 0 itself would mean no effect


def _links_as_guessed(node: Any, key: str) -> Any:
    """An effect was added wherever ".log_" stood in its key, even within a user's name."""
    if isinstance(node, list):
        return [_links_as_guessed(item, key) for item in node]
    if not isinstance(node, dict) or key == ".scenarios":
        return node
    if "scale" in node and node.get("effects") and ".log_" in key:
        return node | {
            "effects": {name: {"link": "add"} | x for name, x in node["effects"].items()}
        }
    return {name: _links_as_guessed(x, f"{key}.{name}") for name, x in node.items()}


def _zeros_left_out(walk: Document) -> Document:
    indices, notes = dict(walk["indices"]), list(walk.get("notes", []))
    for name, survey in walk["indices"].items():
        years = [str(row["year"]) for row in survey["rows"] if row.get("index") == 0]
        if years and not survey.get("zeros"):
            indices[name] = survey | {"zeros": "missing"}
            notes.append(
                f"indices.{name} is 0 in {', '.join(years)}, and this run left those years out, "
                "which overstates biomass; fit the model's file again"
            )
    return walk | {"indices": indices, "notes": notes}


class Upgrade(NamedTuple):
    """A format-1 run of one area. It lacks abundance, GMACS's figure, and true masses of modes."""

    assessment: Assessment  # with what its F meant, and with notes of what changes
    modes: "xr.Dataset"
    advice_is_stale: bool  # each draw's reference points, and its F
    correction: str  # the note to add if those then change


def upgrade(assessment: Assessment, posterior: "xr.Dataset", modes: "xr.Dataset") -> Upgrade:
    """Say what a format-1 run needs, whose records are up to date."""
    modes = modes.drop_vars(["mass", "mass_mcse"], errors="ignore")  # draws were misassigned
    if "series_objective" not in modes and modes.sizes["mode"] > 1:
        modes = modes.assign(series_objective=modes.objective.rename(part="series"))
    faults, notes, advice = [], [], assessment.advice
    if "distant_mode" in modes.attrs:
        notes.append(
            f"{modes.attrs['distant_mass'][0]:.2%} of this run's draws come from other chains, in "
            f"mode {modes.attrs['distant_mode']}, whose convergence was never judged; fit it again"
        )
    if "fofl" in posterior and ((posterior.fofl > 0) & (posterior.status <= advice.beta)).any():
        faults.append("let fishing take status under beta in some draws")
    controlled = isinstance(assessment, SizeStructured) and advice.tier < 5
    if first_release := controlled and "peak_selectivity" not in posterior:
        assert isinstance(assessment, SizeStructured)
        notes += _unlanded(assessment)
        if fault := _wrong_f(assessment, posterior, modes):
            faults.append(fault)
        elif not all(peaks_at_1(assessment, fleet) for fleet in advice.directed):
            advice = advice.model_copy(update={"f_scale": advice.f_scale or "as_written"})
    chosen_years = advice.m_years and advice.selectivity_years and advice.growth_year
    if controlled and not chosen_years and has_yearly_anomalies(assessment):
        faults.append("took the last year's covariates and deviations for every future year's")
    saved = f"{figure(float(posterior.ofl.median()))} {assessment.units.weight}"
    correction = (
        f"this run's saved OFL of {saved} {' and '.join(faults) or 'followed an earlier method'}, "
        "so its advice has been computed again"
    )
    changes = {"advice": advice, "notes": list(dict.fromkeys([*assessment.notes, *notes]))}
    stale = bool(faults) or first_release
    return Upgrade(assessment.model_copy(update=changes), modes, stale, correction)


def _unlanded(a: SizeStructured) -> list[str]:
    years = sorted({(fleet, year) for fleet, year, _, _ in a.unlanded()})
    listed = ", ".join(f"{fleet} in {season(year)}" for fleet, year in years)
    return [
        f"this run was fitted as if crab were landed where the retained catch is 0 ({listed}), "
        "so its advice may be wrong; fit the model again"
    ] * bool(years)


def _wrong_f(a: SizeStructured, posterior: "xr.Dataset", modes: "xr.Dataset") -> str:
    """The first release took a fleet's last season for its year, and its curve as written."""
    first, last = a.advice.f_years or (a.years[-5:][0], a.years[-1])
    seasons = Counter(
        (fleet, year)
        for fleet in a.fleets
        for year, _ in a.fishing_events(fleet)
        if first <= year <= last
    )
    several = dict.fromkeys(fleet for (fleet, _), count in seasons.items() if count > 1)
    if several and a.advice.conventions != "gmacs":  # whose treatment of seasons is unchanged
        return f"counted only the last season of {', '.join(several)}"
    scaled = scale_matters(a.advice) and not all(peaks_at_1(a, x) for x in a.advice.directed)
    if scaled and abs(posterior.ofl.median() - modes.ofl[0]) > _FAR_FROM_MODE * modes.ofl[0]:
        return "depended on the height of a selectivity curve"
    return ""
