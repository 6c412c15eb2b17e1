"""A run's reference points, computed again under other settings."""

import json

import numpy as np
import xarray as xr

from bayescrab.advice.reference_points import reference_points
from bayescrab.graph.build import build
from bayescrab.inference.convergence import convergence
from bayescrab.inference.results import by_chain
from bayescrab.io.runs import recorded
from bayescrab.spec.assessment import Assessment


def with_reference_points(tree: xr.DataTree, assessment: Assessment) -> xr.DataTree:
    """Copy a run, with the reference points of an assessment that differs only in its advice."""
    compute, tree = reference_points(build(assessment)), tree.copy()
    posterior, modes = tree["posterior"].to_dataset(), tree["modes"].to_dataset()
    draws = posterior.parameters.values
    points = by_chain(compute(draws.reshape(-1, draws.shape[2])), draws.shape[:2])
    tree["posterior"] = posterior.assign(points.data_vars)
    stale = [f"{name}_sd" for name in points]
    at_modes = compute(modes.parameters.values).rename(sample="mode")
    tree["modes"] = modes.drop_vars(stale, errors="ignore").assign(at_modes.data_vars)
    tree.attrs["assessment"] = assessment.model_dump_json(exclude_none=True)
    diagnostics, statistics = recorded(tree, "diagnostics"), tree["sample_stats"]
    if diagnostics["converged"] and np.ptp(points.ofl.values):  # the new OFL must converge too
        verdict = convergence(
            points.ofl.values[..., None], ["the OFL"], statistics["energy"].values, 0
        )
        tree.attrs["diagnostics"] = json.dumps(diagnostics if verdict["converged"] else verdict)
    return tree
