"""Point estimates: at given parameter values, and at the posterior mode."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayescrab.analyses.jitter import jitter_table
from bayescrab.errors import InputError
from bayescrab.graph.build import build
from bayescrab.inference.density import Density
from bayescrab.inference.modes import find_modes
from bayescrab.inference.schedule import Settings
from bayescrab.io.gmacs.par_file import read_par
from bayescrab.io.model_file import Model, load
from bayescrab.io.overrides import Overrides
from bayescrab.progress import Progress
from bayescrab.run.areas import add_up_points
from bayescrab.run.results import Results
from bayescrab.run.summary import describe_modes, number
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.validation import options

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
        return _point(assessment, _evaluated(assessment, at))
    if at is not None:
        raise InputError(f"{at}: a .par file is for one area; evaluate that area's own model")
    points = {name: _evaluated(area, None) for name, area in assessment.areas.items()}
    return _point(assessment, add_up_points(assessment, points)) | {
        "areas": {name: _point(assessment.areas[name], x) for name, x in points.items()}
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


def mode(
    model: Model,
    *,
    starts: int | None = None,
    seed: int = 0,
    overrides: Overrides = (),
    progress: bool = True,
) -> dict[str, Any]:
    """Find the posterior mode, its asymptotic SDs and its rivals.

    Parameters
    ----------
    model
        A bundled model's name, a TOML file, a GMACS folder, or an Assessment.
    starts
        How many searches to make: one from the model's starting values, the rest jittered.
        By default 6, and up to 60 while better modes keep turning up.
    seed
        For the jitter.
    overrides
        Dotted keys and their new values, as a mapping or as ``KEY=VALUE`` strings.
    progress
        Show progress on standard error.

    Returns
    -------
    dict
        As `evaluate`, with ``sd`` for those figures, ``parameters`` (value and SD by name, on the
        natural scale) and ``modes``, every distinct mode found, the best first. ``jitter`` says
        where each search ended.
    """
    assessment = load(model, overrides)
    settings = options(Settings, starts=starts, seed=seed)
    if not isinstance(assessment, Areas):
        return _best(assessment, _modes(assessment, settings, progress))
    found = {name: _modes(area, settings, progress) for name, area in assessment.areas.items()}
    total = add_up_points(assessment, {name: x.isel(mode=0) for name, x in found.items()})
    areas = {name: _best(assessment.areas[name], x) for name, x in found.items()}
    parameters = {
        f"areas.{name}.{key}": x for name in areas for key, x in areas[name]["parameters"].items()
    }
    return _point(assessment, total) | {
        "sd": _sds(total),
        "parameters": parameters,
        "modes": describe_modes(
            total[["objective", "ofl", "log_mass", "starts"]].expand_dims("mode")
        ),
        "areas": areas,
    }


def _modes(assessment: Assessment, settings: Settings, progress: bool) -> xr.Dataset:
    with Progress(progress) as bars:
        bars.task("compiling")
        density = Density(build(assessment))
        modes = find_modes(
            density, settings.starts, settings.seed, bars.task("finding modes", settings.starts)
        )
        bars.task("reference points")
        found = Results(density.graph).modes(density, modes)
    return found.assign_attrs(jitter=jitter_table(found, modes))


def _sds(best: xr.Dataset) -> dict[str, Any]:
    scalars = {key: number(best.get(f"{key}_sd")) for key in ("bmsy", "status", "ofl")}
    return scalars | {"mmb": _by_year(best.get("mmb_sd"))}


def _best(assessment: Assessment, found: xr.Dataset) -> dict[str, Any]:
    best = found.isel(mode=0)
    estimates = zip(
        best.parameter.values, best.estimates.values, best.estimates_sd.values, strict=True
    )
    return _point(assessment, best) | {
        "sd": _sds(best),
        "parameters": {
            str(name): {"value": number(x), "sd": number(sd)} for name, x, sd in estimates
        },
        "modes": describe_modes(found),
        "jitter": found.attrs["jitter"],
    }


def _point(assessment: Assessment, point: xr.Dataset) -> dict[str, Any]:
    parts = {
        str(part): number(x + 0.0)
        for part, x in zip(point.part.values, point.objective.values, strict=True)
    }
    return {
        "model": assessment.name,
        "objective": {"total": number(np.sum(point.objective.values)), **parts},
        "mmb": _by_year(point.get("mmb")),
        **{key: number(point.get(key)) for key in _FIGURES},
        "unit": assessment.units.weight,
        "warnings": assessment.notes,
    }


def _by_year(series: xr.DataArray | None) -> dict[str, float | None] | None:
    if series is None:
        return None
    return {str(year): number(x) for year, x in zip(series.year.values, series.values, strict=True)}
