"""A stock's posterior, as the draw-wise sum of its areas' independent posteriors."""

import json

import numpy as np
import xarray as xr

from bayescrab.advice.draws import with_median_ofl
from bayescrab.inference.mcmc.convergence import Convergence, also_judging, worst_of
from bayescrab.io.migration import RUN_FORMAT
from bayescrab.run import self_test
from bayescrab.run.records import recorded
from bayescrab.spec.areas import Areas

_WEIGHTS = (
    "ofl", "ofl_total", "ofl_retained", "tac", "bmsy", "msst", "projected_mmb", "next_mmb", "mmb",
)  # fmt: skip


def area_runs(tree: xr.DataTree) -> dict[str, xr.DataTree]:
    """Give each area's whole run; nothing for a model without areas."""
    if "areas" not in tree.children:
        return {}
    return {name: tree["areas"].children[name].copy() for name in recorded(tree, "area_names")}


def add_up(stock: Areas, areas: dict[str, xr.Dataset]) -> xr.Dataset:
    """Sum the weights that every area has, in the stock's unit and over the years they share."""
    total = xr.Dataset()
    for key in _WEIGHTS:
        if all(key in area for area in areas.values()):
            first, *rest = (area[key] * _factor(stock, name) for name, area in areas.items())
            total[key] = sum(rest, first)
    if "bmsy" in total:
        total["status"] = total.projected_mmb / total.bmsy
        total["open_areas"] = sum(1 * (area.fofl > 0) for area in areas.values())
    return total


def add_up_points(stock: Areas, areas: dict[str, xr.Dataset]) -> xr.Dataset:
    """Sum one point of each area, with its objective and any asymptotic SDs."""
    total = add_up(stock, areas)
    first, *rest = (area.objective for area in areas.values())
    total["objective"] = sum(rest, first)
    if any("ofl_by_convention" in area for area in areas.values()):
        # An area that is not from GMACS has one OFL under all of them.
        first, *rest = (
            _factor(stock, name) * area.get("ofl_by_convention", area.ofl)
            for name, area in areas.items()
        )
        total["ofl_by_convention"] = sum(rest, first)
    if all("starts" in area for area in areas.values()):
        total = total.assign(log_mass=0.0, starts=min(int(x.starts) for x in areas.values()))
    for key in ("ofl_sd", "bmsy_sd", "mmb_sd"):
        if all(key in area for area in areas.values()):
            first, *rest = ((area[key] * _factor(stock, n)) ** 2 for n, area in areas.items())
            total[key] = sum(rest, first) ** 0.5
    return total


def combine(stock: Areas, runs: dict[str, xr.DataTree]) -> xr.DataTree:
    """Assemble a stock's run from its areas' runs, which must have been given different seeds."""
    draws = min((run["posterior"].dataset.draw.values for run in runs.values()), key=len)
    posterior = add_up(stock, {name: _thinned(run, draws) for name, run in runs.items()})
    if stock.advice.tier == 5:  # a sum of medians is below the median of a sum of skewed draws
        medians = {
            name: run["posterior"].to_dataset()[["ofl"]].median() for name, run in runs.items()
        }
        posterior = with_median_ofl(posterior, float(add_up(stock, medians).ofl))
    best = {name: run["modes"].to_dataset().isel(mode=0) for name, run in runs.items()}
    modes = add_up_points(stock, best)
    modes = modes.assign(
        {key: x.expand_dims("mode") for key, x in modes.items() if not str(key).endswith("_sd")}
    )
    first = next(iter(runs.values()))
    seconds = [recorded(run, "seconds") for run in runs.values()]
    records = {
        "area_names": list(runs),
        "settings": recorded(first, "settings"),
        "extension": [],
        "diagnostics": _diagnostics(runs, posterior.ofl.values),
        "sampler": recorded(first, "sampler") | {"draws": len(draws)},
        "seconds": {key: sum(x.get(key, 0.0) for x in seconds) for key in seconds[0]},
    }
    attributes = {
        "format": RUN_FORMAT,
        "assessment": stock.model_dump_json(exclude_none=True),
        "versions": first.attrs["versions"],
        **{key: json.dumps(value) for key, value in records.items()},
    }
    return xr.DataTree.from_dict(
        {
            "/": xr.Dataset(attrs=attributes),
            "posterior": posterior,
            "modes": modes,
            **self_test.summed(runs, {name: _factor(stock, name) for name in runs}),
            **{f"areas/{name}": run for name, run in runs.items()},
        }
    )


def _factor(stock: Areas, name: str) -> float:
    return stock.weight_factor(stock.areas[name])


def _thinned(run: xr.DataTree, labels: np.ndarray) -> xr.Dataset:
    """Take evenly spaced draws: an area that mixes slowly was given more than the others."""
    posterior = run["posterior"].to_dataset()
    kept = np.arange(len(labels)) * posterior.sizes["draw"] // len(labels)
    return posterior.isel(draw=kept).assign_coords(draw=labels)


def _diagnostics(runs: dict[str, xr.DataTree], ofl: np.ndarray) -> Convergence:
    """Give the worst of each statistic, over the areas and the summed OFL."""
    verdicts = []
    for name, run in runs.items():
        own = recorded(run, "diagnostics")
        verdicts.append(own | {"problems": [f"{name}: {text}" for text in own["problems"]]})
    energy = next(iter(runs.values()))["sample_stats"].dataset.energy.values
    return also_judging(worst_of(verdicts), ofl, "the summed OFL", energy)
