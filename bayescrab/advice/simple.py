"""Reference points of the survey random walk (Tier 4) and the average catch (Tier 5)."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from bayescrab.advice.control_rule import MSST, solve_rule
from bayescrab.graph.simple import SimpleGraph
from bayescrab.inference.compile.graphs import over_draws
from bayescrab.spec.simple import RandomWalk

Figures = dict[str, np.ndarray]


def simple_reference_points(graph: SimpleGraph) -> Callable[[np.ndarray], xr.Dataset]:
    """Compile a function from parameters (sample, parameter) to reference points by sample."""
    assessment = graph.assessment
    compute = over_draws([graph.parameters], list(graph.for_advice.values()))

    def reference_points(parameters: np.ndarray) -> xr.Dataset:
        draws = dict(zip(graph.for_advice, compute(parameters), strict=True))
        points = tier_4(assessment, draws) if isinstance(assessment, RandomWalk) else {}
        if assessment.advice.tier == 5:
            points["ofl"] = draws["average_catch"]
            if retained := assessment.mean_catch(retained=True):
                points["ofl_retained"] = points["ofl"] * retained / assessment.mean_catch()
        points.setdefault("ofl_total", points["ofl"])
        return xr.Dataset({name: ("sample", x) for name, x in points.items()})

    return reference_points


def mmb_by_catch(graph: SimpleGraph, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give a random walk's catches (sample, level) from bycatch alone up, and the MMB left."""
    arrays = over_draws([graph.parameters], list(graph.for_advice.values()))(parameters)
    draws = {key: x[:, None] for key, x in zip(graph.for_advice, arrays, strict=True)}
    assert isinstance(graph.assessment, RandomWalk)
    shares = np.linspace(0, 1, 21)
    return catches_at(graph.assessment, draws, shares)["ofl"], mmb_left(draws, shares)


def harvested_share(equation: str, f: np.ndarray, m: np.ndarray) -> np.ndarray:
    """Give the share of the biomass at the start of the fishery that F takes."""
    if equation == "linear":
        return np.minimum(f, 1)
    if equation == "baranov":  # a year of fishing, in competition with M
        return f / (f + m) * -np.expm1(-(f + m))
    return -np.expm1(-f)


def mmb_left(draws: Figures, harvested: np.ndarray) -> np.ndarray:
    left = np.maximum(1 - harvested - draws["mature_bycatch_rate"], 0)
    return draws["at_fishery"] * draws["survival"] * left


def catches_at(assessment: RandomWalk, draws: Figures, harvested: np.ndarray) -> Figures:
    total = draws["at_fishery"] * (harvested + draws["bycatch_rate"])
    if assessment.advice.basis == "total":
        return {"ofl": total}
    retained = draws["at_fishery"] * harvested * assessment.retained_share
    return {"ofl": retained, "ofl_retained": retained, "ofl_total": total}


def tier_4(assessment: RandomWalk, draws: Figures) -> Figures:
    advice, bmsy = assessment.advice, draws["bmsy"]
    fmsy = advice.gamma * draws["m"]

    def harvested(f: np.ndarray) -> np.ndarray:
        return harvested_share(advice.catch_equation, f, draws["m"])

    def mmb(f: np.ndarray) -> np.ndarray:
        if "before_catch" in (assessment.status, advice.status):
            return draws["at_fishery"] * draws["survival"]
        return mmb_left(draws, harvested(f))

    fofl = fmsy * solve_rule(lambda x: mmb(x * fmsy) / bmsy, len(fmsy), advice.alpha, advice.beta)
    return {
        **catches_at(assessment, draws, harvested(fofl)),
        "bmsy": bmsy,
        "msst": MSST * bmsy,
        "projected_mmb": mmb(fofl),
        "status": mmb(fofl) / bmsy,
        "fmsy": fmsy,
        "fofl": fofl,
    }
