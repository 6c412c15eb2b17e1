"""How the OFL responds to more or less of each prior and data source, without refitting.

Each term of the log posterior is multiplied by a power, and the draws are reweighted to match
(Kallioinen et al. 2024, https://doi.org/10.1007/s11222-023-10366-5).
"""

from collections.abc import Iterator
from typing import TypedDict

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats

from bayescrab.run.areas import area_runs
from bayescrab.run.opening import require_whole
from bayescrab.run.records import recorded
from bayescrab.run.summary import number

POWERS = (0.8, 1.25)  # for the change in the median
_NEAR = (0.99, 1.01)  # for the sensitivity, which is a derivative
_FEWEST_DRAWS = 100


class Response(TypedDict):
    sensitivity: float | None
    ofl_change_weaker: float | None  # in the median, relative, at each of the `POWERS`
    ofl_change_stronger: float | None
    pareto_k: float | None
    reliable: bool


class Term(TypedDict):
    kind: str  # prior or data
    name: str


class ScaledTerm(Term, Response):
    pass


def power_scaling(tree: xr.DataTree) -> list[ScaledTerm]:
    """Give a row for each term that varies over the draws, the most influential first."""
    require_whole(tree)
    ofl = tree["posterior"].dataset["ofl"].values
    if ofl.size < _FEWEST_DRAWS or not np.ptp(ofl):
        return []
    converged = recorded(tree, "diagnostics")["converged"]
    # Areas are independent, so a term of one reweights the draws of their sum just as well.
    runs = {f"{name}: ": run for name, run in area_runs(tree).items()} or {"": tree}

    def summed(term: np.ndarray) -> np.ndarray:
        """Keep the draws that went into the sum: a slow area was given more than the others."""
        return term[:, np.arange(ofl.shape[1]) * term.shape[1] // ofl.shape[1]]

    rows = [
        ScaledTerm(kind=kind, name=area + name, **scale_term(ofl, summed(term), converged))
        for area, run in runs.items()
        for kind, name, term in _terms(run)
        if np.ptp(term) > 1e-9
    ]
    return sorted(rows, key=lambda row: -(row["sensitivity"] or 0))


def scale_term(ofl: np.ndarray, term: np.ndarray, converged: bool = True) -> Response:
    """Scale one log density. Both arrays are (chain, draw)."""
    with np.errstate(all="ignore"):
        near = [_weights(term, power)[0] for power in _NEAR]
        sensitivity = array_stats.power_scale_sense(ofl, *near, *_NEAR, chain_axis=0, draw_axis=1)
        weights, shapes = zip(*(_weights(term, power) for power in POWERS), strict=True)
    weaker, stronger, plain = (
        np.quantile(ofl, 0.5, weights=w, method="inverted_cdf")
        for w in (*weights, np.ones_like(ofl))
    )
    k = float(np.max(shapes))
    return {
        "sensitivity": number(sensitivity),
        "ofl_change_weaker": number(weaker / plain - 1) if plain else None,
        "ofl_change_stronger": number(stronger / plain - 1) if plain else None,
        "pareto_k": number(k),
        "reliable": bool(converged and k < min(0.7, 1 - 1 / np.log10(ofl.size))),
    }


def _weights(term: np.ndarray, power: float) -> tuple[np.ndarray, float]:
    """Give Pareto-smoothed importance weights, and the shape of their tail."""
    log_ratio = (power - 1) * term.ravel()
    try:
        log_weights, k = array_stats.psislw(-log_ratio)  # it takes minus the log ratio, as in LOO
    except ValueError:  # too few distinct draws to fit a tail to
        log_weights, k = log_ratio, np.inf
    weights = np.exp(log_weights - log_weights.max())
    return (weights / weights.sum()).reshape(term.shape), float(k)


def _terms(run: xr.DataTree) -> Iterator[tuple[str, str, np.ndarray]]:
    for name, variable in run["log_prior"].data_vars.items():
        if "parameter" in variable.dims:
            for parameter, term in zip(variable.parameter.values, variable.values.T, strict=True):
                yield "prior", str(parameter), term.T
        elif name != "random_walk":  # that term holds a Jacobian too, which must not be scaled
            yield "prior", str(name), variable.values
    for name, variable in run["log_likelihood"].data_vars.items():
        series, part = variable[f"{name}_series"].values, str(name).split("_")[0]
        for own in dict.fromkeys(series):
            yield "data", f"{part}: {own}", variable.values[..., series == own].sum(-1)
