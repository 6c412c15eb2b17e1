"""How each chain behaved, and the run's convergence as its saved draws show it."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats

from bayescrab.review.parameters import Estimates

_AVERAGED = ("lp", "acceptance_rate", "n_steps")
_APART = 4.0  # within-chain SDs between two chains' means, at which they barely overlap


class ChainSummary(NamedTuple):
    chain: int  # its label in the run, plus 1
    draws: int
    median_ofl: float
    mean_log_density: float
    acceptance: float
    steps_per_draw: float
    divergences: int
    at_max_tree_depth: int
    bfmi: float
    longest_stall: int  # the most draws in a row at one point


def summarise_chains(
    statistics: xr.Dataset, ofl: xr.DataArray, estimates: Estimates
) -> list[ChainSummary]:
    """Describe each chain, from the sampler's statistics and the draws."""
    summaries = []
    for chain, draws in zip(ofl.chain.values, estimates.draws, strict=True):
        own = statistics.sel(chain=chain)
        # Another sampler's draws may lack some of the statistics.
        means = {key: float(own[key].values.mean()) if key in own else np.nan for key in _AVERAGED}
        moved = (np.diff(draws, axis=0) != 0).any(-1)
        with np.errstate(all="ignore"):
            bfmi = array_stats.bfmi(own.energy.values[None], chain_axis=0, draw_axis=1)
        summaries.append(
            ChainSummary(
                chain=int(chain) + 1,
                draws=len(draws),
                median_ofl=float(np.median(ofl.sel(chain=chain))),
                mean_log_density=means["lp"],
                acceptance=means["acceptance_rate"],
                steps_per_draw=means["n_steps"],
                divergences=int(own.diverging.sum()),
                at_max_tree_depth=int(np.sum(own.get("reached_max_treedepth", 0))),
                bfmi=bfmi.item(),
                longest_stall=int(np.diff(np.flatnonzero([True, *moved, True])).max()),
            )
        )
    return summaries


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
