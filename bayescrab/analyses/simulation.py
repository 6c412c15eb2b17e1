"""Simulation tests: a model refitted to data drawn from a known truth."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from bayescrab.advice.abc import abc
from bayescrab.advice.mixture import chance_below
from bayescrab.analyses.batch import Advised, Batch, Estimate, Findings, Fit, Outcome, State
from bayescrab.analyses.calibration import (
    Recovered,
    calibration,
    performance,
    pstar_performance,
)
from bayescrab.analyses.compiled import Compiled, compiled
from bayescrab.analyses.refit import FIGURES, Refit, delta_method, for_modes, lognormal, shuffled
from bayescrab.analyses.simulated_data import Data, Simulator, generators_for
from bayescrab.errors import InputError
from bayescrab.inference.compile.graphs import over_draws
from bayescrab.inference.modes.laplace import Mode
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.settings import Settings
from bayescrab.run.summary import number
from bayescrab.spec.assessment import Assessment

RECRUITMENT = ("fitted", "redraw")
_DEVIATIONS = "recruitment.deviations"


class ReplicateRow(State):
    replicate: int
    ofl: Recovered | None
    bmsy: Recovered | None
    status: Recovered | None
    mmb: Recovered | None  # in the last year
    advised: Advised | None


@dataclass(frozen=True)
class Replicate(Refit):
    """A fit of simulated data, set beside the truth behind them."""

    data: Data = field(default_factory=dict)
    truth: dict[str, float] = field(default_factory=dict)  # `FIGURES`, mmb[year], any parameters
    with_real_data: bool = False
    weighed: bool = False

    def _posterior(self, model: Compiled) -> Posterior:
        posterior = model.with_real_data if self.with_real_data else model.posterior
        return posterior.observing(self.data)

    def _figures(self, model: Compiled, mode: Mode) -> Fit:
        return delta_method(model, mode.optimum)

    def __call__(self) -> Outcome:
        outcome = super().__call__()
        fit = outcome.result
        if outcome.tree is None:
            draws = {key: shuffled(lognormal(x)) for key, x in _estimates(fit).items()}
        else:
            draws = _by_name(outcome.tree["posterior"].to_dataset())
        # Ties count half: a figure can be the same in many draws, as an OFL of zero is.
        fit["ranks"] = {
            key: float(np.mean(0.5 + 0.5 * np.sign(true - draws[key])))
            for key, true in self.truth.items()
            if key in draws and np.isfinite(true + draws[key]).all()
        }
        if "ofl" in fit["ranks"]:
            advice, true = self.assessment.advice, self.truth["ofl"]
            limits = abc(draws["ofl"], advice)
            fit["advised"] = Advised(
                abc=float(limits["buffered"] or 0),
                true_ofl=true,
                implied_pstar=float(limits["implied_pstar"] or 0),
                pstar_at_truth=float(chance_below(draws["ofl"], true, advice.sigma_b).mean())
                if (draws["ofl"] != true).any()
                else 1.0,
            )
        # The objective and the tree are those of the real data, which were not fitted.
        fit.pop("objective", None)
        fit.pop("series", None)
        return Outcome(fit, metric=outcome.metric)


class Simulation:
    """Making one checks the request, and fits nothing."""

    def __init__(
        self,
        model: Assessment,
        truth: Assessment | None,
        replicates: int,
        recruitment: str,
        calibrate: bool,
        method: str,
    ) -> None:
        self.model, self.truth, self.method = model, truth or model, method
        self.replicates, self.recruitment, self.calibrate = replicates, recruitment, calibrate
        self._check()
        self.simulator = Simulator(compiled(self.truth), compiled(model).graph)

    def _check(self) -> None:
        if self.replicates < 1:
            raise InputError(f"replicates: found {self.replicates}, expected at least 1")
        if self.recruitment not in RECRUITMENT:
            raise InputError(
                f"recruitment: found '{self.recruitment}', expected {' or '.join(RECRUITMENT)}"
            )
        redraw = self.recruitment == "redraw"
        if redraw and not _can_redraw(compiled(self.truth)):
            raise InputError(
                f"recruitment: found 'redraw', but {self.truth.name} has no estimated recruitment "
                "deviations with a distribution to draw from; expected 'fitted'"
            )
        if self.calibrate and self.method == "mode":
            raise InputError("calibrate: not used by method 'mode'; expected method 'nuts'")
        if self.calibrate and (redraw or self.truth != self.model):
            raise InputError(
                "calibrate: draws every truth from the model's own posterior, so expected no "
                "other truth, and recruitment 'fitted'"
            )

    def run(self, batch: Batch, settings: Settings) -> Findings:
        base, parameters = self._fit_real_data(batch, settings)
        batch.progress.task("simulating data")
        generators = generators_for(settings.seed, self.replicates)
        if self.recruitment == "redraw":
            parameters = _redrawn(self.simulator.truth, parameters, generators)
        truths = self._true_figures(parameters)
        datasets = self.simulator.draw(parameters, generators)
        jobs = {}
        for n, (data, truth, rng) in enumerate(zip(datasets, truths, generators, strict=True), 1):
            own = settings.model_copy(update={"seed": int(rng.integers(2**63))})
            jobs[f"replicate-{n}"] = Replicate(
                self.model, self.method, own, data=data, truth=truth, with_real_data=self.calibrate
            ).after(base)
        if self.method == "mode" and base.result["integrated"]:
            # Simulated data can have much smaller variances than real data, so start from those.
            first = replace(jobs.pop("replicate-1"), weighed=True)
            (pilot,) = batch.run({"replicate-1": first}, "first replicate").values()
            if pilot.state()["converged"]:
                jobs = {name: job.after(pilot) for name, job in jobs.items()}
        batch.run(jobs, "replicates")
        outcomes = [batch.outcomes[f"replicate-{n + 1}"] for n in range(self.replicates)]
        figures = self._figures(outcomes, truths, list(base.result["mmb"]))
        return Findings(figures, self._warnings(outcomes))

    def _fit_real_data(self, batch: Batch, settings: Settings) -> tuple[Outcome, np.ndarray]:
        """Give the fit from which replicates start, and each one's true parameters."""

        def fit(name: str, model: Assessment, method: str) -> Outcome:
            own = for_modes(settings) if method == "mode" else settings
            job = Refit(model, method, own)
            return batch.run_essential(name, job, f"the fit of {model.name} to the real data")

        if self.truth == self.model:
            base = true = fit("base", self.model, self.method)
        else:
            true = fit("truth", self.truth, self.method)
            base = fit("base", self.model, "mode")
        model = self.simulator.truth
        if self.method == "mode":
            pool = model.vector(true.result["estimates"])[None]
        else:
            draws = true.run()["posterior"].dataset["parameters"].sel(parameter=model.names)
            pool = draws.transpose("chain", "draw", ...).values.reshape(-1, len(model.names))
            pool = np.random.default_rng([settings.seed, 4]).permutation(pool)
        return base, pool[np.arange(self.replicates) % len(pool)]

    def _true_figures(self, parameters: np.ndarray) -> list[dict[str, float]]:
        points = self.simulator.truth.results.at_points(parameters)
        named = _by_name(points if self.calibrate else points.drop_vars("parameters"))
        return [{key: float(x[n]) for key, x in named.items()} for n in range(len(parameters))]

    def _figures(
        self, outcomes: list[Outcome], truths: list[dict[str, float]], years: list[str]
    ) -> dict[str, object]:
        recovered = [_recovered(x.result, true) for x, true in zip(outcomes, truths, strict=True)]
        keys = {key: key for key in FIGURES} | {"mmb": f"mmb[{years[-1]}]"}
        rows = [
            ReplicateRow(
                replicate=n,
                **outcome.state(),
                ofl=own.get("ofl"),
                bmsy=own.get("bmsy"),
                status=own.get("status"),
                mmb=own.get(keys["mmb"]),
                advised=outcome.result.get("advised"),
            )
            for n, (outcome, own) in enumerate(zip(outcomes, recovered, strict=True), 1)
        ]

        def summary(key: str) -> object:
            return performance([own[key] for own in recovered if key in own])

        ranks = [x.result["ranks"] for x in outcomes if not x.error]
        return {
            "truth": self.truth.name,
            "recruitment": self.recruitment,
            "calibrate": self.calibrate,
            "performance": {name: summary(key) for name, key in keys.items()},
            "pstar": pstar_performance([row["advised"] for row in rows if row["advised"]]),
            "calibration": calibration(ranks) if self.calibrate and ranks else None,
            "mmb_by_year": {year: summary(f"mmb[{year}]") for year in years},
            "replicates": rows,
        }

    def _warnings(self, outcomes: list[Outcome]) -> list[str]:
        warnings = self.simulator.inexact()
        if (advised := sum("advised" in x.result for x in outcomes)) < len(outcomes):
            warnings.append(f"P* is over the {advised} of {len(outcomes)} replicates with an OFL")
        ours, theirs = (
            model.advice.model_dump(include={"tier", "basis", "reference_years", "gamma", "spr"})
            for model in (self.model, self.truth)
        )
        if differing := [key for key in ours if ours[key] != theirs[key]]:
            warnings.append(
                f"the truth has another advice.{', advice.'.join(differing)}, so its OFL is not "
                "the one that the model estimates"
            )
        return warnings


def _can_redraw(truth: Compiled) -> bool:
    listed = truth.graph.parameters
    return _DEVIATIONS in listed.processes and _DEVIATIONS in listed.groups


def _redrawn(
    truth: Compiled, parameters: np.ndarray, generators: list[np.random.Generator]
) -> np.ndarray:
    """Draw each sample's recruitment deviations afresh from its own process. F stays as it was."""
    listed = truth.graph.parameters
    process, positions = listed.processes[_DEVIATIONS], listed.groups[_DEVIATIONS]
    arguments = over_draws([listed], list(process.arguments))(parameters)
    redrawn = parameters.copy()
    for n, rng in enumerate(generators):
        redrawn[n, positions] = process.draw(rng, *(x[n] for x in arguments))
    return np.clip(redrawn, listed.lower, listed.upper)


def _by_name(points: xr.Dataset) -> dict[str, np.ndarray]:
    """Give the figures, each year's MMB and any parameters, by sample or by chain and draw."""
    named = {key: points[key].values for key in FIGURES if key in points}
    for year, values in zip(
        points.year.values, points.mmb.transpose("year", ...).values, strict=True
    ):
        named[f"mmb[{year}]"] = values
    if "parameters" in points:
        columns = points.parameters.transpose("parameter", ...).values
        named |= dict(zip(map(str, points.parameter.values), columns, strict=True))
    return named


def _estimates(fit: Fit) -> dict[str, Estimate]:
    figures: Any = fit
    yearly = {f"mmb[{year}]": x for year, x in fit.get("mmb", {}).items()}
    return {key: figures[key] for key in FIGURES if key in fit} | yearly


def _recovered(fit: Fit, truth: dict[str, float]) -> dict[str, Recovered]:
    return {
        key: Recovered(truth=number(truth[key]), **figure, rank=fit["ranks"].get(key))
        for key, figure in _estimates(fit).items()
        if key in truth
    }
