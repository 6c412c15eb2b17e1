"""How well refits of simulated data recover the truth, and keep the promise of P*."""

from typing import TypedDict

import numpy as np
from scipy.special import betaincinv, eval_sh_legendre
from scipy.stats import chi2, kstest

from bayescrab.analyses.batch import Advised, Estimate
from bayescrab.run.summary import number

RANK_BINS = 10
_NOMINAL = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.49)
_FALSE_ALARMS = 0.01  # the most often that an exact sampler fails calibration


class Recovered(Estimate):
    truth: float | None
    rank: float | None  # the chance of being below the truth


class Performance(TypedDict):
    """Errors are estimate / truth - 1. Coverage is that of 90% intervals, with its 95% limits."""

    replicates: int
    bias: float | None
    bias_se: float | None
    median_bias: float | None
    rmse: float | None
    coverage: float | None
    coverage_low: float | None
    coverage_high: float | None
    rank_counts: list[int] | None
    uniform_p: float | None


class Realised(TypedDict):
    """How often an ABC exceeded the true OFL, with its Monte Carlo error and exact 95% limits."""

    realised: float | None
    realised_mcse: float | None
    realised_low: float | None
    realised_high: float | None


class Nominal(Realised):
    nominal: float  # the P* at which the maximum ABC is set


class Pstar(Realised):
    """For the buffered ABC, and along a `curve` of maximum ABCs."""

    replicates: int
    implied: float | None  # the mean P* printed for it
    implied_mcse: float | None
    curve: list[Nominal]


class Ranks(TypedDict):
    name: str
    p: float
    rank_counts: list[int]


class Calibration(TypedDict):
    passed: bool
    p: float  # the least of the quantities', times their number
    quantities: list[Ranks]  # the least uniform first


def performance(figures: list[Recovered]) -> Performance:
    """Summarise replicates. One that has no interval counts as one whose interval missed."""
    rows = [[x["truth"], x["estimate"], x["q05"], x["q95"], x["rank"]] for x in figures]
    truth, estimate, low, high, ranks = np.array(rows, float).reshape(-1, 5).T
    known = (truth > 0) & np.isfinite(estimate)
    errors = estimate[known] / truth[known] - 1
    covered = _share((low <= truth) & (truth <= high))
    ranks = ranks[np.isfinite(ranks)]
    return Performance(
        replicates=len(figures),
        bias=number(errors.mean()) if errors.size else None,
        bias_se=_mcse(errors),
        median_bias=number(np.median(errors)) if errors.size else None,
        rmse=number(np.sqrt(np.mean(errors**2))) if errors.size else None,
        coverage=covered["realised"],
        coverage_low=covered["realised_low"],
        coverage_high=covered["realised_high"],
        rank_counts=_counts(ranks) if ranks.size else None,
        uniform_p=number(kstest(ranks, "uniform").pvalue) if ranks.size else None,
    )


def pstar_performance(advised: list[Advised]) -> Pstar:
    """Set the chance of exceeding the OFL, as printed, beside how often it happened."""
    rows = [[x["abc"], x["true_ofl"], x["implied_pstar"], x["pstar_at_truth"]] for x in advised]
    abc, truth, implied, at_truth = np.array(rows, float).reshape(-1, 4).T
    return Pstar(
        replicates=len(advised),
        implied=number(implied.mean()) if advised else None,
        implied_mcse=_mcse(implied),
        **_share(abc > truth),
        curve=[Nominal(nominal=p, **_share(at_truth < p)) for p in _NOMINAL],
    )


def calibration(ranks: list[dict[str, float]]) -> Calibration:
    """Test that every quantity's ranks are uniform over the replicates."""
    rows = []
    for name in dict.fromkeys(name for replicate in ranks for name in replicate):
        own = np.array([replicate[name] for replicate in ranks if name in replicate])
        if np.ptp(own) or own[0] != 0.5:  # a constant always ties with its truth
            rows.append(Ranks(name=name, p=_neyman_p(own), rank_counts=_counts(own)))
    rows.sort(key=lambda row: row["p"])
    p = min(rows[0]["p"] * len(rows), 1.0) if rows else 1.0  # Bonferroni's bound
    return Calibration(passed=p > _FALSE_ALARMS, p=p, quantities=rows)


def _neyman_p(ranks: np.ndarray) -> float:
    """Neyman's smooth test of uniformity, against a posterior of the wrong place or width."""
    terms = [(2 * k + 1) * len(ranks) * eval_sh_legendre(k, ranks).mean() ** 2 for k in (1, 2)]
    return float(chi2.sf(sum(terms), len(terms)))


def _counts(ranks: np.ndarray) -> list[int]:
    return np.histogram(ranks, RANK_BINS, (0, 1))[0].tolist()


def _mcse(values: np.ndarray) -> float | None:
    return number(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else None


def _share(happened: np.ndarray) -> Realised:
    if not happened.size:
        return Realised(realised=None, realised_mcse=None, realised_low=None, realised_high=None)
    count, total = int(happened.sum()), len(happened)
    low = betaincinv(count, total - count + 1, 0.025) if count else 0.0  # Clopper and Pearson's
    high = betaincinv(count + 1, total - count, 0.975) if count < total else 1.0
    shrunk = (count + 0.5) / (total + 1)  # so that none, or all, is not shown as certain
    return Realised(
        realised=count / total,
        realised_mcse=float(np.sqrt(shrunk * (1 - shrunk) / total)),
        realised_low=float(low),
        realised_high=float(high),
    )
