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
        points = _tier_4(assessment, draws) if isinstance(assessment, RandomWalk) else {}
        if assessment.advice.tier == 5:
            points["ofl"] = draws["average_catch"]
            if retained := assessment.mean_catch(retained=True):
                points["ofl_retained"] = points["ofl"] * retained / assessment.mean_catch()
        points.setdefault("ofl_total", points["ofl"])
        return xr.Dataset({name: ("sample", x) for name, x in points.items()})

    return reference_points


def harvested_share(equation: str, f: np.ndarray, m: np.ndarray) -> np.ndarray:
    """Give the share of the biomass at the start of the fishery that F takes."""
    if equation == "linear":
        return np.minimum(f, 1)
    if equation == "baranov":  # a year of fishing, in competition with M
        return f / (f + m) * -np.expm1(-(f + m))
    return -np.expm1(-f)


def _tier_4(assessment: RandomWalk, draws: Figures) -> Figures:
    advice, biomass, bmsy = assessment.advice, draws["at_fishery"], draws["bmsy"]
    fmsy = advice.gamma * draws["m"]

    before_catch = "before_catch" in (assessment.status, advice.status)

    def harvested(f: np.ndarray) -> np.ndarray:
        return harvested_share(advice.catch_equation, f, draws["m"])

    def mmb(f: np.ndarray) -> np.ndarray:
        left = np.maximum(1 - harvested(f) - draws["mature_bycatch_rate"], 0)
        return biomass * draws["survival"] * (1 if before_catch else left)

    fofl = fmsy * solve_rule(lambda x: mmb(x * fmsy) / bmsy, len(fmsy), advice.alpha, advice.beta)
    ofls = {"ofl": biomass * (harvested(fofl) + draws["bycatch_rate"])}
    if advice.basis == "retained":
        retained = biomass * harvested(fofl) * assessment.retained_share
        ofls = {"ofl": retained, "ofl_retained": retained, "ofl_total": ofls["ofl"]}
    return {
        **ofls,
        "bmsy": bmsy,
        "msst": MSST * bmsy,
        "projected_mmb": mmb(fofl),
        "status": mmb(fofl) / bmsy,
        "fmsy": fmsy,
        "fofl": fofl,
    }
