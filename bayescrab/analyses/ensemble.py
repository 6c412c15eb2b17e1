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


class Member(TypedDict):
    name: str
    weight: float
    ofl: Ofl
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
    status: dict[str, float | None] = {"median": None, "p_overfished": None}
    if all("status" in posterior for posterior in posteriors):
        pooled = Mixture([posterior.status.values for posterior in posteriors], shares)
        status = {"median": pooled.quantile(0.5), "p_overfished": pooled.below(MSST)}
    unconverged = {
        name: summary["diagnostics"]["problems"]
        for name, summary in summaries.items()
        if not summary["diagnostics"]["converged"]
    }
    members = [
        Member(name=name, weight=float(share), ofl=x["ofl"], converged=name not in unconverged)
        for (name, x), share in zip(summaries.items(), shares, strict=True)
    ]
    figures = {
        "reduced": any(model.reduced for model in models),
        "unit": unit,
        "basis": advice.basis,
        **_ofl_and_abc(ofl, advice),
        "status": status,
        "runs": members,
        "stacking": stacking,
        "diagnostics": {"converged": not unconverged, "unconverged": unconverged},
    }
    return Findings(figures, warnings)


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
    return options(Advice, tier=5 if own[0].tier == 5 else 4, basis=own[0].basis, **given)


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
