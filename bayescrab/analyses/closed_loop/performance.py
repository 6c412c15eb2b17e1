"""How each rule performs. Replicates are independent, so their spread gives Monte Carlo errors."""

from collections.abc import Callable, Mapping
from typing import Any, TypedDict

import numpy as np
import xarray as xr

from bayescrab.advice.control_rule import MSST
from bayescrab.run.outlook import rebuilding_time
from bayescrab.run.summary import number

_ROUNDING = 1e-6  # a catch of the OFL itself, as of bycatch in a closure, is not overfishing
_RESAMPLES = 200


class Performance(TypedDict):
    """Chances are shares of all years. Each figure has its Monte Carlo error beside it."""

    rule: str
    truth: str
    p_overfishing: float
    p_overfishing_mcse: float
    p_overfishing_perceived: float
    p_overfishing_perceived_mcse: float
    p_overfished: float
    p_overfished_mcse: float
    p_overfished_perceived: float
    p_overfished_perceived_mcse: float
    mean_catch: float
    mean_catch_mcse: float
    catch_variation: float
    catch_variation_mcse: float
    years_closed: float
    years_closed_mcse: float
    years_to_rebuild: int | None
    years_to_rebuild_mcse: float | None


class SafeBuffer(TypedDict):
    truth: str
    buffer: float
    buffer_mcse: float
    from_rule: str


def _events(loops: xr.Dataset) -> dict[str, np.ndarray]:
    """Mark, by replicate and year, the things whose chances are wanted."""
    marks = {
        "p_overfishing": loops.catch > (1 + _ROUNDING) * loops.ofl,
        "p_overfishing_perceived": loops.catch > (1 + _ROUNDING) * loops.perceived_ofl,
        "p_overfished": loops.mmb < MSST * loops.bmsy,
        "p_overfished_perceived": loops.perceived_status < MSST,
    }
    return {key: x.values for key, x in marks.items()}


def _rebuilt(loops: xr.Dataset) -> np.ndarray:
    return np.logical_or.accumulate((loops.mmb >= loops.bmsy).values, axis=1)


def _with_errors(figures: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """Give each figure's mean over its leading axis of replicates, and that mean's error."""
    found: dict[str, Any] = {}
    for key, x in figures.items():
        found |= {key: x.mean(0), f"{key}_mcse": x.std(0, ddof=1) / np.sqrt(len(x))}
    return found


def _bootstrap(figure: Callable[[np.ndarray], float], replicates: np.ndarray) -> float:
    picks = np.random.default_rng(0).integers(len(replicates), size=(_RESAMPLES, len(replicates)))
    return float(np.std([figure(replicates[pick]) for pick in picks]))


def performance(loops: xr.Dataset) -> Performance:
    """Summarise one rule in one truth."""
    catch, rebuilt = loops.catch.values, _rebuilt(loops)
    change = np.abs(np.diff(catch)).sum(1) / np.maximum(catch[:, 1:].sum(1), 1e-300)
    figures = {key: x.mean(1) for key, x in _events(loops).items()}
    figures |= {"mean_catch": catch.mean(1), "catch_variation": change}
    figures["years_closed"] = loops.closed.values.sum(1)
    years, never = rebuilding_time(rebuilt.mean(0)), loops.sizes["year"] + 1
    row: Any = {"rule": loops.rule.item(), "truth": loops.truth.item()}
    row |= {key: float(x) for key, x in _with_errors(figures).items()}
    error = years and _bootstrap(lambda x: rebuilding_time(x.mean(0)) or never, rebuilt)
    return row | {"years_to_rebuild": years, "years_to_rebuild_mcse": error}


def by_year(loops: xr.Dataset) -> list[dict[str, Any]]:
    """Give its years. The assessment's error is the log of its OFL over the true one."""
    columns = _with_errors(
        _events(loops) | {"p_rebuilt": _rebuilt(loops), "p_closed": loops.closed.values}
    )
    errors = np.log(
        loops.perceived_ofl.where(loops.perceived_ofl > 0) / loops.ofl.where(loops.ofl > 0)
    )
    status = loops.mmb / loops.bmsy
    for name, x in (("status", status), ("catch", loops.catch), ("ofl_error", errors)):
        quantiles = x.fillna(0).quantile([0.5, 0.05, 0.95], "replicate").values
        columns |= dict(zip((name, f"{name}_q05", f"{name}_q95"), quantiles, strict=True))
    columns |= _with_errors({"mean_ofl_error": errors.fillna(0).values})
    labels = {"rule": loops.rule.item(), "truth": loops.truth.item()}
    return [
        {**labels, "year": int(year), **{key: number(x[n]) for key, x in columns.items()}}
        for n, year in enumerate(loops.year.values)
    ]


def safe_buffer(loops: xr.Dataset, buffers: Mapping[str, float], risk: float) -> SafeBuffer:
    """Give the least buffer under which a truth's assessment errors overfish in `risk` of years.

    Errors depend a little on how the stock was fished. So they are taken from the rule whose own
    buffer is nearest to the answer that it gives.
    """

    def least(ratios: np.ndarray) -> float:
        return 1 - 1 / max(float(np.quantile(ratios, 1 - risk, method="higher")), 1)

    def ratios_under(rule: str) -> np.ndarray:
        own = loops.sel(rule=rule)
        allowed = own.perceived_ofl.where(own.perceived_closed == 0, 0)
        return (allowed / own.ofl.clip(min=1e-300)).values

    rule = min(buffers, key=lambda name: abs(least(ratios_under(name)) - buffers[name]))
    ratios = ratios_under(rule)
    return SafeBuffer(
        truth=loops.truth.item(),
        buffer=least(ratios),
        buffer_mcse=_bootstrap(least, ratios),
        from_rule=rule,
    )
