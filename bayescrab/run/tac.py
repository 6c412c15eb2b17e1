"""The State's total allowable catch, which may not take the catch past the ABC."""

import numpy as np
import xarray as xr

from bayescrab.advice.abc import abc
from bayescrab.advice.draws import thinned
from bayescrab.run.areas import area_runs
from bayescrab.run.records import assessment_of
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.base import TONNES


def capped_tac(tree: xr.DataTree, assessment: Assessment) -> np.ndarray:
    """Give each draw's TAC (chain, draw): its rule's, or the landings that the ABC leaves."""
    posterior, advice = tree["posterior"].to_dataset(), assessment.advice
    limit = abc(posterior.ofl.values, advice)["buffered"]
    if limit is None:
        return posterior.tac.values
    if areas := area_runs(tree):
        total = np.zeros(posterior.ofl.shape)
        for run in areas.values():
            area, own = assessment_of(run), run["posterior"].to_dataset()
            tac = own[["tac"]].copy(data={"tac": capped_tac(run, area)})
            factor = TONNES[area.units.weight] / TONNES[assessment.units.weight]
            total += factor * thinned(tac, total.size).tac.values
        return np.minimum(total, limit)
    directed = posterior.fleet.isin(advice.directed)
    counted = posterior.ofl_landings + posterior.ofl_discard_deaths * (advice.basis == "total")
    own, bycatch = (counted.where(x, 0).sum("fleet").values for x in (directed, ~directed))
    landings = posterior.ofl_landings.where(directed, 0).sum("fleet").values
    # Bycatch, and discards for each crab landed, are taken to be those at F_OFL.
    left = np.maximum(limit - bycatch, 0) * landings / np.where(own > 0, own, 1)
    return np.minimum(posterior.tac.values, left)
