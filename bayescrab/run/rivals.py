"""What separates a posterior's modes: their masses, their parameters and their fits to the data."""

from typing import TYPE_CHECKING, TypedDict

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats
from scipy.special import softmax

if TYPE_CHECKING:
    from bayescrab.graph.base import Graph

_MOST_LISTED = 5
_LEAST_SDS = 1.0  # a smaller difference in a parameter is not listed
_LEAST_GAIN = 0.1  # nor a smaller one in a series' objective


class Difference(TypedDict):
    """A parameter on its natural scale. `sds` is the difference in the best mode's own SDs."""

    parameter: str
    value: float
    at_best: float
    sds: float


class Preference(TypedDict):
    """A data series, prior or penalty, and how much lower its objective is in one of two modes."""

    data: str
    by: float


class ModeRow(TypedDict):
    """`mass` is the share of a fit's draws if any mode has a `mass_mcse`, or else Laplace's."""

    mode: int
    objective: float | None
    mass: float
    mass_mcse: float | None
    ofl: float | None
    mmb: float | None  # in the last year
    differs: list[Difference]  # from the best mode
    favoured_by: list[Preference]  # over the best mode
    opposed_by: list[Preference]


def with_series(modes: xr.Dataset, graph: "Graph", terms: dict[str, np.ndarray]) -> xr.Dataset:
    """Add the objective by data series and by penalty, from the modes' log densities by row."""
    totals: dict[str, np.ndarray] = {}
    for name, term in terms.items():
        if data := graph.observations.get(name):
            labels = [f"{data.part}: {series}" for series in data.series]
        else:
            labels = ["priors" if name == "parameters" else name] * term[0].size
        for label, row in zip(labels, term.reshape(len(term), -1).T, strict=True):
            totals[label] = totals.get(label, 0) - row
    by_series = np.array(list(totals.values())).T
    return modes.assign(series_objective=(("mode", "series"), by_series)).assign_coords(
        series=list(totals)
    )


def shares(nearest: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Give each mode's share of the draws and its error, from each draw's mode (chain, draw)."""
    inside = 1.0 * (nearest[..., None] == np.arange(count))
    mass = inside.mean((0, 1))
    with np.errstate(all="ignore"):
        ess = array_stats.ess(inside, method="mean", chain_axis=0, draw_axis=1)
        return mass, np.where(mass > 0, np.sqrt(mass * (1 - mass) / ess), np.nan)


def with_masses(modes: xr.Dataset, nearest: np.ndarray) -> xr.Dataset:
    """Add the modes' `shares`."""
    mass, error = shares(nearest, modes.sizes["mode"])
    if mass.max() == 1:
        return modes  # draws that never changed mode do not weigh the others
    return modes.assign(mass=("mode", mass), mass_mcse=("mode", error))


def compare_modes(modes: xr.Dataset, factor: float = 1.0) -> list[ModeRow]:
    """Tabulate a `modes` group, the best first, with weights multiplied by `factor`."""
    if "mass" in modes and "mass_mcse" in modes:
        mass, errors = modes["mass"].values, modes.mass_mcse.values
    else:
        mass = softmax(np.nan_to_num(modes.log_mass.values, nan=-np.inf))
        errors = np.full(len(mass), np.nan)
    rows, best = [], modes.isel(mode=0)
    for number in range(modes.sizes["mode"]):
        mode = modes.isel(mode=number)
        gains = _gains(mode, best) if number else {}
        rows.append(
            ModeRow(
                mode=number + 1,
                objective=_finite(mode.objective.sum(skipna=False)),
                mass=float(mass[number]),
                mass_mcse=_finite(errors[number]),
                ofl=_finite(factor * mode.ofl),
                mmb=_finite(factor * mode.mmb[-1]) if "mmb" in mode else None,
                differs=_differences(mode, best),
                favoured_by=_largest(gains),
                opposed_by=_largest({name: -gain for name, gain in gains.items()}),
            )
        )
    return rows


def _finite(value: float | xr.DataArray) -> float | None:
    return float(value) if np.isfinite(value) else None


def _differences(mode: xr.Dataset, best: xr.Dataset) -> list[Difference]:
    if "estimates_sd" not in best or "estimates" not in best:
        return []
    here, there = mode.estimates.values, best.estimates.values
    # On a bound an asymptotic SD is near 0, and would make any change there look the largest.
    sd = np.maximum(best.estimates_sd.values, 0.01 * np.maximum(np.abs(here), np.abs(there)))
    with np.errstate(all="ignore"):
        sds = np.nan_to_num((here - there) / sd)
    return [
        Difference(
            parameter=str(mode.parameter.values[i]),
            value=float(here[i]),
            at_best=float(there[i]),
            sds=float(sds[i]),
        )
        for i in np.argsort(-np.abs(sds))[:_MOST_LISTED]
        if abs(sds[i]) >= _LEAST_SDS
    ]


def _gains(mode: xr.Dataset, best: xr.Dataset) -> dict[str, float]:
    """Give the fall in the objective by series."""
    gains = best.series_objective - mode.series_objective
    return {str(key): float(x) for key, x in gains.to_series().items()}


def _largest(gains: dict[str, float]) -> list[Preference]:
    ranked = sorted(gains, key=lambda name: -gains[name])[:_MOST_LISTED]
    return [Preference(data=name, by=gains[name]) for name in ranked if gains[name] >= _LEAST_GAIN]
