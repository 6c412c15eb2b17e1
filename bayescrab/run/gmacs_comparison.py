"""Our objective and OFL against GMACS's own, where a model's folder holds its output."""

import math
from collections.abc import Mapping

import xarray as xr

from bayescrab.advice.reference_points import with_conventions
from bayescrab.graph.build import build
from bayescrab.run.results import Results
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.gmacs import GmacsResult
from bayescrab.spec.scalars import scalars

_OBJECTIVE_TOLERANCE = 0.05
_OFL_TOLERANCE = 0.002  # relative


def evaluate_at(assessment: Assessment, values: Mapping[str, float]) -> xr.Dataset:
    """Give the objective and reference points, with `values` replacing the model's by name."""
    graph = build(assessment, values)
    results = Results(graph)
    point = results.at_points(graph.parameters.start[None])
    return with_conventions(point, graph, results.reference_points).isel(sample=0)


def compared_with_gmacs(assessment: Assessment) -> Assessment:
    """Give the model with a warning among its notes if it does not reproduce GMACS's output."""
    notes = dict.fromkeys([*assessment.notes, *_warnings(assessment)])
    if len(notes) == len(assessment.notes):
        return assessment
    return assessment.model_copy(update={"notes": list(notes)})


def _warnings(assessment: Assessment) -> list[str]:
    if isinstance(assessment, Areas):
        areas = assessment.areas.items()
        return [f"{name}: {warning}" for name, area in areas for warning in _warnings(area)]
    if not (isinstance(assessment, SizeStructured) and assessment.gmacs):
        return []
    if (theirs := assessment.gmacs.result) is None:
        return []
    # Fixed values stay as we read them, so that a difference in one of those shows too.
    estimated = {scalar.name for scalar in scalars(assessment) if scalar.estimated}
    values = {name: x for name, x in theirs.estimates.items() if name in estimated}
    return differences(theirs, evaluate_at(assessment, values))


def differences(theirs: GmacsResult, ours: xr.Dataset) -> list[str]:
    """Word a warning if GMACS's figures are not ours at the same estimates."""
    found, objective = [], float(ours.objective.sum(skipna=False))
    if not math.isclose(objective, theirs.objective, abs_tol=_OBJECTIVE_TOLERANCE):
        gaps = {name: float(ours.objective.sel(part=name)) - x for name, x in theirs.parts.items()}
        parts = [f"{name} {x:+.2f}" for name, x in gaps.items() if abs(x) > _OBJECTIVE_TOLERANCE]
        found.append(
            f"the objective is {objective:.3f} here and {theirs.objective:.3f} in GMACS"
            + (f" ({', '.join(parts)})" if parts else "")
        )
    ofl = float(ours.ofl_by_convention[-1] if "ofl_by_convention" in ours else ours.ofl)
    if theirs.ofl and abs(ofl - theirs.ofl) > _OFL_TOLERANCE * theirs.ofl:
        found.append(f"the OFL is {ofl:.6g} here and {theirs.ofl:.6g} in GMACS")
    if not found:
        return []
    return [
        f"this model does not reproduce {theirs.file}: at its estimates, {' and '.join(found)}. "
        "Unless the model was changed after that run, do not take these results for GMACS's"
    ]
