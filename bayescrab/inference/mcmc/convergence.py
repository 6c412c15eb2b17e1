"""The definition of a converged run."""

from typing import TypedDict

import numpy as np
from arviz_stats.base import array_stats

from bayescrab.formatting import beside
from bayescrab.inference.threads import in_batches

MAX_RHAT = 1.01
MIN_ESS = 400
MIN_BFMI = 0.3
REAL_MASS = 5.0  # a rival within this much log mass (0.7%) of the heaviest may matter
_BATCHES, _SCREENED = 8, 20


class Restart(TypedDict):
    """A stretch of iterations that diverged, after which chains began again with shorter steps."""

    target_accept: float
    iterations: int
    divergences: int


class Convergence(TypedDict):
    """A run's `diagnostics`. `problems` says why it has not converged."""

    converged: bool
    max_rhat: float | None
    min_ess_bulk: float
    min_ess_tail: float
    divergences: int
    min_bfmi: float
    ignored_rivals: int
    restarts: list[Restart]
    problems: list[str]


def mixing(draws: np.ndarray) -> dict[str, np.ndarray]:
    """Give R-hat and bulk and tail ESS of each quantity in draws (chain, draw, quantity)."""
    axes = {"chain_axis": 0, "draw_axis": 1}
    with np.errstate(all="ignore"):
        return {
            "rhat": array_stats.rhat(draws, **axes),
            "ess_bulk": array_stats.ess(draws, method="bulk", **axes),
            "ess_tail": array_stats.ess(draws, method="tail", prob=(0.05, 0.95), **axes),
        }


def worst(draws: np.ndarray) -> list[int]:
    """Find the quantities in draws (chain, draw, quantity) that decide the verdict."""
    parts = in_batches(mixing, np.array_split(draws, min(8, draws.shape[2]), axis=2))
    rhat, bulk, tail = (np.concatenate([part[key] for part in parts]) for key in parts[0])
    return sorted({int(np.nan_to_num(x, nan=-np.inf).argmin()) for x in (-rhat, bulk, tail)})


def least_ess(draws: np.ndarray) -> float:
    """Estimate the least ESS, bulk or tail, of any quantity in draws (chain, draw, quantity)."""
    statistics = mixing(draws[..., likely_slowest(draws)])
    return max(float(np.nan_to_num([statistics["ess_bulk"], statistics["ess_tail"]]).min()), 1.0)


def likely_slowest(draws: np.ndarray) -> list[int]:
    """Guess cheaply which quantities mix worst, the worst last, by how batch means vary."""
    batches = np.array_split(draws, min(_BATCHES, draws.shape[1]), axis=1)
    means = np.concatenate([batch.mean(1) for batch in batches])
    with np.errstate(all="ignore"):
        return np.argsort(means.var(0) / draws.var((0, 1)))[-_SCREENED:].tolist()


def convergence(
    draws: np.ndarray,
    names: list[str],
    energy: np.ndarray,
    divergences: int,
    ignored_rivals: int = 0,
) -> Convergence:
    """Judge draws (chain, draw, quantity)."""
    statistics = mixing(draws)
    # A statistic that cannot be computed, as from one chain or a stuck one, counts as a failure.
    rhat = np.nan_to_num(statistics["rhat"], nan=np.inf, posinf=np.inf)
    bulk, tail = (np.nan_to_num(statistics[key]) for key in ("ess_bulk", "ess_tail"))
    with np.errstate(all="ignore"):
        bfmi = float(np.nan_to_num(array_stats.bfmi(energy, chain_axis=0, draw_axis=1)).min())
    problems = []
    if rhat.max() > MAX_RHAT:
        shown = beside(float(rhat.max()), MAX_RHAT, 3)
        problems += [f"R-hat is {shown} for {names[rhat.argmax()]} (at most {MAX_RHAT})"]
    for kind, ess in (("bulk", bulk), ("tail", tail)):
        if (least := ess.min()) < MIN_ESS:
            problems += [
                f"{kind} ESS is {beside(float(least), MIN_ESS, 0)} for {names[ess.argmin()]} "
                f"(at least {MIN_ESS})"
            ]
    if divergences:
        problems += [f"divergent transitions: {divergences} (none allowed)"]
    if np.isnan(energy).any():
        problems += ["the draws have no sample_stats.energy to judge them by"]
    elif bfmi < MIN_BFMI:
        problems += [f"E-BFMI is {beside(bfmi, MIN_BFMI, 2)} (at least {MIN_BFMI})"]
    if ignored_rivals:
        problems += [f"rival modes that no chain visited: {ignored_rivals} (use more chains)"]
    return {
        "converged": not problems,
        "max_rhat": float(rhat.max()) if np.isfinite(rhat.max()) else None,
        "min_ess_bulk": float(bulk.min()),
        "min_ess_tail": float(tail.min()),
        "divergences": divergences,
        "min_bfmi": bfmi,
        "ignored_rivals": ignored_rivals,
        "restarts": [],
        "problems": problems,
    }


def worst_of(each: list[Convergence]) -> Convergence:
    rhats = [x["max_rhat"] for x in each if x["max_rhat"] is not None]
    return {
        "converged": all(x["converged"] for x in each),
        "max_rhat": max(rhats) if len(rhats) == len(each) else None,
        "min_ess_bulk": min(x["min_ess_bulk"] for x in each),
        "min_ess_tail": min(x["min_ess_tail"] for x in each),
        "divergences": sum(x["divergences"] for x in each),
        "min_bfmi": min(x["min_bfmi"] for x in each),
        "ignored_rivals": sum(x["ignored_rivals"] for x in each),
        "restarts": [restart for x in each for restart in x["restarts"]],
        "problems": [text for x in each for text in x["problems"]],
    }


def also_judging(
    verdict: Convergence, ofl: np.ndarray, name: str, energy: np.ndarray
) -> Convergence:
    """Hold a converged run to a further OFL (chain, draw) as well, unless that is constant."""
    if not (verdict["converged"] and np.ptp(ofl) > 0):
        return verdict
    return worst_of([verdict, convergence(ofl[..., None], [name], energy, 0)])
