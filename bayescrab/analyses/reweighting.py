"""Francis's (2011) weights for size compositions: his method TA1.8, on mean size."""

import math
from dataclasses import replace
from typing import TypedDict

import numpy as np

from bayescrab.analyses.batch import Batch, Estimate, Findings
from bayescrab.analyses.compiled import Compiled, compiled
from bayescrab.analyses.edits import freed
from bayescrab.analyses.refit import NO_FIGURE, Refit
from bayescrab.errors import InputError
from bayescrab.inference.settings import Settings
from bayescrab.review.fit_statistics import mean_size_residuals, sdnr
from bayescrab.review.series import Series
from bayescrab.run.summary import number
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.data import Composition

_SETTLED = 0.02  # reweighting stops when no sample size would change by more than this share
_FEWEST_YEARS = 3  # for a variance of mean-size residuals
_WIDE = 50.0  # half the range over which a log dispersion is freed


class Iteration(TypedDict):
    iteration: int
    multipliers: dict[str, float]  # of each series' sample sizes
    factors: dict[str, float]  # what its residuals ask the multiplier to be times
    converged: bool
    ofl: Estimate
    bmsy: Estimate
    status: Estimate


class Reweighting:
    """Making one checks the request, and fits nothing."""

    def __init__(self, assessment: SizeStructured, iterations: int) -> None:
        if iterations < 1:
            raise InputError(f"iterations: found {iterations}, expected at least 1")
        self.iterations = iterations
        self.series: dict[str, Composition] = {}
        self.warnings: list[str] = []
        for name, series in assessment.compositions.items():
            if series.joined_to or not series.weight:
                continue
            if reason := _why_left_alone(series):
                self.warnings.append(f"{name} is left alone: {reason}")
            else:
                self.series[name] = series
        if not self.series:
            found = "; ".join(self.warnings) or "found no size compositions"
            raise InputError(f"{assessment.name}: nothing to reweight ({found})")
        # exp(log_dispersion) multiplies sample sizes too, and can be held without compiling again.
        dispersions = [series.log_dispersion for series in self.series.values()]
        self.variable = freed(
            assessment, [(d, (d.value - _WIDE, d.value + _WIDE)) for d in dispersions]
        )

    def run(self, batch: Batch, settings: Settings) -> Findings:
        job, model = Refit(self.variable, "mode", settings), compiled(self.variable)
        changes = dict.fromkeys(self.series, 1.0)
        rows: list[Iteration] = []
        for count in range(self.iterations + 1):
            held = {
                f"compositions.{name}.log_dispersion": s.log_dispersion.value
                + math.log(changes[name])
                for name, s in self.series.items()
            }
            outcome = batch.run_essential(
                f"iteration-{count}", replace(job, held=held), f"iteration {count}"
            )
            fit = outcome.result
            francis = francis_factors(model, model.vector(fit["estimates"])[None])
            factors = {name: francis[name] or 1.0 for name in self.series}
            multipliers = {n: s.sample_size_multiplier * changes[n] for n, s in self.series.items()}
            rows.append(
                Iteration(
                    iteration=count,
                    multipliers=multipliers,
                    factors=factors,
                    converged=fit["converged"],
                    ofl=fit["ofl"],
                    bmsy=fit.get("bmsy", NO_FIGURE),
                    status=fit.get("status", NO_FIGURE),
                )
            )
            if all(abs(math.log(factor)) < _SETTLED for factor in factors.values()):
                break
            changes = {name: changes[name] * factors[name] for name in self.series}
            if count == 0:
                job = job.after(outcome)
        else:
            batch.problems["weights"] = [
                f"still changing by over {_SETTLED:.0%} in iteration {self.iterations}"
            ]
        keys = {name: f'"{name}"' if "." in name else name for name in multipliers}
        overrides = {
            f"compositions.{keys[name]}.sample_size_multiplier": x
            for name, x in multipliers.items()
        }
        return Findings({"iterations": rows, "overrides": overrides}, self.warnings)


def _why_left_alone(series: Composition) -> str | None:
    by_sample_size = series.likelihood in ("multinomial", "multinomial_relative", "robust")
    if not by_sample_size or series.log_dispersion.estimated:
        return "it has a dispersion of its own"
    if len(series.rows) < _FEWEST_YEARS:
        return f"it has fewer than {_FEWEST_YEARS} years"
    if series.log_dispersion.scale == "log":
        return 'its log_dispersion has scale = "log"'
    return None


def francis_factors(model: Compiled, parameters: np.ndarray) -> dict[str, float | None]:
    """Give, at parameters (1, parameter), what each composition's sample sizes should be times.

    Joined series share their sample sizes, so their residuals are pooled.
    """
    factors, sizes = {}, np.array(model.graph.model.coords["size"])
    for variable, (expected, spread, _) in model.predictions(parameters).items():
        data = model.graph.observations[variable]
        for name in dict.fromkeys(data.series if data.part == "size" else []):
            rows = np.flatnonzero(np.array(data.series) == name)
            assert data.members is not None and data.sample_size is not None
            series = Series(
                part=data.part,
                name=name,
                likelihood=data.likelihood,
                years=np.array(data.years)[rows],
                labels=rows,
                observed=data.observed[rows],
                weight=data.weight[rows],
                expected=expected[:, rows],
                spread=spread[:, rows] * data.weight[rows],  # a weight acts as a sample size does
                replicated=np.empty(0),
                sample_size=data.sample_size[rows],
                members=data.members[rows[0]],
                sizes=sizes,
            )
            residuals = [mean_size_residuals(series, columns) for _, columns in series.columns()]
            factors[name] = number(1 / (sdnr(np.concatenate(residuals)) ** 2 or np.nan))
    return factors
