"""The OFL and ABC over several saved runs."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayescrab.advice.abc import abc
from bayescrab.advice.control_rule import MSST
from bayescrab.advice.mixture import Mixture
from bayescrab.analyses.stacking import stack
from bayescrab.errors import InputError
from bayescrab.reporting.analysis_files import written
from bayescrab.run.saved import RUN_FORMAT, Run, assessment_of, open_run
from bayescrab.run.summary import number, summarise
from bayescrab.spec.advice import Advice
from bayescrab.spec.base import TONNES
from bayescrab.spec.validation import options


def ensemble(
    runs: Sequence[Run],
    output: str | os.PathLike[str] | None = None,
    *,
    weights: Sequence[float] | str = "equal",
    pstar: float | None = None,
    buffer: float | None = None,
    sigma_b: float | None = None,
    units: str | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Pool the OFL draws of several runs, so that the ABC reflects uncertainty between models.

    Parameters
    ----------
    runs
        Two or more run folders or DataTrees, for the same stock and year.
    output
        A folder for the table and plot. By default nothing is written.
    weights
        ``equal``, ``stacking``, or a number for each run. Numbers are scaled to sum to 1.
    pstar, buffer, sigma_b
        As for `advise`. One that is left out must be the same in every run.
    units
        The weight unit of the result. By default the first run's.
    overwrite
        Write into a folder that is not empty.

    Returns
    -------
    dict
        ``ofl``, ``abc`` and ``status`` as in summary.json, and the ``runs`` with their weights.
    """
    if not isinstance(runs, Sequence) or isinstance(runs, str) or len(runs) < 2:
        raise InputError("runs: found fewer than two, expected a list of two or more")
    trees = [open_run(run) for run in runs]
    models = [assessment_of(tree) for tree in trees]
    names = [
        os.fspath(run) if isinstance(run, str | os.PathLike) else model.name
        for run, model in zip(runs, models, strict=True)
    ]
    names = [f"{x} ({n})" if names.count(x) > 1 else x for n, x in enumerate(names, 1)]
    unit = units or models[0].units.weight
    summaries = [summarise(tree, model, unit) for tree, model in zip(trees, models, strict=True)]
    advice = _common_advice([m.advice for m in models], pstar=pstar, buffer=buffer, sigma_b=sigma_b)
    stacking = None
    if isinstance(weights, str) and weights == "stacking":
        shares, stacking = stack(dict(zip(names, trees, strict=True)))
    else:
        shares = _given_weights(weights, len(trees))
    posteriors = [tree["posterior"].to_dataset() for tree in trees]
    factors = [TONNES[model.units.weight] / TONNES[unit] for model in models]
    ofl = Mixture([f * p.ofl.values for f, p in zip(factors, posteriors, strict=True)], shares)
    status: dict[str, float | None] = {"median": None, "p_overfished": None}
    if all("status" in posterior for posterior in posteriors):
        pooled = Mixture([posterior.status.values for posterior in posteriors], shares)
        status = {"median": pooled.quantile(0.5), "p_overfished": pooled.below(MSST)}
    unconverged = {
        name: summary["diagnostics"]["problems"]
        for name, summary in zip(names, summaries, strict=True)
        if not summary["diagnostics"]["converged"]
    }
    warnings = []
    lasts = {int(posterior.year.max()) for posterior in posteriors if "year" in posterior.coords}
    for what, found in (("stocks", {m.stock for m in models if m.stock}), ("last years", lasts)):
        if len(found) > 1:
            warnings.append(f"the runs have different {what}: {', '.join(sorted(map(str, found)))}")
    if stacking and stacking["unreliable"]:
        warnings.append(
            f"leaving out {stacking['unreliable']} of the {stacking['points']} index points is "
            "unreliable (Pareto k above 0.7), and so the stacking weights may be"
        )
    result = {
        "format": RUN_FORMAT,
        "analysis": "ensemble",
        "model": "ensemble",
        "reduced": any(model.reduced for model in models),
        "unit": unit,
        "basis": advice.basis,
        **_ofl_and_abc(ofl, advice),
        "status": status,
        "runs": [
            {
                "name": name,
                "weight": float(share),
                "ofl": x["ofl"],
                "converged": name not in unconverged,
            }
            for name, share, x in zip(names, shares, summaries, strict=True)
        ],
        "stacking": stacking,
        "diagnostics": {"converged": not unconverged, "unconverged": unconverged},
        "warnings": warnings,
    }
    return written(result, output, overwrite)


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


def _ofl_and_abc(ofl: Mixture, advice: Advice) -> dict[str, Any]:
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
