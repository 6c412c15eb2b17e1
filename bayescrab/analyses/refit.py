"""One fit of a batch, reduced to the figures that the commands compare."""

import json
import time
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from bayescrab.analyses.batch import Outcome
from bayescrab.analyses.compiled import TRAJECTORIES, Compiled, compiled, identity_of
from bayescrab.analyses.densities import HeldResults, starting_at
from bayescrab.analyses.francis import francis_factors
from bayescrab.inference.density import Density
from bayescrab.inference.modes import find_modes
from bayescrab.inference.schedule import Settings
from bayescrab.observation.distributions import simulate
from bayescrab.progress import Progress
from bayescrab.run.posterior import sample_posterior
from bayescrab.run.results import Results
from bayescrab.run.saved import recorded
from bayescrab.run.summary import number, summarise
from bayescrab.spec.assessment import Assessment

_MOST_SHORTFALL = 0.01  # of the objective, still to be gained at a converged mode
_Z90 = float(ndtri(0.95))
FIGURES = ("ofl", "bmsy", "status")
NO_FIGURE: dict[str, float | None] = dict.fromkeys(("estimate", "q05", "q95"))


@dataclass(frozen=True)
class Refit:
    """Parameters are given by name, on the scale on which they are estimated."""

    assessment: Assessment
    method: str
    settings: Settings
    start: dict[str, float] = field(default_factory=dict)
    held: dict[str, float] | None = None  # an empty table shares the compilation of a full one
    truth: list[float] | None = None  # fit data simulated from these parameters
    with_real_data: bool = False
    trajectories_only: bool = False  # at a mode, skip the objective, intervals and advice
    francis: bool = False  # at a mode, give the compositions' Francis factors too

    def identity(self) -> str:
        given = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        given |= {"assessment": identity_of(self.assessment), "settings": dict(self.settings)}
        return json.dumps(given)

    def __call__(self) -> Outcome:
        model = compiled(self.assessment)
        density = self._density(model)
        if self.method == "mode":
            return Outcome(self._optimise(model, density))
        results = self._results(model, density)
        tree = sample_posterior(
            density, results, self.settings, Progress(False), time.perf_counter()
        )
        tree.attrs["assessment"] = self.assessment.model_dump_json(exclude_none=True)
        result = posterior_figures(tree, self.assessment)
        best = tree["modes"].to_dataset().isel(mode=0)
        result |= self._at_mode(model, results, best.parameters.values)
        if self.truth is not None:
            result |= _against_truth(model, self.truth, tree["posterior"].to_dataset())
        # With held parameters or other data, the tree is not a run of the assessment that it names.
        return Outcome(result, tree if self.truth is None and self.held is None else None)

    def _density(self, model: Compiled) -> Density:
        if self.held is not None:
            return starting_at(model.holding, self.start).hold(self.held)
        if self.truth is None:
            return starting_at(model.density, self.start)
        shared = model.with_real_data if self.with_real_data else model.with_other_data
        density, rng = (
            starting_at(shared, self.start),
            np.random.default_rng([self.settings.seed, 3]),
        )
        density.observe(
            {
                name: simulate(model.graph.observations[name], expected[0], spread[0], rng)
                for name, (expected, spread) in model.predictions(np.array([self.truth])).items()
            }
        )
        return density

    def _results(self, model: Compiled, density: Any) -> Results:
        return model.results if self.held is None else HeldResults(model.results, density)

    def _optimise(self, model: Compiled, density: Density) -> dict[str, Any]:
        modes = find_modes(density, self.settings.starts, self.settings.seed)
        shortfall = modes[0].optimum.shortfall
        converged = bool(shortfall <= _MOST_SHORTFALL)
        problem = f"the objective could fall by another {shortfall:.2g} (at most {_MOST_SHORTFALL})"
        estimates = dict(zip(model.names, modes[0].parameters.tolist(), strict=True))
        estimates |= self.held or {}
        x = np.array([list(estimates.values())])
        result: dict[str, Any] = {"converged": converged, "problems": [problem] * (not converged)}
        result["estimates"] = estimates
        if self.francis:
            result["francis"] = francis_factors(model, x)
        if self.trajectories_only:
            for key, (series,) in model.trajectories(x).items():
                years = model.graph.model.coords[model.graph.outputs[key].dims[0]]
                result[key] = _by_year(years, [series.reshape(len(years), -1).sum(1)])
            return result
        results = self._results(model, density)
        best = results.modes(density, modes[:1]).isel(mode=0)
        result |= _mode_figures(best) | self._at_mode(model, results, x[0])
        result["sd"] = dict(zip(model.names, map(number, best.estimates_sd.values), strict=True))
        if self.truth is not None:
            result |= _against_truth(model, self.truth, None)
        return result

    def _at_mode(self, model: Compiled, results: Results, x: np.ndarray) -> dict[str, Any]:
        estimates = dict(zip(model.names, x.tolist(), strict=True)) | (self.held or {})
        if self.truth is not None:
            return {"estimates": estimates}  # `results` would give the real data's objective
        parts: dict[str, float] = {}
        series: dict[str, float] = {}
        for name, terms in results.forward(x[None])[0].items():
            part = model.graph.part_of(name)
            parts[part] = parts.get(part, 0.0) - float(terms.sum())
            if data := model.graph.observations.get(name):
                for own, term in zip(data.series, terms[0].tolist(), strict=True):
                    series[f"{part}: {own}"] = series.get(f"{part}: {own}", 0.0) - term
        objective = {"total": sum(parts.values()), **parts}
        return {"estimates": estimates, "objective": objective, "series": series}


def posterior_figures(tree: xr.DataTree, assessment: Assessment) -> dict[str, Any]:
    """Give a run's medians and 90% intervals, its ABC and its verdict."""
    posterior, verdict = tree["posterior"].to_dataset(), recorded(tree, "diagnostics")
    summary = summarise(tree, assessment)

    def quantiles(name: str) -> np.ndarray:
        draws = posterior[name].sum("sex") if "sex" in posterior[name].dims else posterior[name]
        return np.quantile(draws.values, [0.5, 0.05, 0.95], axis=(0, 1))

    return {
        "converged": verdict["converged"],
        "problems": verdict["problems"],
        **{key: _figure(quantiles(key)) for key in FIGURES if key in posterior},
        **{
            key: _by_year(posterior[posterior[key].dims[2]].values, quantiles(key))
            for key in TRAJECTORIES
            if key in posterior
        },
        "ofl_mcse": summary["ofl"]["mcse"],
        "abc": {key: summary["abc"][key] for key in ("maximum", "buffered")},
    }


def _mode_figures(best: xr.Dataset) -> dict[str, Any]:
    """Give estimates with 90% intervals, by the delta method on the log scale."""

    def interval(name: str) -> list[np.ndarray]:
        x, sd = best[name].values, best[f"{name}_sd"].values
        with np.errstate(all="ignore"):
            return [x, *(x * np.exp(z * sd / x) for z in (-_Z90, _Z90))]

    figures: dict[str, Any] = {key: _figure(interval(key)) for key in FIGURES if key in best}
    if "mmb" in best:
        figures["mmb"] = _by_year(best.year.values, interval("mmb"))
    return figures


def _figure(values: Any) -> dict[str, float | None]:
    return NO_FIGURE | dict(zip(NO_FIGURE, map(number, values), strict=False))


def _by_year(years: Any, values: Any) -> dict[str, dict[str, float | None]]:
    return {str(year): _figure(x) for year, x in zip(years, np.transpose(values), strict=True)}


def _against_truth(
    model: Compiled, truth: list[float], posterior: xr.Dataset | None
) -> dict[str, Any]:
    """Give the true figures and, from a posterior, the share of draws below each."""
    true = model.results.at_points(np.array([truth])).isel(sample=0)
    years = [str(year) for year in true.year.values]
    result: dict[str, Any] = {
        "truth": {key: number(true[key]) for key in FIGURES}
        | {"mmb": dict(zip(years, map(number, true.mmb.values), strict=True))}
    }
    if posterior is not None:

        def rank(key: str) -> Any:
            # Ties count half: a figure can be the same in many draws, as an OFL of zero is.
            below = 0.5 + 0.5 * np.sign(true[key].values - posterior[key].values)
            return below.mean((0, 1)).tolist()

        result["ranks"] = {key: rank(key) for key in FIGURES}
        result["ranks"]["mmb"] = dict(zip(years, rank("mmb"), strict=True))
    return result
