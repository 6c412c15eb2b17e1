"""A model's figures at given parameter values."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayescrab.errors import InputError
from bayescrab.graph.build import build
from bayescrab.io.gmacs.par_file import read_par
from bayescrab.io.model_file import Model, load
from bayescrab.io.overrides import Overrides
from bayescrab.run.areas import add_up_points
from bayescrab.run.results import Results
from bayescrab.run.summary import number
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment

_FIGURES = ("bmsy", "status", "ofl", "ofl_retained", "fmsy", "fofl")


def evaluate(
    model: Model, at: str | os.PathLike[str] | None = None, *, overrides: Overrides = ()
) -> dict[str, Any]:
    """Give the objective, MMB and reference points at given parameter values.

    Parameters
    ----------
    model
        A bundled model's name, a TOML file, a GMACS folder, or an Assessment.
    at
        A GMACS .par or .pin file, whose values replace fixed ones too. By default, the model's
        starting values.
    overrides
        Dotted keys and their new values, as a mapping or as ``KEY=VALUE`` strings.

    Returns
    -------
    dict
        ``objective`` by part, ``mmb`` by year, ``bmsy``, ``status`` and ``ofl``. Weights are in
        ``unit``, the model's own. A model with areas gives their sums, and each under ``areas``.
    """
    assessment = load(model, overrides)
    if not isinstance(assessment, Areas):
        return describe_point(assessment, _evaluated(assessment, at))
    if at is not None:
        raise InputError(f"{at}: a .par file is for one area; evaluate that area's own model")
    points = {name: _evaluated(area, None) for name, area in assessment.areas.items()}
    return describe_point(assessment, add_up_points(assessment, points)) | {
        "areas": {name: describe_point(assessment.areas[name], x) for name, x in points.items()}
    }


def _evaluated(assessment: Assessment, at: str | os.PathLike[str] | None) -> xr.Dataset:
    values = {}
    if at is not None:
        if not (order := getattr(assessment, "par_order", [])):
            raise InputError(f"{at}: a .par file needs a model that comes from GMACS files")
        numbers = read_par(Path(at), [entry.heading for entry in order])
        values = {
            e.parameter: value for e, value in zip(order, numbers, strict=True) if e.parameter
        }
    graph = build(assessment, values)
    return Results(graph).at_points(graph.parameters.start[None]).isel(sample=0)


def describe_point(assessment: Assessment, point: xr.Dataset) -> dict[str, Any]:
    parts = {
        str(part): number(x + 0.0)
        for part, x in zip(point.part.values, point.objective.values, strict=True)
    }
    return {
        "model": assessment.name,
        "objective": {"total": number(np.sum(point.objective.values)), **parts},
        "mmb": by_year(point.get("mmb")),
        **{key: number(point.get(key)) for key in _FIGURES},
        "unit": assessment.units.weight,
        "warnings": assessment.notes,
    }


def by_year(series: xr.DataArray | None) -> dict[str, float | None] | None:
    if series is None:
        return None
    return {str(year): number(x) for year, x in zip(series.year.values, series.values, strict=True)}
