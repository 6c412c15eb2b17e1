"""Leave-one-out cross-validation by Pareto-smoothed importance sampling (PSIS-LOO)."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats

from bayescrab.errors import InputError
from bayescrab.review.series import Series

MOST_K = 0.7  # above this, an observation's importance sampling is unreliable
_COLUMNS = ["part", "series", "year", "elpd", "p_loo", "pareto_k"]


def loo_table(tree: xr.DataTree) -> pd.DataFrame:
    """Give a row for each catch, index point, year's composition, tag group and molt increment."""
    rows = []
    for name, variable in tree["log_likelihood"].data_vars.items():
        series, years = (variable[f"{name}_{key}"].values for key in ("series", "year"))
        for row, draws in enumerate(np.moveaxis(variable.values, -1, 0)):
            rows.append([str(name).split("_")[0], str(series[row]), years[row], *_one(draws)])
    return pd.DataFrame(rows, columns=_COLUMNS)


def _one(log_likelihood: np.ndarray) -> tuple[float, float, float]:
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


def loo_totals(pointwise: pd.DataFrame) -> pd.DataFrame:
    """Sum by part, and then over all the data."""
    groups = [*pointwise.groupby("part", sort=False), ("total", pointwise)]
    return pd.DataFrame(
        {
            "part": part,
            "observations": len(rows),
            "elpd": rows.elpd.sum(skipna=False),
            "se": _error_of_sum(rows.elpd.to_numpy()),
            "p_loo": rows.p_loo.sum(skipna=False),
            "unreliable": int((rows.pareto_k > MOST_K).sum()),
        }
        for part, rows in groups
    )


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


def compare_loo(runs: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Set each run's pointwise results, for the same data, against the best run's."""
    elpd = {
        name: table.sort_values(["part", "series", "year"]).elpd.to_numpy()
        for name, table in runs.items()
    }
    best = max(elpd.values(), key=lambda x: np.nan_to_num(x.sum(), nan=-np.inf))
    rows: list[dict[str, Any]] = [
        {
            "run": name,
            "elpd": x.sum(),
            "difference": (x - best).sum(),
            "difference_se": _error_of_sum(x - best),
            "unreliable": int((runs[name].pareto_k > MOST_K).sum()),
        }
        for name, x in elpd.items()
    ]
    return pd.DataFrame(rows)


def _error_of_sum(terms: np.ndarray) -> float:
    return float(np.sqrt(len(terms) * terms.var()))
