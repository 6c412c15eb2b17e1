"""Leave-one-out cross-validation by Pareto-smoothed importance sampling (PSIS-LOO)."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats

from bayescrab.errors import InputError
from bayescrab.review.series import Series

MOST_K = 0.7  # above this, an observation's importance sampling is unreliable


class LooScore(NamedTuple):
    """One catch, index point, year's composition, tag group or molt increment."""

    part: str
    series: str
    year: int  # 0 for data that have none
    elpd: float
    p_loo: float
    pareto_k: float


class LooTotal(NamedTuple):
    part: str
    observations: int
    elpd: float
    se: float
    p_loo: float
    unreliable: int  # observations whose Pareto k is above `MOST_K`


class LooDifference(NamedTuple):
    run: str
    elpd: float
    difference: float  # from the best run
    difference_se: float
    unreliable: int


def loo_scores(tree: xr.DataTree) -> list[LooScore]:
    """Score every observation of a run but the confidential ones, whose scores give residuals."""
    scores = []
    for name, variable in tree["log_likelihood"].data_vars.items():
        part = str(name).split("_")[0]
        series, years = (variable[f"{name}_{key}"].values for key in ("series", "year"))
        hidden = variable.coords.get(f"{name}_confidential")
        for row, draws in enumerate(variable.transpose(..., "chain", "draw").values):
            if hidden is not None and hidden[row]:
                continue
            scores.append(LooScore(part, str(series[row]), int(years[row]), *_psis(draws)))
    return scores


def _psis(log_likelihood: np.ndarray) -> tuple[float, float, float]:
    """Give one observation's elpd, p_loo and Pareto k from its draws (chain, draw)."""
    if np.ptp(log_likelihood) == 0:  # no weight, or nothing estimated bears on it
        return float(log_likelihood.flat[0]), 0.0, np.nan
    with np.errstate(all="ignore"):
        likelihood = np.exp(log_likelihood - log_likelihood.max())
        efficiency = array_stats.ess(likelihood, 0, 1, method="mean", relative=True)
        try:
            elpd, k, p_loo = array_stats.loo(
                log_likelihood, 0, 1, float(np.nan_to_num(efficiency, nan=1))
            )
        except (ValueError, IndexError):  # too few distinct draws to fit a tail to
            return np.nan, np.nan, np.inf
    return float(elpd), float(p_loo), float(k) if np.isfinite(k) else np.inf


def sum_scores(scores: list[LooScore]) -> list[LooTotal]:
    """Sum by part, and then over all the data."""
    parts = dict.fromkeys(score.part for score in scores)
    groups = {part: [x for x in scores if x.part == part] for part in parts} | {"total": scores}
    return [
        LooTotal(
            part=part,
            observations=len(group),
            elpd=sum(x.elpd for x in group),
            se=_error_of_sum(np.array([x.elpd for x in group])),
            p_loo=sum(x.p_loo for x in group),
            unreliable=sum(x.pareto_k > MOST_K for x in group),
        )
        for part, group in groups.items()
    ]


def require_same_data(runs: dict[str, list[Series]]) -> None:
    """Refuse runs whose log-likelihoods do not score the same observations on the same scale."""
    (first, ours), *others = (
        (name, {(s.part, s.name): s for s in series}) for name, series in runs.items()
    )
    for other, theirs in others:
        for key in dict.fromkeys([*ours, *theirs]):
            if difference := _difference(ours.get(key), theirs.get(key)):
                raise InputError(
                    f"{first} and {other} cannot be compared by LOO: {' '.join(key)} {difference}; "
                    "expected the same data, likelihoods and weights"
                )


def _difference(a: Series | None, b: Series | None) -> str | None:
    if a is None or b is None:
        return "is in only one"
    if a.likelihood != b.likelihood:
        return "has another likelihood"
    keys = {
        "years": "years",
        "observed": "values",
        "weight": "weights",
        "sample_size": "sample sizes",
        "used": "size bins",
    }
    for key, words in keys.items():
        x, y = getattr(a, key), getattr(b, key)
        if x is not None and (x.shape != y.shape or not np.allclose(x, y, rtol=1e-9, atol=0)):
            return f"has other {words}"
    return None


def compare_loo(runs: dict[str, list[LooScore]]) -> list[LooDifference]:
    """Set each run's scores, for the same data, against the best run's."""
    elpd = {
        name: np.array([x.elpd for x in sorted(scores, key=lambda x: (x.part, x.series, x.year))])
        for name, scores in runs.items()
    }
    best = max(elpd.values(), key=lambda x: np.nan_to_num(x.sum(), nan=-np.inf))
    return [
        LooDifference(
            run=name,
            elpd=x.sum(),
            difference=(x - best).sum(),
            difference_se=_error_of_sum(x - best),
            unreliable=sum(score.pareto_k > MOST_K for score in runs[name]),
        )
        for name, x in elpd.items()
    ]


def _error_of_sum(terms: np.ndarray) -> float:
    return float(np.sqrt(len(terms) * terms.var()))
