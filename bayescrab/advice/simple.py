"""Reference points of the survey random walk (Tier 4) and the average catch (Tier 5)."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from bayescrab.advice.control_rule import solve_rule
from bayescrab.graph.simple import SimpleGraph
from bayescrab.inference.compile import over_draws
from bayescrab.spec.simple import RandomWalk

Figures = dict[str, np.ndarray]


def simple_reference_points(graph: SimpleGraph) -> Callable[[np.ndarray], xr.Dataset]:
    """Compile a function from parameters (sample, parameter) to reference points by sample."""
    assessment = graph.assessment
    compute = over_draws([graph.parameters.vector], list(graph.for_advice.values()))

    def reference_points(parameters: np.ndarray) -> xr.Dataset:
        draws = dict(zip(graph.for_advice, compute(parameters), strict=True))
        points = _tier_4(assessment, draws) if isinstance(assessment, RandomWalk) else {}
        if assessment.advice.tier == 5:
            points["ofl"] = draws["average_catch"]
            if retained := assessment.mean_catch(retained=True):
                points["ofl_retained"] = points["ofl"] * retained / assessment.mean_catch()
        points["ofl_total"] = points["ofl"]
        return xr.Dataset({name: ("sample", x) for name, x in points.items()})

    return reference_points


def _tier_4(assessment: RandomWalk, draws: Figures) -> Figures:
    advice, biomass, bmsy = assessment.advice, draws["at_fishery"], draws["bmsy"]
    fmsy = advice.gamma * draws["m"]

    def mmb(f: np.ndarray) -> np.ndarray:
        left = np.maximum(np.exp(-f) - draws["mature_bycatch_rate"], 0)
        return biomass * draws["survival"] * (left if assessment.status == "after_catch" else 1)

    fofl = fmsy * solve_rule(lambda x: mmb(x * fmsy) / bmsy, len(fmsy), advice.alpha, advice.beta)
    return {
        "ofl": biomass * (draws["bycatch_rate"] - np.expm1(-fofl)),
        "bmsy": bmsy,
        "msst": bmsy / 2,
        "projected_mmb": mmb(fofl),
        "status": mmb(fofl) / bmsy,
        "fmsy": fmsy,
        "fofl": fofl,
    }
