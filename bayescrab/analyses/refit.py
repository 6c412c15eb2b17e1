"""One fit of a batch, reduced to the figures that the analyses compare."""

import json
import time
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from scipy.special import ndtri

from bayescrab.analyses.batch import Estimate, Fit, Outcome
from bayescrab.analyses.compiled import TRAJECTORIES, Compiled, compiled, identity_of
from bayescrab.inference.modes.finding import find_modes, found_once
from bayescrab.inference.modes.laplace import Mode, hyperparameters, mode_near
from bayescrab.inference.modes.optimise import Gaussian
from bayescrab.inference.modes.warm_start import MOST_DECREMENT
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.settings import Settings
from bayescrab.progress import Progress
from bayescrab.run.fitting import sample_posterior
from bayescrab.run.records import recorded
from bayescrab.run.summary import number, summarise
from bayescrab.spec.assessment import Assessment

FIGURES = ("ofl", "bmsy", "status")
NO_FIGURE = Estimate(estimate=None, q05=None, q95=None)
Z90 = float(ndtri(0.95))
_VAGUE, _INFLATED = 2.0, 2.5  # factors; see `unidentified`
_STEEP = 3.0  # the ratio of an OFL's upper limit to it, beyond which it is far from lognormal
DELTA = 1e-3  # the step for derivatives of derived figures, in posterior SDs


@dataclass(frozen=True)
class Refit:
    """Parameters are given by name, on the scale on which they are estimated."""

    assessment: Assessment
    method: str
    settings: Settings
    start: dict[str, float] = field(default_factory=dict)
    held: dict[str, float] = field(default_factory=dict)
    metric: Gaussian | None = None  # of the fit that gave `start`
    weighed: bool = True  # a warm refit to the mode gives its mass, and a metric of its own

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
        posterior = self._posterior(model).starting_at(self.start).holding(self.held)
        return self._outcome(model, posterior, self._modes(model, posterior))

    def _outcome(self, model: Compiled, posterior: Posterior, modes: list[Mode]) -> Outcome:
        if self.method != "mode":
            return self._sample(model, posterior, modes)
        result = found(posterior, modes) | self._figures(model, modes[0])
        return Outcome(result, metric=modes[0].with_jacobian if self.weighed else None)

    def _posterior(self, model: Compiled) -> Posterior:
        return model.posterior

    def _modes(self, model: Compiled, posterior: Posterior) -> list[Mode]:
        if self.metric and self.settings.starts == 1:
            near = mode_near(posterior, self.metric, self.weighed or self.method != "mode")
            if np.isfinite(near.objective) and near.decrement <= MOST_DECREMENT:
                return [near]
        starts, seed = self.settings.starts, self.settings.seed
        return find_modes(posterior, starts, seed, repeat=self.method == "mode")

    def _figures(self, model: Compiled, mode: Mode) -> Fit:
        if not self.held:  # a held value may miss them: a profile shows that
            model.results.require_fitted_catches(mode.parameters)
        figures = delta_method(model, mode.optimum) | _objective(model, mode.parameters)
        return figures | Fit(log_mass=mode.log_mass)

    def _sample(self, model: Compiled, posterior: Posterior, modes: list[Mode]) -> Outcome:
        began = time.perf_counter()
        tree, _ = sample_posterior(
            posterior, model.results, self.settings, Progress(False), began, modes=modes
        )
        tree.attrs["assessment"] = self.assessment.model_dump_json(exclude_none=True)
        x = tree["modes"].dataset["parameters"].isel(mode=0).values
        result = posterior_figures(tree, self.assessment) | _objective(model, x)
        result["estimates"] = dict(zip(model.names, x.tolist(), strict=True))
        # With held parameters, the tree is not a run of the assessment that it names.
        return Outcome(result, None if self.held else tree)


def found(posterior: Posterior, modes: list[Mode]) -> Fit:
    """Give the best mode's estimates, and say whether it can be trusted to be that."""
    best, problems = modes[0], []
    if not best.decrement <= MOST_DECREMENT:
        problems.append(
            f"the objective could fall by another {best.decrement:.2g} (at most {MOST_DECREMENT})"
        )
    if found_once(modes):
        problems.append(f"the best of {len(modes)} modes was not found repeatedly; use more starts")
    return Fit(
        converged=not problems,
        problems=problems,
        estimates=dict(zip(posterior.names, best.parameters.tolist(), strict=True)),
        integrated=bool(hyperparameters(posterior)),
    )


def warm(settings: Settings) -> Settings:
    """Search once, from an earlier fit's estimates, unless the user gave a number of starts."""
    return settings.model_copy(update={"starts": settings.starts or 1})


def for_modes(settings: Settings) -> Settings:
    """Leave out the sampler's settings, so that a kept mode serves whatever they are."""
    return Settings(seed=settings.seed, starts=settings.starts)


def posterior_figures(tree: xr.DataTree, assessment: Assessment) -> Fit:
    """Give a run's medians and 90% intervals, its ABC and its verdict."""
    posterior, verdict = tree["posterior"].to_dataset(), recorded(tree, "diagnostics")
    summary = summarise(tree, assessment)
    figures: dict[str, Any] = {}
    for key in (key for key in (*FIGURES, *TRAJECTORIES) if key in posterior):
        draws = posterior[key].sum("sex") if "sex" in posterior[key].dims else posterior[key]
        quantiles = draws.quantile([0.5, 0.05, 0.95], ("chain", "draw"), skipna=False)
        if key in FIGURES:
            figures[key] = estimate(*quantiles.values)
        else:
            figures[key] = by_year(quantiles[quantiles.dims[1]].values, *quantiles.values)
    return Fit(
        converged=verdict["converged"],
        problems=verdict["problems"],
        **figures,  # type: ignore[typeddict-item]
        ofl_mcse=summary["ofl"]["mcse"],
        abc={key: summary["abc"][key] for key in ("maximum", "buffered")},
    )


def delta_method(model: Compiled, mode: Gaussian) -> Fit:
    """Give lognormal intervals, and the parameters' SDs."""
    parameters = nearby(mode)
    points = model.results.reference_points(parameters)
    outputs = model.results.forward(parameters)[1]

    figures: Any = {k: estimate(*interval(points[k].values)) for k in FIGURES if k in points}
    if (figures["ofl"]["q95"] or np.inf) > _STEEP * points.ofl[0] > 0:
        figures["ofl"] = _through_the_rule(model, mode, points.ofl.values)
    if "mmb" in outputs:
        figures["mmb"] = by_year(outputs.year.values, *interval(outputs.mmb.values))
    sds = _sd(model.graph.natural(parameters))
    return figures | Fit(sd=dict(zip(model.names, map(number, sds), strict=True)))


def _through_the_rule(model: Compiled, mode: Gaussian, ofl: np.ndarray) -> Estimate:
    """Take the OFL at the 90% limits of the direction in which it changes fastest.

    Near a closure its slope says little, and in the band just above beta it is all but infinite.
    """
    slopes = np.nan_to_num(ofl[1:] - ofl[0])
    step = Z90 * slopes @ mode.steps / (np.linalg.norm(slopes) or 1)
    ends = np.array([model.posterior.inside(mode.mean + x) for x in (-step, step)])
    low, high = model.results.reference_points(ends).ofl.values
    return estimate(ofl[0], np.minimum(low, ofl[0]), np.maximum(high, ofl[0]))


def nearby(mode: Gaussian) -> np.ndarray:
    """Give the mode and a point a little way along each of its axes (sample, parameter)."""
    return np.vstack([mode.mean, mode.mean + DELTA * mode.steps])


def _sd(values: np.ndarray) -> np.ndarray:
    return np.linalg.norm(values[1:] - values[0], axis=0) / DELTA


def interval(values: np.ndarray) -> list[np.ndarray]:
    """Give a figure and its lognormal 90% limits, from its values at the points `nearby`."""
    with np.errstate(all="ignore"):
        factor = np.exp(Z90 * _sd(values) / values[0])
        return [values[0], values[0] / factor, values[0] * factor]


def lognormal(figure: Estimate, count: int = 2000) -> np.ndarray:
    """Give evenly spaced quantiles of a mode's figure: a lognormal on each side of it."""
    if (value := figure["estimate"]) is None:
        return np.full(count, np.nan)
    z = ndtri((np.arange(count) + 0.5) / count) / Z90
    low, high = (
        1.0 if x is None or not value else x / value for x in (figure["q05"], figure["q95"])
    )
    return value * np.where(z < 0, low, high) ** np.abs(z)


def shuffled(quantiles: np.ndarray, seed: int = 0) -> np.ndarray:
    """Make quantiles stand in for draws (chain, draw). Those of two seeds are independent."""
    return np.random.default_rng(seed).permutation(quantiles)[None]


def unidentified(fit: Fit, base: Fit) -> str | None:
    """Say why a changed model no longer sets the stock's scale, if so. `base` is the unchanged."""
    if not (fit.get("mmb") and base.get("mmb")):
        return None
    figures = {
        "B_MSY": [[x.get("bmsy", NO_FIGURE)] for x in (fit, base)],
        "MMB": [list(x["mmb"].values()) for x in (fit, base)],
    }
    means = [np.mean([x["estimate"] or 0 for x in own]) for own in figures["MMB"]]
    for name, (own, theirs) in figures.items():
        if (factor := _known_to(own)) > _known_to(theirs) ** 2:  # twice the base's SD of its log
            if factor > _VAGUE:
                return f"its {name} is known only to a factor of {factor:,.1f}"
            if means[0] > _INFLATED * means[1]:
                return (
                    f"its mean MMB is {means[0] / means[1]:,.1f} times the base's, and far vaguer"
                )
    return None


def _known_to(figures: list[Estimate]) -> float:
    """Give the median ratio of some figures' upper limits to them."""
    return float(
        np.median([x["q95"] / x["estimate"] if x["q95"] and x["estimate"] else 1 for x in figures])
    )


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


def estimate(value: Any, low: Any = None, high: Any = None) -> Estimate:
    return Estimate(estimate=number(value), q05=number(low), q95=number(high))


def by_year(years: Any, *columns: np.ndarray) -> dict[str, Estimate]:
    return {str(year): estimate(*row) for year, *row in zip(years, *columns, strict=True)}
