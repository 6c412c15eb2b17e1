"""A fit's tests of itself, by warm refits to the mode.

Data simulated from the mode and refitted give the errors of the OFL. The same data give the null
distribution of a Hausman test: how far the OFL moves, by chance, when a series is set aside.
Estimated variances stay at their marginal mode.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr
from scipy.special import stdtr

from bayescrab.analyses.area_modes import of_area
from bayescrab.analyses.batch import Batch, Fit, Outcome
from bayescrab.analyses.compiled import Compiled, compiled, identity_of
from bayescrab.analyses.refit import delta_method, for_modes, unidentified
from bayescrab.analyses.simulated_data import generators_for, own_data
from bayescrab.inference.modes.finding import find_modes
from bayescrab.inference.modes.laplace import Mode, hyperparameters, mode_near
from bayescrab.inference.modes.warm_start import WarmStart
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.settings import Settings
from bayescrab.inference.threads import in_threads, serial_algebra
from bayescrab.run.self_test import REPLICATES, SET_ASIDE, described, in_area
from bayescrab.spec.areas import areas_of
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.simple import Simple
from bayescrab.spec.sources import Source, sources

MOST_REPLICATES, NULL_REPLICATES = 200, 24
MATERIAL = 0.1  # a smaller change in the log of the OFL is no conflict, however sure
_FALSE_ALARMS = 0.02  # over all the series, were the null normal; its tails are longer
_DRAWS_EACH = 20  # of a run, for each replicate, so that a short trial run stays short
_PARTS = {"indices": "index", "compositions": "size"}


def replicates_for(draws: int) -> int:
    return int(np.clip(draws // _DRAWS_EACH, NULL_REPLICATES, MOST_REPLICATES))


@serial_algebra()
def self_test(
    model: Compiled, posterior: Posterior, mode: Mode, seed: int, replicates: int
) -> dict[str, xr.Dataset]:
    """Give the groups that `run.self_test` reads. The data sets are those of `simulate`."""
    graph, a = model.graph, model.graph.assessment
    # An average catch does not depend on the surveys, and a user's own data cannot be simulated.
    if graph.added_data or not graph.observations or (isinstance(a, Simple) and a.advice.tier == 5):
        return {}
    variances = {model.names[i]: mode.parameters[i] for i in hyperparameters(posterior)}
    posterior, truths = posterior.holding(variances), np.tile(mode.parameters, (replicates, 1))
    data = own_data(model, truths, generators_for(seed, replicates))
    simulated = [posterior.observing(own) for own in data]
    group = _refitted(model, simulated, mode)
    groups = {REPLICATES: group}
    if listed := sources(a):
        null = simulated[:NULL_REPLICATES], group.ofl.values[:NULL_REPLICATES]
        groups[SET_ASIDE] = _set_aside(model, posterior, mode, listed, *null)
    own = graph.parameters.own_count  # an extension's variables are saved by name alone
    return {name: group.isel(parameter=slice(own)) for name, group in groups.items()}


def _refitted(model: Compiled, posteriors: Sequence[Posterior], mode: Mode) -> xr.Dataset:
    start = WarmStart.near(posteriors[0], mode.with_jacobian)
    parameters, converged = map(np.array, zip(*in_threads(start.optimum, posteriors), strict=True))
    return xr.Dataset(
        {
            "parameters": (("replicate", "parameter"), parameters),
            "ofl": ("replicate", model.results.reference_points(parameters).ofl.values),
            "converged": ("replicate", converged),
        },
        {"replicate": 1 + np.arange(len(posteriors)), "parameter": model.names},
    )


def _set_aside(
    model: Compiled,
    posterior: Posterior,
    mode: Mode,
    listed: list[Source],
    simulated: Sequence[Posterior],
    simulated_ofl: np.ndarray,
) -> xr.Dataset:
    rows = [_rows_without(model, source) for source in listed]
    modes = in_threads(lambda own: mode_near(posterior.counting(own), mode.with_jacobian), rows)
    parameters = np.array([x.parameters for x in (mode, *modes)])
    points = model.results.reference_points(parameters)
    whole, *ofls = points.ofl.values
    floor = 0.01 * max(whole, np.nanmean(simulated_ofl)) or 1.0  # an OFL can be 0

    def move(after: np.ndarray, before: np.ndarray) -> np.ndarray:
        return np.log((after + floor) / (before + floor))

    chances, identified = np.full(len(listed), np.nan), np.ones(len(listed), bool)
    moves = move(np.array(ofls), whole)
    material = np.flatnonzero(np.abs(moves) > MATERIAL)
    base = delta_method(model, mode.optimum) if len(material) else Fit()
    for n in material:
        without = _refitted(model, [own.counting(rows[n]) for own in simulated], mode)
        chances[n] = chance_of(moves[n], move(without.ofl.values, simulated_ofl))
        identified[n] = not unidentified(delta_method(model, modes[n].optimum), base)
    return xr.Dataset(
        {
            "parameters": (("series", "parameter"), parameters[1:]),
            "ofl": ("series", ofls),
            "p": ("series", chances),
            "in_conflict": ("series", chances < _FALSE_ALARMS / len(listed)),
            "identified": ("series", identified),
        },
        {"series": [source.name for source in listed], "parameter": model.names},
    )


def chance_of(move: float, null: np.ndarray) -> float:
    """Give the two-sided p of one more value, beside a sample from a normal distribution."""
    if len(null := null[np.isfinite(null)]) < 3:
        return np.nan
    sd = max(null.std(ddof=1) * np.sqrt(1 + 1 / len(null)), 1e-9)
    return float(2 * stdtr(len(null) - 1, -abs(move - null.mean()) / sd))


def _rows_without(model: Compiled, source: Source) -> dict[str, np.ndarray]:
    return {
        kind: 1.0 * ~np.isin(data.series, source.series)
        for kind, data in model.graph.observations.items()
        if data.part == _PARTS[source.table]
    }


@dataclass(frozen=True)
class SelfTest:
    """The tests as a job, for a model that has not been sampled. It may `start` at its mode."""

    assessment: Assessment
    settings: Settings
    start: Mapping[str, float] = field(default_factory=dict)
    replicates: int = NULL_REPLICATES

    def identity(self) -> str:
        settings = [dict(self.settings), self.start, self.replicates]
        return json.dumps(["self-test", identity_of(self.assessment), *settings])

    def __call__(self) -> Outcome:
        model, seed = compiled(self.assessment), self.settings.seed
        posterior = model.posterior.starting_at(self.start)
        starts = 1 if self.start else self.settings.starts
        mode = find_modes(posterior, starts, seed, repeat=False)[0]
        groups = self_test(model, posterior, mode, seed, self.replicates)
        truth = float(model.results.reference_points(mode.parameters[None]).ofl[0])
        refits = groups[REPLICATES].ofl.values if groups else np.empty(0)
        return Outcome(
            Fit(
                converged=True,
                problems=[],
                conflict=described(groups.get(SET_ASIDE), truth),
                true_ofl=truth,
                refitted_ofl=[float(x) if np.isfinite(x) else None for x in refits],
            )
        )


def self_tests(
    batch: Batch,
    assessment: Assessment,
    settings: Settings,
    estimates: Mapping[str, float],
    replicates: int = NULL_REPLICATES,
) -> dict[str, Fit]:
    """Test each area. `estimates` are the mode's if it is known, by the stock's own keys."""
    tests = {}
    for area, model in areas_of(assessment).items():
        job = SelfTest(model, for_modes(settings), of_area(estimates, area), replicates)
        name = in_area(area, "self-test")
        tests[area] = batch.run_essential(name, job, f"the {name}").result
    return tests


def conflicting(tests: Mapping[str, Fit]) -> list[str]:
    """Name the series in conflict, as a run's summary does."""
    return [in_area(area, x) for area, test in tests.items() for x in test["conflict"]["series"]]
