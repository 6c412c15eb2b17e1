"""One fit of a batch, reduced to the figures that the analyses compare."""

import json
import time
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr
from scipy.special import ndtri

from bayescrab.advice.reference_points import ReferencePoints
from bayescrab.analyses.batch import Estimate, Fit, Outcome
from bayescrab.analyses.compiled import TRAJECTORIES, Compiled, compiled, identity_of
from bayescrab.inference.density import Density
from bayescrab.inference.holding import Holding, starting_at
from bayescrab.inference.laplace import Gaussian, Optimum
from bayescrab.inference.marginal import (
    as_mode,
    best_optimum,
    hyperparameters,
    is_integrated,
    refined,
)
from bayescrab.inference.schedule import Settings
from bayescrab.progress import Progress
from bayescrab.run.posterior import sample_posterior
from bayescrab.run.records import recorded
from bayescrab.run.results import Results
from bayescrab.run.summary import number, summarise
from bayescrab.spec.assessment import Assessment

FIGURES = ("ofl", "bmsy", "status")
NO_FIGURE = Estimate(estimate=None, q05=None, q95=None)
Z90 = float(ndtri(0.95))
MOST_SHORTFALL = 0.01  # of the objective, still to be gained at a converged mode
DELTA = 1e-3  # the step for derivatives of derived figures, in posterior SDs


@dataclass(frozen=True)
class Refit:
    """Parameters are given by name, on the scale on which they are estimated."""

    assessment: Assessment
    method: str
    settings: Settings
    start: dict[str, float] = field(default_factory=dict)
    held: dict[str, float] | None = None  # an empty table shares the compilation of a full one
    metric: Gaussian | None = None  # of the fit that gave `start`
    trajectories_only: bool = False  # at a mode, skip the objective, intervals and advice

    def after(self, base: Outcome) -> Self:
        """Start from the mode and metric of a fit of the same graph."""
        start = base.result["estimates"]
        return replace(self, settings=warm(self.settings), start=start, metric=base.metric)

    def identity(self) -> str:
        given = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        given |= {"assessment": identity_of(self.assessment), "settings": dict(self.settings)}
        return json.dumps(given | {"metric": self.metric is not None}, default=np.ndarray.tolist)

    def __call__(self) -> Outcome:
        model = compiled(self.assessment)
        density = starting_at(self._density(model), self.start)
        if self.held:
            assert isinstance(density, Holding)
            density = density.holding(self.held)
        if self.method == "mode":
            return self._optimise(model, density)
        return self._sample(model, density)

    def _density(self, model: Compiled) -> Density:
        integrated = self.method == "mode" and hyperparameters(model.graph)
        return (
            model.holding if self.held is not None or self.metric or integrated else model.density
        )

    def _sample(self, model: Compiled, density: Density) -> Outcome:
        results = _HeldResults(model.results, density) if self.held else model.results
        modes = None
        if self.metric and self.settings.starts == 1 and is_integrated(density):
            assert isinstance(density, Holding)
            modes = [as_mode(density, self._optimum(model, density))]
        tree = sample_posterior(
            density, results, self.settings, Progress(False), time.perf_counter(), modes=modes
        )
        tree.attrs["assessment"] = self.assessment.model_dump_json(exclude_none=True)
        x = _seen(density, tree["modes"].dataset["parameters"].isel(mode=0).values)
        result = posterior_figures(tree, self.assessment) | _objective(model, x)
        result["estimates"] = dict(zip(model.names, x.tolist(), strict=True))
        # With held parameters, the tree is not a run of the assessment that it names.
        return Outcome(result, tree if self.held is None else None)

    def _optimum(self, model: Compiled, density: Density) -> Optimum:
        if self.metric and self.settings.starts == 1:
            assert isinstance(density, Holding)
            found = refined(density, self.metric)
            if np.isfinite(found.objective) and found.shortfall <= MOST_SHORTFALL:
                return found
        return best_optimum(density, self.settings.starts, self.settings.seed)

    def _optimise(self, model: Compiled, density: Density) -> Outcome:
        found = self._optimum(model, density)
        x, shortfall, problems = found.mode.mean, found.shortfall, []
        if not shortfall <= MOST_SHORTFALL:
            problems.append(
                f"the objective could fall by another {shortfall:.2g} (at most {MOST_SHORTFALL})"
            )
        result = Fit(
            converged=not problems,
            problems=problems,
            estimates=dict(zip(model.names, x.tolist(), strict=True)),
            integrated=is_integrated(density),
        )
        if self.trajectories_only:
            return Outcome(result | _trajectories(model, x))
        if not self.held:
            model.results.require_fitted_catches(x)
        result |= _delta_method(model, found.mode) | _objective(model, x)
        result["log_mass"] = found.log_mass
        return Outcome(result, metric=found.bulk)


def warm(settings: Settings) -> Settings:
    """Search once, from an earlier fit's estimates, unless the user gave a number of starts."""
    return settings.model_copy(update={"starts": settings.starts or 1})


def for_modes(settings: Settings) -> Settings:
    """Leave out the sampler's settings, so that a kept mode serves whatever they are."""
    return Settings(seed=settings.seed, starts=settings.starts)


def _seen(density: Density, parameters: np.ndarray) -> np.ndarray:
    return density.seen(parameters) if isinstance(density, Holding) else parameters


class _HeldResults(Results):
    """The results of a density that holds some parameters, from the compiled code of `free`."""

    def __init__(self, free: Results, density: Density) -> None:
        self.graph, self.names, self._free, self._density = free.graph, free.names, free, density

    @cached_property
    def reference_points(self) -> ReferencePoints:
        return lambda parameters: self._free.reference_points(_seen(self._density, parameters))

    def require_fitted_catches(self, mode: np.ndarray) -> None:
        """Let a held value miss the catches: that is part of what a profile shows."""

    def forward(self, parameters: np.ndarray) -> tuple[dict[str, np.ndarray], xr.Dataset]:
        return self._free.forward(_seen(self._density, parameters))


def posterior_figures(tree: xr.DataTree, assessment: Assessment) -> Fit:
    """Give a run's medians and 90% intervals, its ABC and its verdict."""
    posterior, verdict = tree["posterior"].to_dataset(), recorded(tree, "diagnostics")
    summary = summarise(tree, assessment)
    figures: dict[str, Any] = {}
    for key in (key for key in (*FIGURES, *TRAJECTORIES) if key in posterior):
        draws = posterior[key].sum("sex") if "sex" in posterior[key].dims else posterior[key]
        quantiles = draws.quantile([0.5, 0.05, 0.95], ("chain", "draw"), skipna=False)
        if key in FIGURES:
            figures[key] = _estimate(*quantiles.values)
        else:
            figures[key] = _by_year(quantiles[quantiles.dims[1]].values, *quantiles.values)
    return Fit(
        converged=verdict["converged"],
        problems=verdict["problems"],
        **figures,  # type: ignore[typeddict-item]
        ofl_mcse=summary["ofl"]["mcse"],
        abc={key: summary["abc"][key] for key in ("maximum", "buffered")},
    )


def _delta_method(model: Compiled, mode: Gaussian) -> Fit:
    """Give lognormal intervals, and the parameters' SDs."""
    parameters = np.vstack([mode.mean, mode.mean + DELTA * mode.steps])
    points = model.results.at_points(parameters)

    def sd(values: np.ndarray) -> np.ndarray:
        return np.linalg.norm(values[1:] - values[0], axis=0) / DELTA

    def interval(key: str) -> list[np.ndarray]:
        values = points[key].values
        with np.errstate(all="ignore"):
            factor = np.exp(Z90 * sd(values) / values[0])
            return [values[0], values[0] / factor, values[0] * factor]

    figures: Any = {key: _estimate(*interval(key)) for key in FIGURES if key in points}
    if "mmb" in points:
        figures["mmb"] = _by_year(points.year.values, *interval("mmb"))
    sds = sd(model.results.natural(parameters))
    return figures | Fit(sd=dict(zip(model.names, map(number, sds), strict=True)))


def _trajectories(model: Compiled, x: np.ndarray) -> Fit:
    figures: Any = {}
    for key, (series,) in model.trajectories(x[None]).items():
        years = model.graph.model.coords[model.graph.outputs[key].dims[0]]
        figures[key] = _by_year(years, series.reshape(len(years), -1).sum(1))
    return figures


def _objective(model: Compiled, x: np.ndarray) -> Fit:
    """Give the real data's objective, by part and by series."""
    parts: dict[str, float] = {}
    series: dict[str, float] = {}
    for name, terms in model.results.forward(x[None])[0].items():
        part = model.graph.part_of(name)
        parts[part] = parts.get(part, 0.0) - float(terms.sum())
        if data := model.graph.observations.get(name):
            for own, term in zip(data.series, terms[0].tolist(), strict=True):
                series[f"{part}: {own}"] = series.get(f"{part}: {own}", 0.0) - term
    return Fit(objective={"total": sum(parts.values()), **parts}, series=series)


def _estimate(value: Any, low: Any = None, high: Any = None) -> Estimate:
    return Estimate(estimate=number(value), q05=number(low), q95=number(high))


def _by_year(years: Any, *columns: np.ndarray) -> dict[str, Estimate]:
    return {str(year): _estimate(*row) for year, *row in zip(years, *columns, strict=True)}
