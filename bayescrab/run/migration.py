"""Runs saved before F was summed over a fleet's seasons and scaled to its selectivity's peak."""

from collections import Counter

import xarray as xr

from bayescrab.formatting import figure, season
from bayescrab.run.areas import area_runs, combine
from bayescrab.run.cautions import FAR_FROM_MODE
from bayescrab.run.revise import recompute, with_assessment
from bayescrab.run.saved import assessment_of
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.f_scale import peaks_at_1, scale_matters, with_f_as_written


def up_to_date(tree: xr.DataTree) -> xr.DataTree:
    """Correct an older run's advice if it is plainly wrong, or else record what its F meant."""
    assessment = assessment_of(tree)
    if isinstance(assessment, Areas):
        saved = area_runs(tree)
        areas = {name: up_to_date(area) for name, area in saved.items()}
        if all(areas[name] is area for name, area in saved.items()):
            return tree
        models = {name: assessment_of(area) for name, area in areas.items()}
        return combine(assessment.model_copy(update={"areas": models}), areas)
    if (
        not isinstance(assessment, SizeStructured)
        or assessment.advice.tier == 5
        or assessment.advice.f_scale
        or "peak_selectivity" in tree["posterior"].data_vars
    ):
        return tree
    if unlanded := sorted({(fleet, year) for fleet, year, _, _ in assessment.unlanded()}):
        listed = ", ".join(f"{fleet} in {season(year)}" for fleet, year in unlanded)
        assessment = _noted(
            assessment,
            f"this run was fitted as if crab were landed where the retained catch is 0 ({listed}), "
            "so its advice may be wrong; fit the model again",
        )
        tree = with_assessment(tree, assessment)
    if fleets := _fleets_with_several_seasons(assessment):
        return _corrected(tree, assessment, f"counted only the last season of {', '.join(fleets)}")
    if all(peaks_at_1(assessment, fleet) for fleet in assessment.advice.directed):
        return tree
    median, at_mode = tree["posterior"]["ofl"].median(), tree["modes"].dataset.ofl[0]
    if scale_matters(assessment.advice) and abs(median - at_mode) > FAR_FROM_MODE * at_mode:
        return _corrected(tree, assessment, "depended on the height of a selectivity curve")
    return with_assessment(tree, with_f_as_written(assessment))


def _corrected(tree: xr.DataTree, assessment: SizeStructured, fault: str) -> xr.DataTree:
    saved = f"{figure(float(tree['posterior']['ofl'].median()))} {assessment.units.weight}"
    note = f"this run's saved OFL of {saved} {fault}, so its advice has been computed again"
    return recompute(tree, _noted(assessment, note), outputs=("f",))


def _noted(assessment: SizeStructured, note: str) -> SizeStructured:
    return assessment.model_copy(update={"notes": list(dict.fromkeys([*assessment.notes, note]))})


def _fleets_with_several_seasons(assessment: SizeStructured) -> list[str]:
    if assessment.advice.conventions == "gmacs":  # whose treatment of seasons is unchanged
        return []
    first, last = assessment.advice.f_years or (assessment.years[-5:][0], assessment.years[-1])
    seasons = Counter(
        (fleet, year)
        for fleet in assessment.fleets
        for year, _ in assessment.fishing_events(fleet)
        if first <= year <= last
    )
    return list(dict.fromkeys(fleet for (fleet, _), count in seasons.items() if count > 1))
