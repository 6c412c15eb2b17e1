"""The contents of summary.json, from a run's DataTree."""

from typing import Any

import numpy as np
import xarray as xr

from bayescrab.advice.abc import abc, quantile_mcse
from bayescrab.advice.control_rule import status_level
from bayescrab.errors import InputError
from bayescrab.io.runs import RUN_FORMAT, recorded
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.base import TONNES


def number(value: Any) -> float | None:
    """Give a JSON number, or null for one that does not apply or is not finite."""
    return None if value is None or not np.isfinite(value) else float(value)


def spread(draws: np.ndarray) -> dict[str, float | None]:
    """Summarise draws (chain, draw). `mcse` is the median's Monte Carlo standard error."""
    q05, median, q95 = np.quantile(draws, [0.05, 0.5, 0.95])
    figures = {
        "median": median,
        "mean": draws.mean(),
        "sd": draws.std(ddof=1),
        "q05": q05,
        "q95": q95,
    }
    return {key: number(x) for key, x in {**figures, "mcse": quantile_mcse(draws, 0.5)}.items()}


def describe_modes(modes: xr.Dataset, factor: float = 1.0) -> list[dict[str, Any]]:
    """List the modes, with weights multiplied by `factor`."""
    return [
        {
            "objective": number(mode.objective.sum(skipna=False)),
            "ofl": number(factor * mode.ofl),
            "log_mass": number(mode.log_mass),
            "starts": int(mode.starts),
        }
        for mode in (modes.isel(mode=i) for i in range(modes.sizes["mode"]))
    ]


def summarise(tree: xr.DataTree, assessment: Assessment, unit: str | None = None) -> dict[str, Any]:
    """Summarise a run under the assessment's advice settings, with weights in `unit`."""
    unit, advice, posterior = (
        unit or assessment.units.weight,
        assessment.advice,
        tree["posterior"].dataset,
    )
    if unit not in TONNES:
        raise InputError(f"units: found '{unit}', expected one of {', '.join(TONNES)}")
    factor = TONNES[assessment.units.weight] / TONNES[unit]
    if failed := int((~np.isfinite(posterior.ofl)).sum()):
        raise InputError(
            f"{assessment.name}: the OFL is not finite in {failed} draws; check the advice settings"
        )

    def optional(name: str, scale: float = 1.0) -> dict[str, float | None] | None:
        return spread(scale * posterior[name].values) if name in posterior else None

    ofl, modes = factor * posterior.ofl.values, describe_modes(tree["modes"].to_dataset(), factor)
    status, level = {"median": None, "p_overfished": None}, ""
    if "status" in posterior:
        status = {
            **spread(posterior.status.values),
            "p_overfished": float((posterior.status < 0.5).mean()),
        }
        level = str(status_level(np.median(posterior.status), advice.beta))
    warnings = list(assessment.notes)
    if share := float(posterior.get("spr_unreachable", xr.DataArray(0)).mean()):
        warnings.append(
            f"no F brings spawning biomass down to the target SPR in {share:.1%} of draws"
        )
    return {
        "format": RUN_FORMAT,
        "model": assessment.name,
        "stock": assessment.stock,
        "reduced": assessment.reduced,
        "unit": unit,
        "tier": f"{advice.tier}{level}",
        "basis": advice.basis,
        "ofl": {**spread(ofl), "at_mode": modes[0]["ofl"]},
        "abc": {key: number(x) for key, x in abc(ofl, advice).items()},
        "status": status,
        **{
            name: optional(name, factor)
            for name in ("ofl_retained", "bmsy", "msst", "projected_mmb")
        },
        **{name: optional(name) for name in ("fmsy", "fofl")},
        "modes": modes,
        **{key: recorded(tree, key) for key in ("diagnostics", "sampler", "seconds")},
        "warnings": warnings,
    }
