"""Each draw's numbers of crab at the start of each year."""

import numpy as np
import xarray as xr

from bayescrab.graph.size_structured import SizeGraph
from bayescrab.inference.compile.graphs import over_draws
from bayescrab.spec.counted_crab import share_counted
from bayescrab.spec.state_rule import Crab


def abundance(graph: SizeGraph, parameters: xr.DataArray) -> xr.Dataset:
    """Give numbers at size, and mature and legal numbers, from draws (chain, draw, parameter)."""
    model, numbers = graph.trajectory.assessment, graph.details["numbers"].value
    population = model.population
    # Single precision halves what is by far the largest array of a run.
    outputs = {"abundance": numbers.sum((2, 3)).astype("float32")}
    for group in ("mature", "legal") if population.legal else ("mature",):
        counted = share_counted(population, Crab(sex="both", group=group), model.years)
        outputs[f"{group}_abundance"] = (numbers * counted).sum((2, 3, 4))
    compute = over_draws([graph.parameters], list(outputs.values()))
    arrays = compute(np.concatenate(parameters.values))
    dims = ("chain", "draw", "year", "sex", "size")
    return xr.Dataset(
        {
            name: (dims[: x.ndim + 1], x.reshape(*parameters.shape[:2], *x.shape[1:]))
            for name, x in zip(outputs, arrays, strict=True)
        },
        {dim: parameters[dim].values for dim in dims[:2]}
        | {"year": model.years, "sex": list(population.sexes), "size": population.midpoints},
    )
