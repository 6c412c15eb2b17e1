"""Weights for an ensemble of runs, from how well their mixture predicts the indices."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from bayescrab.errors import InputError
from bayescrab.review.loo import MOST_K
from bayescrab.run.areas import area_runs
from bayescrab.run.opening import require_whole
from bayescrab.run.records import assessment_of

_MOST_STEPS = 100_000


def stacking_weights(elpd: np.ndarray) -> np.ndarray:
    """Maximise the mixture's log score, from leave-one-out log densities (point, run)."""
    density = np.exp(elpd - elpd.max(1, keepdims=True))
    weights = np.full(elpd.shape[1], 1 / elpd.shape[1])
    for _ in range(_MOST_STEPS):  # the EM algorithm; the score is concave in the weights
        gain = (density / (density @ weights)[:, None]).mean(0)
        if gain.max() < 1 + 1e-9:
            break
        weights = weights * gain
    return weights / weights.sum()


def stack(trees: Mapping[str, xr.DataTree]) -> tuple[np.ndarray, dict[str, int]]:
    """Weigh runs by how well they predict each left-out index point that they all have.

    Indices alone have the same density in every kind of model, whatever the data weights.
    """
    scores = [_index_scores(tree) for tree in trees.values()]
    shared = [key for key in scores[0] if all(key in own for own in scores)]
    if len(shared) < 2:
        raise InputError(
            f"weights: {', '.join(trees)} have {len(shared)} index points in common (the same "
            "series, year and value), and stacking needs at least 2; give weights as numbers"
        )
    elpd, k = np.array([[own[key] for own in scores] for key in shared]).transpose(2, 0, 1)
    unreliable = int((~(k <= MOST_K)).any(1).sum())
    return stacking_weights(elpd), {"points": len(shared), "unreliable": unreliable}


def _index_scores(tree: xr.DataTree) -> dict[Any, tuple[float, float]]:
    """Give each index point's leave-one-out log density, without its weight, and its Pareto k."""
    require_whole(tree)
    scores, seen = {}, Counter[Any]()
    for area, run in (area_runs(tree) or {"": tree}).items():
        if "index" not in run["log_likelihood"].data_vars:
            continue
        indices = dict(assessment_of(run))["indices"]
        observed = run["observed_data"].dataset["index"]
        terms = run["log_likelihood"].dataset["index"].values.reshape(-1, observed.size).T
        rows = zip(
            observed.index_series.values,
            observed.index_year.values,
            observed.values,
            terms,
            strict=True,
        )
        for series, year, value, term in rows:
            key = (area, str(series), int(year), f"{value:.9g}")
            seen[key] += 1
            if weight := indices[str(series)].weight:
                try:
                    log_weights, k = array_stats.psislw(term)
                except ValueError:  # too few distinct draws to fit a tail to
                    log_weights, k = -term, np.inf if np.ptp(term) else 0.0
                elpd = logsumexp(log_weights + term / weight) - logsumexp(log_weights)
                scores[*key, seen[key]] = float(elpd), float(k)
    return scores
