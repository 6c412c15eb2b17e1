"""How well refits of simulated data recover the truth."""

from typing import Any

import numpy as np
from scipy.stats import binomtest, kstest

from bayescrab.run.summary import number
from bayescrab.spec.assessment import Assessment

_KEYS = ("bias", "bias_se", "median_bias", "rmse", "coverage", "coverage_low", "coverage_high")
RANK_BINS = 10


def recovered(fit: dict[str, Any], key: str, year: str | None = None) -> dict[str, float | None]:
    """Set a replicate's estimate of one figure beside its truth and its rank."""

    def pick(table: Any) -> Any:
        return table and (table[key] if year is None else table[key][year])

    return {"truth": pick(fit["truth"]), **pick(fit), "rank": pick(fit.get("ranks"))}


def performance(figures: list[dict[str, Any]]) -> dict[str, Any]:
    """Summarise relative errors, the coverage of 90% intervals, and ranks.

    A replicate that has no interval counts as one whose interval missed.
    """
    result = {"replicates": len(figures), **dict.fromkeys((*_KEYS, "rank_counts", "uniform_p"))}
    if not figures:
        return result
    truth, estimate, low, high, ranks = (
        np.array([figure[key] for figure in figures], float)
        for key in ("truth", "estimate", "q05", "q95", "rank")
    )
    covered = binomtest(int(((low <= truth) & (truth <= high)).sum()), len(figures))
    interval = covered.proportion_ci(0.95)
    result |= {
        "coverage": covered.statistic,
        "coverage_low": interval.low,
        "coverage_high": interval.high,
    }
    known = (truth > 0) & np.isfinite(estimate)
    if known.any():
        errors = estimate[known] / truth[known] - 1
        result |= {
            "bias": errors.mean(),
            "bias_se": errors.std(ddof=1) / np.sqrt(len(errors)) if len(errors) > 1 else None,
            "median_bias": np.median(errors),
            "rmse": np.sqrt(np.mean(errors**2)),
        }
    result |= {key: number(result[key]) for key in _KEYS}
    if np.isfinite(ranks).all():
        result["rank_counts"] = np.histogram(ranks, RANK_BINS, (0, 1))[0].tolist()
        result["uniform_p"] = number(kstest(ranks, "uniform").pvalue)
    return result


def inexact_series(assessment: Assessment) -> list[str]:
    """Warn of data that cannot be simulated from the very likelihood with which they are fitted."""
    series = [
        (f"{key}.{name}", own)
        for key in ("catch", "indices", "compositions")
        if isinstance(table := getattr(assessment, key, None), dict)
        for name, own in table.items()
        if not getattr(own, "joined_to", None)
    ]
    series += [
        (key, own) for key in ("tags", "increments") if (own := getattr(assessment, key, None))
    ]
    reasons = {
        "are simulated as multinomial but fitted with the robust likelihood": [
            name for name, own in series if getattr(own, "likelihood", "") == "robust"
        ],
        "are simulated without their weights but fitted with them": [
            name for name, own in series if getattr(own, "weight", 1) not in (0, 1)
        ],
    }
    return [f"{', '.join(names)} {reason}" for reason, names in reasons.items() if names]
