"""A model's figures at given parameter values."""

import os
from pathlib import Path
from typing import NotRequired, TypedDict

import numpy as np
import xarray as xr

from bayescrab.api.loading import load
from bayescrab.checks.advice import f_scale_cautions, gmacs_problems
from bayescrab.errors import InputError
from bayescrab.io.gmacs.par_file import Slot, read_par
from bayescrab.io.model_file import Model
from bayescrab.io.overrides import Overrides
from bayescrab.run.areas import add_up_points
from bayescrab.run.cautions import unsettled
from bayescrab.run.conventions import Conventions, compare_conventions
from bayescrab.run.gmacs_comparison import compared_with_gmacs, differences, evaluate_at
from bayescrab.run.summary import number
from bayescrab.run.withholding import for_show
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.conventions import as_gmacs_evaluates
from bayescrab.spec.gmacs import GmacsResult


class PointFigures(TypedDict):
    """Weights are in `unit`, and a figure that does not apply is None."""

    model: str
    objective: dict[str, float | None]  # the total, and each part
    mmb: dict[str, float | None] | None  # by year
    bmsy: float | None
    status: float | None
    ofl: float | None
    ofl_retained: float | None
    fmsy: float | None
    fofl: float | None
    conventions: Conventions | None
    unit: str
    warnings: list[str]


class Evaluation(PointFigures):
    areas: NotRequired[dict[str, PointFigures]]


def evaluate(
    model: Model, at: str | os.PathLike[str] | None = None, *, overrides: Overrides = ()
) -> Evaluation:
    """Give the objective, MMB and reference points at given parameter values.

    This is the way to reproduce GMACS: a model from its files follows its conventions for the OFL,
    unless ``advice.conventions`` says otherwise. Every other function uses the standard ones.

    Parameters
    ----------
    model
        A bundled model's name, a TOML file, a GMACS folder, a run, or an Assessment.
    at
        A GMACS .par or .pin file or Gmacsall.out, whose values replace fixed ones too. By
        default, the model's starting values.
    overrides
        Dotted keys and their new values, as a mapping or as ``KEY=VALUE`` strings.

    Returns
    -------
    dict
        ``objective`` by part, ``mmb`` by year, ``bmsy``, ``status`` and ``ofl``. Weights are in
        ``unit``, the model's own. A model with areas gives their sums, and each under ``areas``.
        ``warnings`` says if GMACS's own figures, in `at` or in the model's folder, are not ours.
        ``conventions`` gives such a model's OFL both ways.

    Examples
    --------
    >>> point = bayescrab.evaluate("pirkc-2019-reduced")
    >>> point["unit"], point["ofl"] > 0
    ('t', True)
    """
    assessment = as_gmacs_evaluates(load(model, overrides))
    for part in assessment.areas.values() if isinstance(assessment, Areas) else [assessment]:
        if isinstance(part, SizeStructured) and part.advice.conventions == "gmacs":
            for problem in gmacs_problems(part):
                raise InputError(f"{part.name}: {problem}")
    assessment = compared_with_gmacs(assessment)
    if at is not None:
        return {**_at_file(assessment, Path(at))}
    if not isinstance(assessment, Areas):
        return {**describe_point(assessment, evaluate_at(assessment, {}))}
    points = {name: evaluate_at(area, {}) for name, area in assessment.areas.items()}
    areas = {name: describe_point(assessment.areas[name], x) for name, x in points.items()}
    return {**describe_point(assessment, add_up_points(assessment, points)), "areas": areas}


def _at_file(assessment: Assessment, path: Path) -> PointFigures:
    if isinstance(assessment, Areas):
        raise InputError(f"{path}: a .par file is for one area; evaluate that area's own model")
    order = [Slot(x.heading, x.parameter, x.unlogged) for x in getattr(assessment, "par_order", [])]
    if not order:
        raise InputError(f"{path}: a .par file needs a model that comes from GMACS files")
    numbers, objective, parts, ofl = read_par(path, order)
    values = {s.parameter: x for s, x in zip(order, numbers, strict=True) if s.parameter}
    point = evaluate_at(assessment, values)
    described = describe_point(assessment, point)
    warnings = described["warnings"]
    if objective is not None:
        theirs = GmacsResult(
            file=path.name, objective=objective, parts=parts, ofl=ofl, estimates=values
        )
        warnings += [text for text in differences(theirs, point) if text not in warnings]
    return described


def describe_point(assessment: Assessment, point: xr.Dataset) -> PointFigures:
    """Give the figures of one point as `evaluate` and `mode` return them."""
    warnings = [*assessment.notes, *unsettled(point)]
    if "peak_selectivity" in point:
        peaks = dict(zip(point.fleet.values, point.peak_selectivity.values, strict=True))
        warnings += f_scale_cautions(assessment, peaks)
    parts = {
        str(part): number(x + 0.0)
        for part, x in zip(point.part.values, point.objective.values, strict=True)
    }
    return {
        "model": assessment.name,
        "objective": {"total": number(np.sum(point.objective.values)), **parts},
        "mmb": by_year(for_show(point, assessment).get("mmb")),
        "bmsy": number(point.get("bmsy")),
        "status": number(point.get("status")),
        "ofl": number(point.get("ofl")),
        "ofl_retained": number(point.get("ofl_retained")),
        "fmsy": number(point.get("fmsy")),
        "fofl": number(point.get("fofl")),
        "conventions": compare_conventions(point, assessment),
        "unit": assessment.units.weight,
        "warnings": warnings,
    }


def by_year(series: xr.DataArray | None) -> dict[str, float | None] | None:
    if series is None:
        return None
    return {str(year): number(x) for year, x in zip(series.year.values, series.values, strict=True)}
