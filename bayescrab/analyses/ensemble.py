"""The OFL and ABC of a mixture of runs."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

import numpy as np
import xarray as xr

from bayescrab.advice.abc import abc
from bayescrab.advice.control_rule import MSST
from bayescrab.advice.mixture import Mixture
from bayescrab.analyses.batch import Findings
from bayescrab.analyses.stacking import stack
from bayescrab.checks.validation import options
from bayescrab.errors import InputError
from bayescrab.run.areas import area_runs
from bayescrab.run.records import assessment_of
from bayescrab.run.summary import Ofl, number, summarise
from bayescrab.spec.advice import Advice
from bayescrab.spec.base import TONNES

_BULK = (0.1, 0.9)  # runs whose OFLs between these quantiles do not overlap make separate peaks
_BINS, _WIDE = 80, 10  # a wider ratio of OFLs has bins of equal width in the log


class PooledStatus(TypedDict):
    median: float | None
    p_overfished: float | None


class Peak(TypedDict):
    runs: list[str]
    weight: float
    ofl: dict[str, float]  # median, q05 and q95
    status: PooledStatus


class Histogram(TypedDict):
    """The OFL's: each run's share of the whole mixture in each bin."""

    edges: list[float]
    logarithmic: bool
    shares: list[list[float]]


class Member(TypedDict):
    name: str
    weight: float
    ofl: Ofl
    status: PooledStatus
    converged: bool


def pool(
    runs: Mapping[str, xr.DataTree],
    weights: Sequence[float] | str,
    unit: str | None,
    **given: float | None,
) -> Findings:
    """Mix opened runs. `given` holds P*, the buffer and sigma_b, or None for the runs' own."""
    models = [assessment_of(tree) for tree in runs.values()]
    unit = unit or models[0].units.weight
    summaries = {name: summarise(tree, assessment_of(tree), unit) for name, tree in runs.items()}
    advice = _common_advice([model.advice for model in models], **given)
    stacking, warnings = None, _mismatches(runs)
    if isinstance(weights, str) and weights == "stacking":
        shares, stacking = stack(runs)
        if stacking["unreliable"]:
            warnings.append(
                f"leaving out {stacking['unreliable']} of the {stacking['points']} index points is "
                "unreliable (Pareto k above 0.7), and so the stacking weights may be"
            )
    else:
        shares = _given_weights(weights, len(runs))
    posteriors = [tree["posterior"].to_dataset() for tree in runs.values()]
    factors = [TONNES[model.units.weight] / TONNES[unit] for model in models]
    ofl = Mixture([f * p.ofl.values for f, p in zip(factors, posteriors, strict=True)], shares)

    def status(chosen: list[int], weights: np.ndarray) -> PooledStatus:
        if not all("status" in posteriors[n] for n in chosen):
            return PooledStatus(median=None, p_overfished=None)
        pooled = Mixture([posteriors[n].status.values for n in chosen], weights / weights.sum())
        return PooledStatus(median=pooled.quantile(0.5), p_overfished=pooled.below(MSST))

    def peak(chosen: list[int]) -> Peak:
        own = Mixture([ofl.draws[n] for n in chosen], shares[chosen] / shares[chosen].sum())
        return Peak(
            runs=[list(runs)[n] for n in chosen],
            weight=float(shares[chosen].sum()),
            ofl={"median": own.quantile(0.5), "q05": own.quantile(0.05), "q95": own.quantile(0.95)},
            status=status(chosen, shares[chosen]),
        )

    groups = _overlapping(ofl)
    unconverged = {
        name: summary["diagnostics"]["problems"]
        for name, summary in summaries.items()
        if not summary["diagnostics"]["converged"]
    }
    members = [
        Member(
            name=name,
            weight=float(shares[n]),
            ofl=x["ofl"],
            status=status([n], np.ones(1)),
            converged=name not in unconverged,
        )
        for n, (name, x) in enumerate(summaries.items())
    ]
    figures = {
        "reduced": any(model.reduced for model in models),
        "unit": unit,
        "basis": advice.basis,
        **_ofl_and_abc(ofl, advice),
        "status": status(list(range(len(runs))), shares),
        "runs": members,
        "peaks": list(map(peak, groups)) if len(groups) > 1 else [],
        "histogram": _histogram(ofl),
        "stacking": stacking,
        "diagnostics": {"converged": not unconverged, "unconverged": unconverged},
    }
    return Findings(figures, warnings)


def _overlapping(ofl: Mixture) -> list[list[int]]:
    """Group the runs that have any weight, from the lowest OFL up."""
    ends = {n: np.quantile(x, _BULK) for n, x in enumerate(ofl.draws) if ofl.weights[n]}
    groups: list[list[int]] = []
    for n in sorted(ends, key=lambda n: ends[n][0]):
        if not groups or ends[n][0] > max(ends[other][1] for other in groups[-1]):
            groups.append([])
        groups[-1].append(n)
    return groups


def _histogram(ofl: Mixture) -> Histogram:
    ends = np.array([np.quantile(x, [0.002, 0.998]) for x in ofl.draws])
    low, high = ends.min(), ends.max()
    wide = bool(0 < _WIDE * low < high)
    edges = np.geomspace(low, high, _BINS + 1) if wide else np.linspace(0, high or 1, _BINS + 1)
    pairs = zip(ofl.draws, ofl.weights, strict=True)
    shares = [(weight * np.histogram(x, edges)[0] / x.size).tolist() for x, weight in pairs]
    return Histogram(edges=edges.tolist(), logarithmic=wide, shares=shares)


def _mismatches(runs: Mapping[str, xr.DataTree]) -> list[str]:
    """Warn of runs whose OFLs are for different stocks or years."""
    warnings = []
    if len(stocks := {assessment_of(tree).stock for tree in runs.values()} - {"", None}) > 1:
        warnings.append(f"the runs have different stocks: {', '.join(sorted(map(str, stocks)))}")
    lasts = {
        (name, int(run["posterior"].dataset["year"].max()))
        for name, tree in runs.items()
        for run in (area_runs(tree) or {"": tree}).values()
        if "year" in run["posterior"].coords
    }
    if len({year for _, year in lasts}) > 1:
        listed = ", ".join(f"{year} in {name}" for name, year in sorted(lasts))
        warnings.append(
            f"the runs have different last years ({listed}), so they advise on different seasons"
        )
    return warnings


def _common_advice(own: list[Advice], **given: float | None) -> Advice:
    if len({advice.tier == 5 for advice in own}) > 1:
        raise InputError(
            "runs: found Tier 5 beside other tiers, whose maximum ABC has another rule"
        )
    if len({advice.basis for advice in own}) > 1:
        raise InputError("runs: found OFLs of both total and retained catch, expected one basis")
    for key, value in given.items():
        found = sorted({getattr(advice, key) for advice in own})
        if value is None and len(found) > 1:
            raise InputError(f"{key}: found {found} in the runs, expected one value; give it")
        given[key] = found[0] if value is None else value
    tier, supported = 5 if own[0].tier == 5 else 4, all(advice.abc for advice in own)
    return options(Advice, tier=tier, basis=own[0].basis, abc=supported, **given)


def _given_weights(weights: Sequence[float] | str, count: int) -> np.ndarray:
    try:
        shares = np.ones(count) if str(weights) == "equal" else np.array(weights, float)
    except (ValueError, TypeError):
        shares = np.empty(0)
    if shares.shape != (count,) or not (0 < shares.sum() < np.inf and shares.min() >= 0):
        raise InputError(
            f"weights: found {weights}, expected equal, stacking, "
            f"or {count} numbers that are at least 0 and not all 0"
        )
    return shares / shares.sum()


def _ofl_and_abc(ofl: Mixture, advice: Advice) -> dict[str, dict[str, float | None]]:
    mean, within, between = ofl.moments()
    spread = {
        "median": ofl.quantile(0.5),
        "mean": mean,
        "sd": np.sqrt(within + between),
        "q05": ofl.quantile(0.05),
        "q95": ofl.quantile(0.95),
        "mcse": ofl.quantile_mcse(0.5),
        "between_runs": between / (within + between) if within + between else None,
    }
    figures = {"ofl": spread, "abc": abc(ofl, advice)}
    return {name: {key: number(x) for key, x in table.items()} for name, table in figures.items()}
