"""A run in the form that ArviZ's functions expect."""

import numpy as np
import xarray as xr

from bayescrab.advice.draws import thinned
from bayescrab.graph.base import Graph, series_rows
from bayescrab.graph.build import build
from bayescrab.inference.compile.graphs import over_draws
from bayescrab.observation.distributions import coordinates, simulate
from bayescrab.run.labels import SAMPLE_DIMS
from bayescrab.run.records import assessment_of, extension_of
from bayescrab.spec.scalars import variable_name

_ADVICE = ("ofl", "bmsy", "status", "mmb")


def arviz_tree(tree: xr.DataTree, draws: int | None, seed: int) -> xr.DataTree:
    """Keep each quantity once, join the likelihoods, and simulate each series of data."""
    graph, posterior = build(assessment_of(tree)), thinned(tree["posterior"].to_dataset(), draws)
    kept = {dim: posterior[dim] for dim in SAMPLE_DIMS}

    def saved(group: str) -> xr.Dataset:
        return tree[group].to_dataset().sel(kept)

    names = [*_ADVICE, *map(variable_name, graph.parameters.groups), *extension_of(tree)]
    groups = {
        "posterior": posterior[[name for name in names if name in posterior]],
        "sample_stats": saved("sample_stats"),
        # The survey walk's term holds a Jacobian, which power-scaling must leave alone.
        "log_prior": saved("log_prior").drop_vars("random_walk", errors="ignore"),
    }
    if graph.observations:
        groups["log_likelihood"] = _joined(saved("log_likelihood"))
        groups["observed_data"], groups["posterior_predictive"] = _by_series(graph, posterior, seed)
    return xr.DataTree.from_dict(groups)


def _joined(likelihood: xr.Dataset) -> xr.Dataset:
    """Give one variable over all observations, since `loo` takes one at a time."""
    labels, seen = [], dict[str, int]()
    for name in map(str, likelihood):
        for series, year in zip(
            *(likelihood[f"{name}_{key}"].values for key in ("series", "year")), strict=True
        ):
            label = f"{name.split('_')[0]} {series} {year or ''}".strip()
            seen[label] = seen.get(label, 0) + 1
            labels.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    values = np.concatenate([x.values for x in likelihood.values()], -1)
    coords = {dim: likelihood[dim] for dim in SAMPLE_DIMS} | {"observation": labels}
    return xr.Dataset({"observations": ((*SAMPLE_DIMS, "observation"), values)}, coords)


def _by_series(graph: Graph, posterior: xr.Dataset, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
    """Give the data, and new data for each draw, named as in the PyMC model."""
    parameters, rng = posterior.parameters.values, np.random.default_rng(seed)
    outputs = [x for data in graph.observations.values() for x in data.arguments]
    arrays = iter(over_draws([graph.parameters], outputs)(np.concatenate(parameters)))
    observed = xr.Dataset()
    predicted = xr.Dataset(coords={dim: posterior[dim] for dim in SAMPLE_DIMS})
    for data in graph.observations.values():
        expected, spread, *correlation = (next(arrays) for _ in data.arguments)
        new = simulate(data, expected, spread, rng, None, *correlation)
        new = new.reshape(*parameters.shape[:2], *data.observed.shape)
        for name, rows in series_rows(data).items():
            if not len(public := rows[data.public[rows]]):
                continue
            own, drawn = data.of_rows(public), new[:, :, public]
            if own.used is None:
                coords = coordinates(name, own)
                observed[name] = xr.DataArray(own.observed, coords, list(coords))
            else:  # some of ArviZ's plots take only one dimension of data
                (row, column), dim = np.nonzero(own.used), f"{name}_cell"
                cells = {
                    f"{name}_year": (dim, np.array(own.years)[row]),
                    f"{name}_bin": (dim, column + 1),
                }
                observed[name] = xr.DataArray(
                    own.observed[own.used], cells | {dim: np.arange(len(row))}, [dim]
                )
                drawn = drawn[..., own.used]
            predicted[name] = ((*SAMPLE_DIMS, *observed[name].dims), drawn)
    return observed, predicted.assign_coords(observed.coords)
