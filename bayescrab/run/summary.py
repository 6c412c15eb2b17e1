"""The contents of summary.json, from a run's DataTree."""

from dataclasses import asdict
from typing import Any, NotRequired, TypedDict, cast

import numpy as np
import xarray as xr

from bayescrab.advice.abc import abc, abc_share
from bayescrab.advice.control_rule import MSST, status_level
from bayescrab.advice.determinations import determine
from bayescrab.advice.mixture import Mixture
from bayescrab.errors import InputError
from bayescrab.formatting import season
from bayescrab.inference.mcmc.convergence import Convergence
from bayescrab.io.migration import RUN_FORMAT
from bayescrab.run.areas import area_runs
from bayescrab.run.cautions import cautions
from bayescrab.run.conventions import Conventions, compare_conventions
from bayescrab.run.distant_mode import DistantAdvice, distant_advice
from bayescrab.run.records import assessment_of, recorded
from bayescrab.run.rivals import ModeRow, compare_modes
from bayescrab.run.self_test import Conflict, Tested, conflict_of, tested
from bayescrab.run.tac import capped_tac
from bayescrab.run.withholding import for_show
from bayescrab.spec.advice import Advice
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.base import TONNES
from bayescrab.spec.probability import improper_terms
from bayescrab.spec.simple import RandomWalk

type Figures = dict[str, float | None]


class Spread(TypedDict):
    """A posterior. `mcse` is the median's Monte Carlo standard error."""

    median: float | None
    mean: float | None
    sd: float | None
    q05: float | None
    q95: float | None
    mcse: float | None


class Ofl(TypedDict):
    """A `Spread` that is always known, since a run with an OFL that is not finite is refused."""

    median: float
    mean: float
    sd: float
    q05: float
    q95: float
    mcse: float | None
    at_mode: float | None


class Tac(Spread):
    """The State's TAC within the ABC, and what its `rule` alone gives."""

    p_closed: float
    p_capped: float
    rule: Spread


class FleetCatch(TypedDict):
    retained: Spread
    discard_deaths: Spread


class Abc(TypedDict):
    pstar: float | None  # None in Tier 5
    sigma_b: float
    maximum: float | None
    maximum_mcse: float | None
    pstar_buffer: float | None
    pstar_buffer_mcse: float | None
    buffer: float
    buffered: float | None
    buffered_mcse: float | None
    implied_pstar: float | None
    implied_pstar_mcse: float | None


class RunAbc(Abc, Tested):
    maximum_without_sigma_b: float | None
    buffered_without_sigma_b: float | None
    implied_pstar_without_sigma_b: float | None


class CatchRisk(TypedDict):
    value: float
    p_exceeds_ofl: float
    mcse: float | None
    tested: NotRequired[float | None]  # in the self-test, for the same share of the OFL


class LastSeason(TypedDict):
    """The figures behind the determinations. `Determinations` describes each."""

    year: int | None
    mmb: float | None
    msst: float | None
    history_msst: float | None
    history_msst_year: int | None
    overfished_by_history_msst: bool | None
    catch: float | None
    catch_basis: str
    ofl: float | None
    abc: float | None
    withheld: NotRequired[list[str]]


class Status(TypedDict):
    """The determinations, and MMB over B_MSY. Without biomass, the median is None and alone."""

    overfished: bool | None
    overfishing: bool | None
    acl_exceeded: bool | None
    approaching_overfished: bool | None
    last_season: LastSeason
    median: float | None
    mean: NotRequired[float | None]
    sd: NotRequired[float | None]
    q05: NotRequired[float | None]
    q95: NotRequired[float | None]
    mcse: NotRequired[float | None]
    before_catch: bool
    p_overfished: float | None
    p_overfished_last_year: float | None
    p_approaching: float | None
    p_closed: float | None
    p_level: dict[str, float] | None


class FoundMode(ModeRow):
    log_mass: float | None
    starts: int  # the searches that ended there


class Summary(TypedDict):
    """summary.json. Weights are in `unit`, and a figure that does not apply is None."""

    format: int
    model: str
    stock: str
    reduced: bool
    unit: str
    year: int | None
    season: str | None
    tier: str
    basis: str
    ofl: Ofl
    conventions: Conventions | None
    abc: RunAbc
    conflict: Conflict | None
    pstar_conditional_on: list[str]
    status: Status
    ofl_retained: Spread | None
    bmsy: Spread | None
    msst: Spread | None
    projected_mmb: Spread | None
    fmsy: Spread | None
    fofl: Spread | None
    natural_mortality: Spread | None
    steepness: Spread | None
    fleets: dict[str, FleetCatch] | None
    tac: Tac | None
    areas: "dict[str, Summary] | None"
    modes: list[FoundMode]
    distant_mode: DistantAdvice | None
    extension: list[str]
    diagnostics: Convergence
    sampler: dict[str, Any]  # as recorded by whichever sampler made the draws
    seconds: dict[str, float]
    warnings: list[str]
    catch: NotRequired[CatchRisk]


def number(value: Any) -> float | None:
    """Give a JSON number, or null for one that does not apply or is not finite."""
    return None if value is None or not np.isfinite(value) else float(value)


def spread(draws: np.ndarray) -> Spread:
    """Summarise draws (chain, draw)."""
    q05, median, q95 = np.quantile(draws, [0.05, 0.5, 0.95])
    return {
        "median": number(median),
        "mean": number(draws.mean()),
        "sd": number(draws.std(ddof=1)),
        "q05": number(q05),
        "q95": number(q95),
        "mcse": number(Mixture.of(draws).quantile_mcse(0.5)),
    }


def describe_modes(modes: xr.Dataset, factor: float = 1.0) -> list[FoundMode]:
    """List the modes, with weights multiplied by `factor`."""
    return [
        {**row, "log_mass": number(log_mass), "starts": int(starts)}
        for row, log_mass, starts in zip(
            compare_modes(modes, factor), modes.log_mass.values, modes.starts.values, strict=True
        )
    ]


def unit_factor(assessment: Assessment, unit: str) -> float:
    """Give the number that turns the model's weights into `unit`."""
    if unit not in TONNES:
        raise InputError(f"units: found '{unit}', expected one of {', '.join(TONNES)}")
    return TONNES[assessment.units.weight] / TONNES[unit]


def catch_risk(ofl: np.ndarray, catch: float, sigma_b: float) -> CatchRisk:
    """Give the probability that a catch exceeds the true OFL."""
    draws = Mixture.of(ofl)
    return {
        "value": catch,
        "p_exceeds_ofl": float(draws.below(catch, sigma_b)),
        "mcse": number(draws.below_mcse(catch, sigma_b)),
    }


def status_events(posterior: xr.Dataset, assessment: Assessment) -> dict[str, np.ndarray]:
    """Mark the draws (chain, draw) in which each thing holds, for those that a run can tell."""
    if "status" not in posterior:
        return {}
    status, events = posterior.status.values, {}
    if "mmb" in posterior and assessment.ofl_year:
        last = posterior.mmb.sel(year=assessment.ofl_year - 1)
        events["overfished_last_year"] = (last < posterior.msst).values
    events["overfished"] = status < MSST
    if "next_mmb" in posterior:
        events["approaching"] = (status < MSST) | (posterior.next_mmb < posterior.msst).values
    fished = posterior["fofl" if "fofl" in posterior else "open_areas"].values > 0
    levels = status_level(status, assessment.advice.beta, fished)
    return events | {level: levels == level for level in "abc"} | {"closed": ~fished}


def _status(posterior: xr.Dataset, assessment: Assessment, factor: float) -> Status:
    shares = {key: float(x.mean()) for key, x in status_events(posterior, assessment).items()}
    last_season = asdict(determine(posterior, assessment, factor))
    if not last_season["withheld"]:
        del last_season["withheld"]
    found = {key: last_season.pop(key) for key in ("overfished", "overfishing", "acl_exceeded")}
    # A random walk has no second year to project.
    soon = shares.get("approaching", shares.get("overfished"))
    keys = ("overfished", "overfished_last_year", "approaching", "closed")
    status = {
        **found,
        "approaching_overfished": None if soon is None else soon > 0.5 and not found["overfished"],
        "last_season": last_season,
        **(spread(posterior.status.values) if shares else {"median": None}),
        "before_catch": status_is_before_catch(assessment),
        **{f"p_{key}": shares.get(key) for key in keys},
        "p_level": {level: shares[level] for level in "abc"} if shares else None,
    }
    return cast(Status, status)


def _found(tree: xr.DataTree, assessment: Assessment, factor: float) -> dict[str, Any]:
    """Give the parts of a summary that need the data or the parameters."""
    return {
        "status": _status(tree["posterior"].to_dataset(), assessment, factor),
        "pstar_conditional_on": improper_terms(assessment) if assessment.advice.tier < 5 else [],
        "warnings": [*assessment.notes, *cautions(tree, assessment)],
    }


def _recorded(tree: xr.DataTree, factor: float) -> dict[str, Any]:
    """Give them for a run for sharing, which has neither."""
    found = recorded(tree, "shared")
    last = found["status"]["last_season"]
    last |= {key: factor * x for key, x in last.items() if isinstance(x, float)}  # the weights
    return found


def _level(status: dict[str, Any]) -> str:
    """Give the median's level. With just half of the draws closed, the median F_OFL is above 0."""
    return "a" if status["median"] > 1 else "c" if status["p_level"]["c"] > 0.5 else "b"


def _tac(tree: xr.DataTree, assessment: Assessment, factor: float) -> Tac | None:
    if "tac" not in tree["posterior"]:
        return None
    rule, tac = tree["posterior"].dataset.tac.values, capped_tac(tree, assessment)
    return {
        **spread(factor * tac),
        "p_closed": float((tac == 0).mean()),
        "p_capped": float((tac < rule * (1 - 1e-9)).mean()),  # beyond the rounding of a sum
        "rule": spread(factor * rule),
    }


def status_is_before_catch(assessment: Assessment) -> bool:
    if isinstance(assessment, Areas):
        return all(map(status_is_before_catch, assessment.areas.values()))
    return "before_catch" in (assessment.advice.status, getattr(assessment, "status", None))


def _abc(tree: xr.DataTree, ofl: np.ndarray, advice: Advice) -> RunAbc:
    figures = abc(ofl, advice)
    without = abc(ofl, advice.model_copy(update={"sigma_b": 0.0})) if advice.sigma_b else figures
    keys = ("maximum", "buffered", "implied_pstar")
    figures |= {f"{key}_without_sigma_b": without[key] for key in keys}
    share = abc_share(figures["buffered"], float(np.median(ofl)), advice.buffer)
    numbers = {key: number(x) for key, x in figures.items()}
    risk = tested(tree, share, advice.sigma_b)
    return cast(RunAbc, {**numbers, **(risk if advice.abc else dict.fromkeys(risk))})


def _fleets(posterior: xr.Dataset, factor: float) -> dict[str, FleetCatch] | None:
    if "ofl_landings" not in posterior:
        return None
    return {
        str(fleet): {
            "retained": spread(factor * posterior.ofl_landings.sel(fleet=fleet).values),
            "discard_deaths": spread(factor * posterior.ofl_discard_deaths.sel(fleet=fleet).values),
        }
        for fleet in posterior.fleet.values
    }


def summarise(
    tree: xr.DataTree, assessment: Assessment, unit: str | None = None, catch: float | None = None
) -> Summary:
    """Summarise a run under the assessment's advice settings, with weights in `unit`.

    A proposed `catch`, in that unit, adds its probability of exceeding the OFL.
    """
    if catch is not None and not (catch >= 0 and np.isfinite(catch)):
        raise InputError(f"catch: found {catch}, expected a weight of at least 0")
    unit, advice = unit or assessment.units.weight, assessment.advice
    posterior, factor = tree["posterior"].to_dataset(), unit_factor(assessment, unit)
    if failed := int((~np.isfinite(posterior.ofl)).sum()):
        hint = "check the advice settings"
        if advice.tier <= 2:
            hint = (
                "under their stock-recruit curves the stock cannot replace itself even with no "
                "directed fishing; set advice.stock_recruit.steepness or its years, or use Tier 3"
            )
        raise InputError(f"{assessment.name}: the OFL is not finite in {failed} draws; {hint}")

    def optional(name: str, scale: float = 1.0) -> Spread | None:
        return spread(scale * posterior[name].values) if name in posterior else None

    ofl = factor * posterior.ofl.values
    modes = describe_modes(for_show(tree["modes"].to_dataset(), assessment), factor)
    found = _recorded(tree, factor) if "shared" in tree.attrs else _found(tree, assessment, factor)
    status = found["status"]
    # A random walk is in Tier 4 by its status, even where its OFL is an average catch.
    tier = 4 if isinstance(assessment, RandomWalk) else advice.tier
    level = _level(status) if tier < 5 and status["median"] is not None else ""
    summary: Summary = {
        "format": RUN_FORMAT,
        "model": assessment.name,
        "stock": assessment.stock,
        "reduced": assessment.reduced,
        "unit": unit,
        "year": assessment.ofl_year,
        "season": season(assessment.ofl_year) if assessment.ofl_year else None,
        "tier": f"{tier}{level}",
        "basis": advice.basis,
        "ofl": cast(Ofl, {**spread(ofl), "at_mode": modes[0]["ofl"]}),
        "conventions": compare_conventions(tree["modes"].dataset.isel(mode=0), assessment, factor),
        "abc": _abc(tree, ofl, advice),
        "conflict": conflict_of(tree, factor),
        "pstar_conditional_on": found["pstar_conditional_on"],
        "status": status,
        "ofl_retained": optional("ofl_retained", factor),
        "bmsy": optional("bmsy", factor),
        "msst": optional("msst", factor),
        "projected_mmb": optional("projected_mmb", factor),
        "fmsy": optional("fmsy"),
        "fofl": optional("fofl"),
        "natural_mortality": optional("natural_mortality"),
        "steepness": optional("steepness"),
        "fleets": _fleets(posterior, factor),
        "tac": _tac(tree, assessment, factor),
        "areas": {
            name: summarise(run, assessment_of(run), unit) for name, run in area_runs(tree).items()
        }
        or None,
        "modes": modes,
        "distant_mode": distant_advice(tree, advice, factor),
        "extension": recorded(tree, "extension"),
        "diagnostics": recorded(tree, "diagnostics"),
        "sampler": recorded(tree, "sampler"),
        "seconds": recorded(tree, "seconds"),
        "warnings": found["warnings"],
    }
    if catch is not None:
        summary["catch"] = catch_risk(ofl, catch, advice.sigma_b)
        if median := summary["ofl"]["median"]:
            risk = tested(tree, catch / median, advice.sigma_b)
            summary["catch"]["tested"] = risk["tested_pstar"]
    return summary
