"""How each chain behaved, and the run's convergence as its saved draws show it."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats

from bayescrab.inference.convergence import convergence, worst
from bayescrab.review.parameters import Estimates
from bayescrab.run.saved import recorded

_APART = 4.0  # within-chain SDs between two chains' means, at which they barely overlap


def chain_table(tree: xr.DataTree, estimates: Estimates) -> pd.DataFrame:
    """Give one row for each chain, counting from 1."""
    statistics = tree["sample_stats"].to_dataset()
    moved = (np.diff(estimates.draws, axis=1) != 0).any(-1)
    with np.errstate(all="ignore"):
        bfmi = array_stats.bfmi(statistics.energy.values, chain_axis=0, draw_axis=1)
    return pd.DataFrame(
        {
            "chain": np.arange(len(moved)) + 1,
            "draws": estimates.draws.shape[1],
            "median_ofl": np.median(tree["posterior"].dataset.ofl.values, 1),
            "mean_log_density": statistics.lp.values.mean(1),
            "acceptance": statistics.acceptance_rate.values.mean(1),
            "steps_per_draw": statistics.n_steps.values.mean(1),
            "divergences": statistics.diverging.values.sum(1),
            "at_max_tree_depth": statistics.reached_max_treedepth.values.sum(1),
            "bfmi": bfmi,
            "longest_stall": [np.diff(np.flatnonzero([True, *row, True])).max() for row in moved],
        }
    )


def judge(tree: xr.DataTree, estimates: Estimates, parameters: pd.DataFrame) -> dict[str, Any]:
    """Apply the definition of convergence afresh. `parameters` holds each one's R-hat and ESS."""
    # Only the worst parameters can decide it, and the statistics are slow to compute twice.
    columns = worst(dict(parameters[["rhat", "ess_bulk", "ess_tail"]]))
    draws, names = estimates.draws[..., columns], [estimates.names[i] for i in columns]
    if np.ptp(ofl := tree["posterior"].dataset.ofl.values) != 0:
        draws, names = np.dstack([draws, ofl]), [*names, "the OFL"]
    statistics = tree["sample_stats"].dataset
    divergences = int(statistics["diverging"].sum())
    return convergence(draws, names, statistics["energy"].values, divergences, ignored_rivals(tree))


def ignored_rivals(tree: xr.DataTree) -> int:
    """Count the rival modes that `fit` had no chain for, which the draws cannot reveal."""
    return recorded(tree, "diagnostics").get("ignored_rivals", 0)


def separation(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Look in draws (chain, draw, parameter) for two groups of chains that do not overlap.

    Gives the parameters that tell them apart, the clearest first, and which chains lie low on it.
    """
    if len(draws) < 2:
        return None
    means = draws.mean(1)
    order = np.argsort(means, 0)
    ordered, variances = (np.take_along_axis(x, order, 0) for x in (means, draws.var(1)))
    # Each group's SD counts once, or a mode's width would weigh by how many chains fell into it.
    splits = (np.split(variances, [cut]) for cut in range(1, len(draws)))
    sds = np.array([(low.mean(0) ** 0.5 + high.mean(0) ** 0.5) / 2 for low, high in splits])
    with np.errstate(all="ignore"):
        gaps = np.nan_to_num(np.diff(ordered, axis=0) / sds)
    widest = gaps.max(0)
    columns = np.argsort(-widest)[: (widest > _APART).sum()]
    if not len(columns):
        return None
    best = columns[0]
    return columns, means[:, best] <= ordered[gaps[:, best].argmax(), best]
