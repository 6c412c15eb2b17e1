"""Each draw's F_MSY, B_MSY, status and OFL."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from bayescrab.advice.control_rule import MSST, find_root
from bayescrab.advice.fishing import Fishing
from bayescrab.advice.fitted_years import FittedYears
from bayescrab.advice.future import Biology, Future, Past
from bayescrab.advice.simple import simple_reference_points
from bayescrab.advice.state_rule import StateHarvest
from bayescrab.advice.stock_recruit import MOST_FMSY, curve_of, msy
from bayescrab.graph.base import Graph
from bayescrab.graph.simple import SimpleGraph
from bayescrab.graph.size_structured import SizeGraph

_MOST_F = 1e4  # per year; a target SPR that needs more cannot be reached

# Every variable that a tier may add to a run, so that a change of tier leaves none behind.
VARIABLES = (
    "ofl", "ofl_total", "ofl_retained", "ofl_landings", "ofl_discard_deaths", "bmsy", "msst",
    "projected_mmb", "next_mmb", "status", "fmsy", "fofl", "natural_mortality", "steepness", "tac",
    "spr_unreachable", "curve_at_limit", "fmsy_at_limit",
)  # fmt: skip

ReferencePoints = Callable[[np.ndarray], xr.Dataset]
Figures = dict[str, np.ndarray]


def reference_points(graph: Graph) -> ReferencePoints:
    """Compile a function from parameters to reference points by sample.

    Parameters (chain, draw, parameter) are a posterior, over which Tier 1 averages F_MSY;
    parameters (sample, parameter) are separate points.

    Every kind of model gives `ofl`. Those with a biomass add `bmsy`, `msst`, `projected_mmb`,
    `status`, `fmsy` and `fofl`. Weights are in the model's unit.
    """
    if isinstance(graph, SimpleGraph):
        simple = simple_reference_points(graph)
        return lambda parameters: simple(_flat(parameters))
    assert isinstance(graph, SizeGraph)
    return _average_catch(graph) if graph.assessment.advice.tier == 5 else _control_rule(graph)


def _flat(parameters: np.ndarray) -> np.ndarray:
    return parameters.reshape(-1, parameters.shape[-1])


def _msy_points(future: Future, biology: Biology[np.ndarray], past: Past[np.ndarray]) -> Figures:
    """Give `fmsy`, summed over the directed fleets, and `bmsy`, with their tier's flags."""
    advice = future.advice
    if advice.tier == 4:
        years = future.rows(advice.reference_years, past.mmb.shape[1])
        return {"fmsy": advice.gamma * past.base_m, "bmsy": past.mmb[:, years].mean(1)}
    if advice.tier == 3:
        fmsy, bmsy = _spr_proxies(future, biology, past)
        return {"fmsy": fmsy, "bmsy": bmsy, "spr_unreachable": 1.0 * (fmsy > 0.999 * _MOST_F)}
    curve = curve_of(future, biology, past)
    fmsy, bmsy = msy(future, biology, past, curve)
    return {
        "fmsy": fmsy,
        "bmsy": bmsy,
        "steepness": curve.steepness,
        "curve_at_limit": 1.0 * curve.at_limit,
        "fmsy_at_limit": 1.0 * np.isin(fmsy, [0, MOST_FMSY]),
    }


def _spr_proxies(
    future: Future, biology: Biology[np.ndarray], past: Past[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    advice, recruits = future.advice, future.mean_recruits(past)
    target = advice.spr * future.equilibrium(biology, 0 * past.f[:, 0], recruits).mmb

    def excess(x: np.ndarray) -> np.ndarray:
        # In x = F / (1 + F), spawning biomass is close to a straight line.
        mmb = future.equilibrium(biology, future.scaled_f(past, x / (1 - x)), recruits).mmb
        return np.log((mmb / target + 0.1) / 1.1)  # finite even if nothing survives

    most = _MOST_F / (1 + _MOST_F)
    x = find_root(excess, np.zeros(len(target)), np.full(len(target), most))
    return x / (1 - x), target


def _control_rule(graph: SizeGraph) -> ReferencePoints:
    future = Future(graph)
    rule = future.advice.state
    state = StateHarvest(future, rule) if rule and not rule.needs() else None

    def compute(parameters: np.ndarray) -> xr.Dataset:
        biology, past = future.prepare(_flat(parameters))
        points, recruits = _msy_points(future, biology, past), future.mean_recruits(past)
        if future.advice.tier == 1 and parameters.ndim == 3:
            points["fmsy"] = np.full_like(points["fmsy"], points["fmsy"].mean())
        fmsy, bmsy = points["fmsy"], points["bmsy"]
        fishing = Fishing(future, biology, past, recruits, past.numbers)
        year = fishing.at(fofl := fishing.fofl(fmsy, bmsy))
        following = Fishing(future, biology, past, recruits, year.numbers)
        points |= {
            "ofl": fishing.limited_catch(year),
            "ofl_total": year.killed.sum(1),
            "ofl_retained": year.retained.sum(1),
            "msst": MSST * bmsy,
            "projected_mmb": year.mmb,
            "next_mmb": following.at(following.fofl(fmsy, bmsy)).mmb,
            "status": year.mmb / bmsy,
            "fofl": fofl,
            "natural_mortality": past.base_m,
        }
        if state:
            points["tac"] = state.tac(state.gauges(_flat(parameters)), fishing)
        by_fleet = {
            "ofl_landings": year.retained,
            "ofl_discard_deaths": year.killed - year.retained,
        }
        return xr.Dataset(
            {name: ("sample", x) for name, x in points.items()}
            | {name: (("sample", "fleet"), x) for name, x in by_fleet.items()},
            coords={"fleet": future.fleets},
        )

    return compute


def _average_catch(graph: SizeGraph) -> ReferencePoints:
    replay, assessment = FittedYears(graph), graph.history.assessment
    first, last = assessment.advice.reference_years or assessment.population.years
    rows = slice(first - assessment.years[0], last - assessment.years[0] + 1)

    def compute(parameters: np.ndarray) -> xr.Dataset:
        _, retained, total = (x[:, rows].mean(1) for x in replay(_flat(parameters)))
        ofl = total if assessment.advice.basis == "total" else retained
        points = {"ofl": ofl, "ofl_total": total, "ofl_retained": retained}
        return xr.Dataset({name: ("sample", x) for name, x in points.items()})

    return compute
