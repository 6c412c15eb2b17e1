"""A run from another sampler's draws of the PyMC model."""

import json
import time
from typing import Any

import numpy as np
import xarray as xr

from bayescrab.errors import InputError
from bayescrab.graph.base import Graph
from bayescrab.inference.mcmc.chains import Draws
from bayescrab.inference.mcmc.contenders import ignored_rivals
from bayescrab.inference.mcmc.kernel import STATISTICS
from bayescrab.inference.modes.finding import find_modes
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.settings import Settings
from bayescrab.run.labels import SAMPLE_DIMS, select
from bayescrab.run.results import Results
from bayescrab.run.same_model import (
    is_key,
    refuse_other_data,
    refuse_other_parameters,
    refuse_other_predictions,
)
from bayescrab.run.verdict import judge_again
from bayescrab.spec.scalars import variable_name

# Other samplers' names for our statistics.
_ALIASES = {"lp": "logp", "tree_depth": "depth", "acceptance_rate": "mean_tree_accept"}


def run_from_trace(graph: Graph, trace: Any, settings: Settings) -> xr.DataTree:
    """Give each draw its advice, and judge the draws as our own would be judged."""
    began = time.perf_counter()
    posterior, statistics = _groups(trace)
    refuse_other_parameters(graph, posterior)
    draws = Draws(_parameters(graph, posterior), _statistics(statistics, posterior))
    chains, count, _ = draws.parameters.shape
    refuse_other_predictions(graph, posterior, draws.parameters)
    if "observed_data" in getattr(trace, "children", ()):
        refuse_other_data(graph, trace["observed_data"].to_dataset())
    results, modes = (
        Results(graph),
        find_modes(Posterior(graph), settings.starts, settings.seed, repeat=False),
    )
    results.require_fitted_catches(modes[0].parameters)
    advice = results.reference_points(draws.parameters)
    sampler = {"chains": chains, "draws": count, "thin": 1, "discarded_draws": 0}
    sampler |= dict.fromkeys(
        ("tune", "warm_up", "seed", "starts", "target_accept", "gradients_per_draw")
    )
    record = {"sampler": sampler | {"library": posterior.attrs.get("inference_library", "unknown")}}
    tree = results.tree(draws, advice, results.modes(modes), record)

    added = [name for name in map(str, posterior) if _is_added(graph, tree, name)]
    tree["posterior"] = tree["posterior"].to_dataset().assign(posterior[added].data_vars)
    tree.attrs["extension"] = json.dumps(added)
    # No chain was started on a rival mode, so the draws themselves must have reached each one.
    ignored = ignored_rivals(modes, [], draws.parameters)
    tree.attrs["diagnostics"] = json.dumps({"ignored_rivals": ignored, "restarts": []})
    judge_again(tree)
    seconds = dict.fromkeys(("compile", "mode", "sample", "advice"))
    tree.attrs["seconds"] = json.dumps(seconds | {"total": time.perf_counter() - began})
    return tree


def _groups(trace: Any) -> tuple[xr.Dataset, xr.Dataset]:
    """Give the posterior, with its chains and draws numbered afresh, and their statistics."""
    if isinstance(trace, xr.Dataset):
        trace = xr.DataTree.from_dict({"posterior": trace})
    if not isinstance(trace, xr.DataTree) or "posterior" not in trace.children:
        raise InputError(
            f"trace: found a {type(trace).__name__} with no posterior, expected a DataTree such as "
            "pm.sample gives, or its posterior group"
        )
    posterior = trace["posterior"].to_dataset()
    statistics = trace["sample_stats"].to_dataset() if "sample_stats" in trace else xr.Dataset()
    for dim in SAMPLE_DIMS:
        if dim not in posterior.dims:
            raise InputError(f"trace: found no dimension '{dim}', expected chain and draw")
        labels = np.sort(posterior[dim].values)
        posterior, statistics = (
            select(x, "trace", dim, labels).assign_coords({dim: range(len(labels))})
            if dim in x.indexes
            else x
            for x in (posterior, statistics)
        )
    return posterior.transpose(*SAMPLE_DIMS, ...), statistics


def _parameters(graph: Graph, posterior: xr.Dataset) -> np.ndarray:
    """Give the draws (chain, draw, parameter), on the scale of estimation."""
    parameters = graph.parameters
    draws = np.empty((*(posterior.sizes[dim] for dim in SAMPLE_DIMS), len(parameters.estimated)))
    for key, positions in parameters.groups.items():
        name, members = variable_name(key), [parameters.estimated[i] for i in positions]
        if name not in posterior:
            raise InputError(
                f"trace: found no '{name}', expected every estimated parameter of the model. "
                "If it was fixed with pm.do, fix it in `overrides` too"
            )
        own, labels = posterior[[name]], [scalar.label for scalar in members]
        dims = SAMPLE_DIMS if labels == [None] else (*SAMPLE_DIMS, f"{name}_label")
        if own[name].dims != dims or own[name][0, 0].size != len(labels):
            raise InputError(
                f"trace: found '{name}' with sizes {dict(own[name].sizes)}, expected the "
                f"dimensions {dims} and {len(labels)} values in each draw; is it another model's?"
            )
        if labels != [None]:
            own = select(own, "trace", dims[-1], labels)
        with np.errstate(all="ignore"):
            values = np.atleast_3d(own[name].values)
            draws[..., positions] = np.where([s.log_scale for s in members], np.log(values), values)
    slack = 1e-9 * (1 + np.abs(draws))
    inside = (draws >= parameters.lower - slack) & (draws <= parameters.upper + slack)
    if not inside.all():
        name = parameters.estimated[int(inside.all((0, 1)).argmin())].name
        raise InputError(f"trace: found {name} missing or out of bounds; is it another model's?")
    return np.clip(draws, parameters.lower, parameters.upper)


def _statistics(given: xr.Dataset, posterior: xr.Dataset) -> np.ndarray:
    """Give our `STATISTICS` (chain, draw, statistic), with NaN for those not recorded."""
    shape = tuple(posterior.sizes[dim] for dim in SAMPLE_DIMS)
    columns = []
    for name in STATISTICS:
        found = given.get(name, given.get(_ALIASES.get(name, name)))
        if found is not None and set(found.dims) == set(SAMPLE_DIMS):
            columns.append(found.transpose(*SAMPLE_DIMS).values.astype(float))
        else:
            columns.append(np.full(shape, 0.0 if name == "diverging" else np.nan))
    return np.stack(columns, -1)


def _is_added(graph: Graph, tree: xr.DataTree, name: str) -> bool:
    known = name in graph.model.named_vars or name in tree["posterior"].data_vars
    known |= is_key(graph.assessment, name)  # one that is fixed
    return not known and not name.endswith("__")  # those are PyMC's transformed copies
