"""The definition of a converged run."""

from typing import Any

import numpy as np
from arviz_stats.base import array_stats

MAX_RHAT = 1.01
MIN_ESS = 400
MIN_BFMI = 0.3


def mixing(draws: np.ndarray) -> dict[str, np.ndarray]:
    """Give R-hat and bulk and tail ESS of each quantity in draws (chain, draw, quantity)."""
    axes = {"chain_axis": 0, "draw_axis": 1}
    with np.errstate(all="ignore"):
        return {
            "rhat": array_stats.rhat(draws, **axes),
            "ess_bulk": array_stats.ess(draws, method="bulk", **axes),
            "ess_tail": array_stats.ess(draws, method="tail", prob=(0.05, 0.95), **axes),
        }


def convergence(
    draws: np.ndarray,
    names: list[str],
    energy: np.ndarray,
    divergences: int,
    ignored_rivals: int = 0,
) -> dict[str, Any]:
    """Judge draws (chain, draw, quantity). `problems` says why they have not converged."""
    statistics = mixing(draws)
    # A statistic that cannot be computed, as from one chain or a stuck one, counts as a failure.
    rhat = np.nan_to_num(statistics["rhat"], nan=np.inf, posinf=np.inf)
    bulk, tail = (np.nan_to_num(statistics[key]) for key in ("ess_bulk", "ess_tail"))
    with np.errstate(all="ignore"):
        bfmi = float(np.nan_to_num(array_stats.bfmi(energy, chain_axis=0, draw_axis=1)).min())
    failures = {
        f"R-hat is {rhat.max():.3f} for {names[rhat.argmax()]} (at most {MAX_RHAT})": rhat.max()
        > MAX_RHAT,
        f"bulk ESS is {bulk.min():.0f} for {names[bulk.argmin()]} (at least {MIN_ESS})": bulk.min()
        < MIN_ESS,
        f"tail ESS is {tail.min():.0f} for {names[tail.argmin()]} (at least {MIN_ESS})": tail.min()
        < MIN_ESS,
        f"divergent transitions: {divergences} (none allowed)": divergences > 0,
        f"E-BFMI is {bfmi:.2f} (at least {MIN_BFMI})": bfmi < MIN_BFMI,
        f"rival modes that no chain visited: {ignored_rivals} (use more chains)": ignored_rivals
        > 0,
    }
    return {
        "converged": not any(failures.values()),
        "max_rhat": float(rhat.max()) if np.isfinite(rhat.max()) else None,
        "min_ess_bulk": float(bulk.min()),
        "min_ess_tail": float(tail.min()),
        "divergences": divergences,
        "min_bfmi": bfmi,
        "problems": [text for text, failed in failures.items() if failed],
    }
