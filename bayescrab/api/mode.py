"""The posterior mode, and its rivals."""

from typing import Any

import xarray as xr

from bayescrab.analyses.jitter import jitter_table
from bayescrab.api.evaluate import by_year, describe_point
from bayescrab.api.loading import load_for_advice
from bayescrab.checks.validation import options
from bayescrab.graph.build import build
from bayescrab.inference.marginal import density_for_modes, is_integrated, marginal_modes
from bayescrab.inference.schedule import Settings
from bayescrab.io.model_file import Model
from bayescrab.io.overrides import Overrides
from bayescrab.progress import Progress
from bayescrab.run.areas import add_up_points
from bayescrab.run.gmacs_comparison import compared_with_gmacs
from bayescrab.run.posterior import modes_group
from bayescrab.run.results import Results
from bayescrab.run.summary import describe_modes, number
from bayescrab.run.withholding import for_show
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment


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
        A bundled model's name, a TOML file, a GMACS folder, a run, or an Assessment.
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
        natural scale) and ``modes``, every distinct mode found, the best first. Each has its
        approximate ``mass``, the parameters in which it ``differs`` from the best, and the data
        that it is ``favoured_by`` and ``opposed_by``. ``jitter`` says where each search ended.
        ``integrated`` is true if estimated variances are at their marginal mode.

    Examples
    --------
    >>> best = bayescrab.mode("pirkc", starts=1, progress=False)
    >>> len(best["modes"]), best["ofl"] > best["sd"]["ofl"] > 0
    (1, True)
    """
    assessment = compared_with_gmacs(load_for_advice(model, overrides))
    settings = options(Settings, starts=starts, seed=seed)
    if not isinstance(assessment, Areas):
        return _best(assessment, _modes(assessment, settings, progress))
    found = {name: _modes(area, settings, progress) for name, area in assessment.areas.items()}
    total = add_up_points(assessment, {name: x.isel(mode=0) for name, x in found.items()})
    total = for_show(total, assessment)
    areas = {name: _best(assessment.areas[name], x) for name, x in found.items()}
    parameters = {
        f"areas.{name}.{key}": x for name in areas for key, x in areas[name]["parameters"].items()
    }
    return describe_point(assessment, total) | {
        "sd": _sds(total),
        "parameters": parameters,
        "modes": describe_modes(
            total[["objective", "ofl", "log_mass", "starts"]].expand_dims("mode")
        ),
        "integrated": any(area["integrated"] for area in areas.values()),
        "areas": areas,
    }


def _modes(assessment: Assessment, settings: Settings, progress: bool) -> xr.Dataset:
    with Progress(progress) as bars:
        bars.task("compiling")
        density = density_for_modes(build(assessment))
        modes = marginal_modes(
            density, settings.starts, settings.seed, bars.task("finding modes", settings.starts)
        )
        bars.task("reference points")
        results = Results(density.graph)
        results.require_fitted_catches(modes[0].parameters)
        found = modes_group(density, results, modes)
    return found.assign_attrs(jitter=jitter_table(found, modes), integrated=is_integrated(density))


def _sds(best: xr.Dataset) -> dict[str, Any]:
    scalars = {key: number(best.get(f"{key}_sd")) for key in ("bmsy", "status", "ofl")}
    return scalars | {"mmb": by_year(best.get("mmb_sd"))}


def _best(assessment: Assessment, found: xr.Dataset) -> dict[str, Any]:
    found = for_show(found, assessment)
    best = found.isel(mode=0)
    estimates = zip(
        best.parameter.values, best.estimates.values, best.estimates_sd.values, strict=True
    )
    return describe_point(assessment, best) | {
        "sd": _sds(best),
        "parameters": {
            str(name): {"value": number(x), "sd": number(sd)} for name, x, sd in estimates
        },
        "modes": describe_modes(found),
        "jitter": found.attrs["jitter"],
        "integrated": found.attrs["integrated"],
    }
