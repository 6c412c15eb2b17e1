"""The posterior mode, and its rivals."""

from typing import NotRequired, TypedDict, Unpack

import xarray as xr

from bayescrab.analyses.jitter import Search, Start, jitter_table, search_of, searches_of
from bayescrab.api.evaluate import PointFigures, by_year, describe_point
from bayescrab.api.loading import load_for_advice
from bayescrab.api.options import SearchOptions, with_options
from bayescrab.checks.validation import options
from bayescrab.graph.build import build
from bayescrab.inference.modes.finding import find_modes
from bayescrab.inference.modes.laplace import hyperparameters
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.settings import Settings
from bayescrab.io.model_file import Model
from bayescrab.io.overrides import Overrides
from bayescrab.progress import Progress
from bayescrab.run.areas import add_up_points
from bayescrab.run.gmacs_comparison import compared_with_gmacs
from bayescrab.run.results import Results
from bayescrab.run.summary import FoundMode, describe_modes, number
from bayescrab.run.withholding import for_show
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment


class Sds(TypedDict):
    bmsy: float | None
    status: float | None
    ofl: float | None
    mmb: dict[str, float | None] | None


class ParameterEstimate(TypedDict):
    value: float | None
    sd: float | None


class BestMode(PointFigures):
    """A stock with `areas` has no `jitter`; each area has its own."""

    sd: Sds
    parameters: dict[str, ParameterEstimate]
    modes: list[FoundMode]
    jitter: NotRequired[list[Start]]
    integrated: bool
    diagnostics: Search
    areas: NotRequired["dict[str, BestMode]"]


@with_options
def mode(
    model: Model,
    *,
    overrides: Overrides = (),
    progress: bool = True,
    **search: Unpack[SearchOptions],
) -> BestMode:
    """Find the posterior mode, its asymptotic SDs and its rivals.

    Parameters
    ----------
    model
        A bundled model's name, a TOML file, a GMACS folder, a run, or an Assessment.
    starts
        How many searches to make: one from the model's starting values, the rest jittered.
        By default 6, and more until the best of several modes has been found repeatedly.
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
        ``diagnostics`` has ``converged``, which is false if the best of near-equal modes was found
        only once, and the range of their OFLs.

    Examples
    --------
    >>> best = bayescrab.mode("pirkc-2019-reduced", starts=1, progress=False)
    >>> len(best["modes"]), best["ofl"] > best["sd"]["ofl"] > 0
    (1, True)
    """
    assessment = compared_with_gmacs(load_for_advice(model, overrides))
    settings = options(Settings, **search)
    if not isinstance(assessment, Areas):
        return _best(assessment, _modes(assessment, settings, progress))
    found = {name: _modes(area, settings, progress) for name, area in assessment.areas.items()}
    total = add_up_points(assessment, {name: x.isel(mode=0) for name, x in found.items()})
    total = for_show(total, assessment)
    areas = {name: _best(assessment.areas[name], x) for name, x in found.items()}
    parameters = {
        f"areas.{name}.{key}": x for name in areas for key, x in areas[name]["parameters"].items()
    }
    return {
        **describe_point(assessment, total),
        "sd": _sds(total),
        "parameters": parameters,
        "modes": describe_modes(
            total[["objective", "ofl", "log_mass", "starts"]].expand_dims("mode")
        ),
        "integrated": any(area["integrated"] for area in areas.values()),
        "diagnostics": searches_of(assessment, {n: x["diagnostics"] for n, x in areas.items()}),
        "areas": areas,
    }


def _modes(assessment: Assessment, settings: Settings, progress: bool) -> xr.Dataset:
    with Progress(progress) as bars:
        bars.task("compiling")
        posterior = Posterior(build(assessment))
        modes = find_modes(
            posterior, settings.starts, settings.seed, bars.task("finding modes", settings.starts)
        )
        bars.task("reference points")
        results = Results(posterior.graph)
        results.require_fitted_catches(modes[0].parameters)
        found = results.modes(modes)
    return found.assign_attrs(
        jitter=jitter_table(found, modes),
        integrated=bool(hyperparameters(posterior)),
        search=search_of(modes, found.ofl.values, assessment.units.weight),
    )


def _sds(best: xr.Dataset) -> Sds:
    bmsy, status, ofl = (number(best.get(f"{key}_sd")) for key in ("bmsy", "status", "ofl"))
    return {"bmsy": bmsy, "status": status, "ofl": ofl, "mmb": by_year(best.get("mmb_sd"))}


def _best(assessment: Assessment, found: xr.Dataset) -> BestMode:
    found = for_show(found, assessment)
    best = found.isel(mode=0)
    estimates = zip(
        best.parameter.values, best.estimates.values, best.estimates_sd.values, strict=True
    )
    return {
        **describe_point(assessment, best),
        "sd": _sds(best),
        "parameters": {
            str(name): {"value": number(x), "sd": number(sd)} for name, x, sd in estimates
        },
        "modes": describe_modes(found),
        "jitter": found.attrs["jitter"],
        "integrated": found.attrs["integrated"],
        "diagnostics": found.attrs["search"],
    }
