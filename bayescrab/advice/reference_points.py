"""Each draw's F_MSY, B_MSY, status and OFL."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from bayescrab.advice.control_rule import find_root, solve_rule
from bayescrab.advice.future import Biology, Future, Past
from bayescrab.graph.base import Graph
from bayescrab.graph.size_structured import SizeGraph

_MOST_F = 1e4  # per year; a target SPR that needs more cannot be reached

ReferencePoints = Callable[[np.ndarray], xr.Dataset]


def reference_points(graph: Graph) -> ReferencePoints:
    """Compile a function from parameters (sample, parameter) to reference points by sample.

    Every kind of model gives `ofl`. Those with a biomass add `bmsy`, `msst`, `projected_mmb`,
    `status`, `fmsy` and `fofl`. Weights are in the model's unit.
    """
    assert isinstance(graph, SizeGraph)
    future = Future(graph)
    return lambda parameters: _size_structured(future, *future.prepare(parameters))


def msy_proxies(
    future: Future, biology: Biology[np.ndarray], past: Past[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Give F_MSY, summed over the directed fleets, and B_MSY."""
    advice, recruits = future.advice, future.mean_recruits(past)
    if advice.tier == 4:
        years = future.rows(advice.reference_years, past.mmb.shape[1])
        return advice.gamma * past.base_m, past.mmb[:, years].mean(1)
    target = advice.spr * future.equilibrium(biology, 0 * past.f[:, 0], recruits).mmb

    def excess(x: np.ndarray) -> np.ndarray:
        # In x = F / (1 + F), spawning biomass is close to a straight line.
        mmb = future.equilibrium(biology, future.scaled_f(past, x / (1 - x)), recruits).mmb
        return np.log((mmb / target + 0.1) / 1.1)  # finite even if nothing survives

    most = _MOST_F / (1 + _MOST_F)
    x = find_root(excess, np.zeros(len(target)), np.full(len(target), most))
    return x / (1 - x), target


def _size_structured(
    future: Future, biology: Biology[np.ndarray], past: Past[np.ndarray]
) -> xr.Dataset:
    advice, recruits = future.advice, future.mean_recruits(past)
    fmsy, bmsy = msy_proxies(future, biology, past)

    def status_at(ratio: np.ndarray) -> np.ndarray:
        return (
            future.year(biology, future.scaled_f(past, ratio * fmsy), recruits, past.numbers).mmb
            / bmsy
        )

    fofl = fmsy * solve_rule(status_at, len(fmsy), advice.alpha, advice.beta)
    year = future.year(biology, future.scaled_f(past, fofl), recruits, past.numbers)
    total, retained = year.killed.sum(1), year.retained.sum(1)
    by_sample = {
        "ofl": total if advice.basis == "total" else retained,
        "ofl_total": total,
        "ofl_retained": retained,
        "bmsy": bmsy,
        "msst": bmsy / 2,
        "projected_mmb": year.mmb,
        "status": year.mmb / bmsy,
        "fmsy": fmsy,
        "fofl": fofl,
        "spr_unreachable": 1.0 * (fmsy > 0.999 * _MOST_F),
    }
    by_fleet = {"ofl_landings": year.retained, "ofl_discard_deaths": year.killed - year.retained}
    return xr.Dataset(
        {name: ("sample", x) for name, x in by_sample.items()}
        | {name: (("sample", "fleet"), x) for name, x in by_fleet.items()},
        coords={"fleet": future.fleets},
    )
