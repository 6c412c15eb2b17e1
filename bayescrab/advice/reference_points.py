"""Each draw's F_MSY, B_MSY, status and OFL."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from bayescrab.advice.control_rule import MSST
from bayescrab.advice.fishing import Fishing
from bayescrab.advice.fitted_years import FittedYears
from bayescrab.advice.forecast import Forecast
from bayescrab.advice.per_recruit import MOST_F, f_at_spr
from bayescrab.advice.reference_years import Biology, Past
from bayescrab.advice.simple import simple_reference_points
from bayescrab.advice.state_rule import StateHarvest
from bayescrab.advice.stock_recruit import MOST_FMSY, curve_of, msy
from bayescrab.graph.base import Graph
from bayescrab.graph.simple import SimpleGraph
from bayescrab.graph.size_structured import SizeGraph
from bayescrab.spec.conventions import (
    DEPARTURES,
    departures,
    gmacs_has_no_equilibrium,
    is_compared_with_gmacs,
)

# Every variable that a tier may add to a run, so that a change of tier leaves none behind.
VARIABLES = (
    "ofl", "ofl_total", "ofl_retained", "ofl_landings", "ofl_discard_deaths", "bmsy", "msst",
    "projected_mmb", "next_mmb", "status", "fmsy", "fofl", "natural_mortality", "steepness", "tac",
    "spr_unreachable", "curve_at_limit", "fmsy_at_limit", "peak_selectivity", "ofl_by_convention",
)  # fmt: skip

_LEVELS_OF_F = (0, 0.1, 0.2, 0.4, 0.7, 1, 1.5, 2.5, 5, 20)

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
    return _average_catch(graph) if graph.assessment.advice.tier == 5 else ControlRule(graph)


def _flat(parameters: np.ndarray) -> np.ndarray:
    return parameters.reshape(-1, parameters.shape[-1])


def msy_points(forecast: Forecast, biology: Biology[np.ndarray], past: Past[np.ndarray]) -> Figures:
    """Give `fmsy`, summed over the directed fleets, and `bmsy`, with their tier's flags."""
    advice = forecast.advice
    if advice.tier == 4:
        years = forecast.rows(advice.reference_years, past.mmb.shape[1])
        bmsy = advice.bmsy_share * past.mmb[:, years].mean(1)
        return {"fmsy": advice.gamma * past.base_m, "bmsy": bmsy}
    if advice.tier == 3:
        no_fishing, fmsy = np.zeros_like(past.mean_f), f_at_spr(forecast, biology, past, advice.spr)
        unfished = forecast.equilibrium(biology, no_fishing, forecast.mean_recruits(past)).mmb
        unreachable = 1.0 * (fmsy > 0.999 * MOST_F)
        return {"fmsy": fmsy, "bmsy": advice.spr * unfished, "spr_unreachable": unreachable}
    curve = curve_of(forecast, biology, past)
    fmsy, bmsy = msy(forecast, biology, past, curve)
    return {
        "fmsy": fmsy,
        "bmsy": bmsy,
        "steepness": curve.steepness,
        "curve_at_limit": 1.0 * curve.at_limit,
        "fmsy_at_limit": 1.0 * np.isin(fmsy, [0, MOST_FMSY]),
    }


class ControlRule:
    """The `ReferencePoints` of a size-structured model in Tiers 1 to 4."""

    def __init__(self, graph: SizeGraph) -> None:
        self._forecast = forecast = Forecast(graph)
        rule = forecast.advice.state
        self._state = StateHarvest(forecast, rule) if rule and not rule.needs() else None

    def __call__(self, parameters: np.ndarray, followed: np.ndarray | None = None) -> xr.Dataset:
        forecast, state = self._forecast, self._state
        biology, past = forecast.prepare(_flat(parameters), followed)
        points, recruits = msy_points(forecast, biology, past), forecast.mean_recruits(past)
        if forecast.advice.tier == 1 and parameters.ndim == 3:
            points["fmsy"] = np.full_like(points["fmsy"], points["fmsy"].mean())
        fmsy, bmsy = points["fmsy"], points["bmsy"]
        fishing = Fishing(forecast, biology, past, recruits, past.numbers)
        year = fishing.at(fofl := fishing.fofl(fmsy, bmsy))
        following = Fishing(forecast, biology, past, recruits, year.numbers)
        points |= {
            "ofl": fishing.limited_catch(year),
            "ofl_total": year.killed.sum(1),
            "ofl_retained": year.retained.sum(1),
            "msst": MSST * bmsy,
            "projected_mmb": fishing.status_mmb(fofl),
            "next_mmb": following.at(following.fofl(fmsy, bmsy)).mmb,
            "status": fishing.status_mmb(fofl) / bmsy,
            "fofl": fofl,
            "natural_mortality": past.base_m,
        }
        if state:
            points["tac"] = state.tac(state.scalings(_flat(parameters)), fishing)
        by_fleet = {
            "ofl_landings": year.retained,
            "ofl_discard_deaths": year.killed - year.retained,
            "peak_selectivity": past.peak_selectivity,
        }
        return xr.Dataset(
            {name: ("sample", x) for name, x in points.items()}
            | {name: (("sample", "fleet"), x) for name, x in by_fleet.items()},
            coords={"fleet": forecast.fleets},
        )

    def mmb_by_catch(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give catches (sample, level) from bycatch alone upwards, and the MMB that each leaves."""
        forecast = self._forecast
        biology, past = forecast.prepare(parameters)
        fishing = Fishing(forecast, biology, past, forecast.mean_recruits(past), past.numbers)
        years = [fishing.at(np.full(len(parameters), f)) for f in _LEVELS_OF_F]
        return np.array(list(map(fishing.limited_catch, years))).T, np.array(
            [x.mmb for x in years]
        ).T

    def by_convention(self, parameters: np.ndarray) -> xr.DataArray:
        """Give the OFL (sample, convention) as GMACS's departures are added one by one.

        The first is the standard OFL, and the last is GMACS's.
        """
        advice, names = self._forecast.advice, ["standard", *DEPARTURES]
        followed = np.tri(len(names), len(DEPARTURES), -1, dtype=bool)
        if advice.conventions != "gmacs":
            followed |= list(departures(advice).values())
        repeated = np.repeat(parameters, len(names), 0)
        ofl = self(repeated, np.tile(followed, (len(parameters), 1))).ofl.values
        ofl = ofl.reshape(len(parameters), len(names))
        if gmacs_has_no_equilibrium(self._forecast.assessment):
            ofl[:, names.index("equilibrium_fleets") :] = np.nan
        return xr.DataArray(ofl, {"convention": names}, ("sample", "convention"))


def with_conventions(points: xr.Dataset, graph: Graph, rule: ReferencePoints) -> xr.Dataset:
    """Add `ofl_by_convention` to separate points of a model that has a GMACS figure."""
    if not (isinstance(rule, ControlRule) and is_compared_with_gmacs(graph.assessment)):
        return points
    return points.assign(ofl_by_convention=rule.by_convention(points.parameters.values))


def _average_catch(graph: SizeGraph) -> ReferencePoints:
    replay, assessment = FittedYears(graph), graph.trajectory.assessment
    first, last = assessment.advice.reference_years or assessment.population.years
    rows = slice(first - assessment.years[0], last - assessment.years[0] + 1)

    def compute(parameters: np.ndarray) -> xr.Dataset:
        _, retained, total = (x[:, rows].mean(1) for x in replay(_flat(parameters)))
        ofl = total if assessment.advice.basis == "total" else retained
        points = {"ofl": ofl, "ofl_total": total, "ofl_retained": retained}
        return xr.Dataset({name: ("sample", x) for name, x in points.items()})

    return compute
