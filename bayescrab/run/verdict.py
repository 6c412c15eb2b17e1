"""The convergence of the draws that a run holds, whoever drew, cut or revised them."""

import json

import numpy as np
import xarray as xr

from bayescrab.inference.mcmc.convergence import Convergence, convergence
from bayescrab.run.labels import SAMPLE_DIMS
from bayescrab.run.records import assessment_of, extension_of, recorded
from bayescrab.spec.scalars import scalars, variable_name


def judged(tree: xr.DataTree) -> Convergence:
    """Judge a conformed run of one area. What the draws cannot show comes from its record."""
    posterior, statistics = (tree[name].to_dataset() for name in ("posterior", "sample_stats"))
    before = recorded(tree, "diagnostics")
    added_names, added = added_draws(tree)
    names = [*posterior.parameter.values.tolist(), *added_names]
    draws = np.dstack([_natural(tree, posterior), added])
    if np.ptp(posterior.ofl.values) != 0:
        names, draws = [*names, "the OFL"], np.dstack([draws, posterior.ofl.values])
    diverging = statistics.get("diverging")
    verdict = convergence(
        draws,
        names,
        statistics["energy"].values,
        before["divergences"] if diverging is None else int(diverging.sum()),
        before["ignored_rivals"],
    )
    return verdict | {"restarts": before["restarts"]}


def judge_again(tree: xr.DataTree) -> None:
    tree.attrs["diagnostics"] = json.dumps(judged(tree))


def _natural(tree: xr.DataTree, posterior: xr.Dataset) -> np.ndarray:
    """Give (chain, draw, parameter) on the model file's scale, on which `fit` judges them."""
    draws, columns = posterior.parameters.values.copy(), dict[str, list[int]]()
    for column, scalar in enumerate(x for x in scalars(assessment_of(tree)) if x.estimated):
        columns.setdefault(variable_name(scalar.group), []).append(column)
    for name, own in columns.items():
        if name in posterior:
            draws[..., own] = np.atleast_3d(posterior[name].values)
    return draws


def added_draws(tree: xr.DataTree) -> tuple[list[str], np.ndarray]:
    """Give the names and draws (chain, draw, quantity) of the added numbers that vary."""
    posterior = tree["posterior"].to_dataset()
    names, columns = [], [np.empty((*posterior.ofl.shape, 0))]
    for name in (name for name in extension_of(tree) if name in posterior):
        values = posterior[name].transpose(*SAMPLE_DIMS, ...).values.astype(float)
        for index in np.ndindex(values.shape[2:]):
            if np.ptp(values[:, :, *index]):
                names.append(f"{name}[{','.join(map(str, index))}]" if index else name)
                columns.append(values[:, :, *index])
    return names, np.dstack(columns)
