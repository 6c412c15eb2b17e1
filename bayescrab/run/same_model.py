"""Checks that another sampler's draws are of the model that is given with them."""

import numpy as np
import xarray as xr

from bayescrab.errors import InputError
from bayescrab.graph.base import Graph, series_rows
from bayescrab.inference.compile.graphs import over_draws
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.base import Section
from bayescrab.spec.scalars import scalars, variable_name

_EXPECTED = "expected draws of this model, with the overrides that `build_model` had"


def is_key(assessment: Assessment, name: str) -> bool:
    """Say whether a name is that of a parameter which a model file has, or could be given."""
    if name in {variable_name(scalar.group) for scalar in scalars(assessment)}:
        return True
    parts, node = name.replace("[", ".[").split("."), assessment
    for number, part in enumerate(parts):
        if isinstance(node, dict) and part not in node:
            # A covariate's slope, or something of a series, fleet or sex that this model lacks.
            return parts[number - 1] == "effects" or number < len(parts) - 1
        if isinstance(node, Section) and part not in type(node).model_fields:
            return False
        if not isinstance(node, Section | dict):
            break
        node = dict(node)[part]
    return len(parts) > 1


def refuse_other_parameters(graph: Graph, posterior: xr.Dataset) -> None:
    """Refuse draws of a parameter that the model fixes or lacks, which the advice would ignore."""
    fixed: dict[str, list[float]] = {}
    for scalar in scalars(graph.assessment):
        value = np.exp(scalar.value) if scalar.log_scale else scalar.value
        fixed.setdefault(variable_name(scalar.group), []).append(value)
    for name, draws in posterior.data_vars.items():
        if name in graph.model.named_vars or not is_key(graph.assessment, str(name)):
            continue
        own = fixed.get(str(name), [])
        if draws[0, 0].size != len(own) or not np.allclose(draws, own, rtol=1e-9, atol=0):
            what = "fixes" if own else "does not estimate"
            raise InputError(f"trace: found '{name}', which this model {what}; {_EXPECTED}")


def refuse_other_predictions(graph: Graph, posterior: xr.Dataset, parameters: np.ndarray) -> None:
    """Other fixed values would go unseen in the parameters, but not in what follows from them."""
    if not (derived := [x for x in graph.model.deterministics if x.name in posterior]):
        return
    values = over_draws([graph.parameters], derived)(parameters[:, -1])
    for variable, ours in zip(derived, values, strict=True):
        theirs = _in_order(graph, posterior[variable.name].isel(draw=-1))
        if theirs.shape != ours.shape or not np.allclose(ours, theirs, 1e-4, equal_nan=True):
            raise InputError(
                f"trace: found a '{variable.name}' that this model does not give from the same "
                f"parameters; {_EXPECTED}"
            )


def refuse_other_data(graph: Graph, observed: xr.Dataset) -> None:
    for data in graph.observations.values():
        for name, rows in series_rows(data).items():
            if name not in observed:
                continue
            own = data.of_rows(rows)
            theirs = _in_order(graph, observed[name])
            # `to_arviz` lists only the cells of a composition that are used.
            ours = own.observed if theirs.ndim == own.observed.ndim else own.observed[own.used]
            if theirs.shape != ours.shape or not np.allclose(ours, theirs, 1e-6, equal_nan=True):
                raise InputError(f"trace: found other data in '{name}'; {_EXPECTED}")


def _in_order(graph: Graph, variable: xr.DataArray) -> np.ndarray:
    """Put a variable's dimensions and labels in the model's order, if it has the same ones."""
    dims = graph.model.named_vars_to_dims.get(variable.name, ())
    for dim in dims:
        labels = list(graph.model.coords[dim])
        if dim in variable.indexes and sorted(variable.indexes[dim]) == sorted(set(labels)):
            variable = variable.sel({dim: labels})
    return variable.transpose(..., *dims, missing_dims="ignore").values
