"""The user's model, refitted in every year of every loop on one compilation.

That is of the model with all future years. Their rows, priors and parameters are left out until
their time comes, as in a retrospective peel. Variances of deviations stay at today's estimates.
"""

import time
from collections.abc import Mapping

import numpy as np

from bayescrab.advice.fishing import Fishing
from bayescrab.advice.forecast import Forecast
from bayescrab.advice.reference_points import msy_points
from bayescrab.advice.state_rule import StateHarvest
from bayescrab.analyses.closed_loop.records import Records
from bayescrab.analyses.closed_loop.truth import State, same_parameters, walk_state
from bayescrab.analyses.compiled import Compiled
from bayescrab.graph.simple import SimpleGraph
from bayescrab.graph.size_structured import SizeGraph
from bayescrab.inference.compile.graphs import over_draws
from bayescrab.inference.modes.laplace import hyperparameters
from bayescrab.inference.modes.optimise import Gaussian, as_positions
from bayescrab.inference.modes.warm_start import WarmStart
from bayescrab.inference.posterior import Posterior
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.simple import RandomWalk

_F_PRECISION = 400.0  # a guess at that of a new year's log F, which its catch will set
_RECRUITS = ("recruitment.deviations", "recruitment.sex_ratio")


class Refits:
    """`mode` and `estimates` are today's fit to the real data, from which every loop starts."""

    def __init__(
        self,
        today: Compiled,
        later: Compiled,
        mode: Gaussian,
        estimates: Mapping[str, float],
        records: Records,
    ) -> None:
        self._posterior, self._records, a = later.posterior, records, today.graph.assessment
        self.count, self.unconverged, self.seconds = 0, 0, 0.0
        scalars, known = (
            later.graph.parameters.estimated,
            same_parameters(a, later.graph.assessment),
        )
        old = np.array([x.name in known for x in scalars])
        order = [today.names.index(known[x.name]) for x in scalars if x.name in known]
        self._fleets = np.array([_fleet_of(x.group) for x in scalars])
        self._years = np.array(
            [0 if x.name in known else int((x.label or "")[:4]) for x in scalars]
        )
        self._first = self._years + 1  # the first OFL year whose assessment estimates each
        variances = {today.names[i] for i in hyperparameters(today.posterior)}
        if isinstance(a, SizeStructured):
            lag = a.years[-1] - (a.recruitment.years or a.population.years)[1]
            self._first += lag * np.array([x.group in _RECRUITS for x in scalars])
            seen = a.ofl_year in today.graph.observations["index"].years if a.indices else False
            self._first -= seen * np.array([x.group.startswith("indices.") for x in scalars])
        else:  # every year of the walk is integrated out, given its variances
            variances = {name for name in today.names if name.endswith(("process_sd", "extra_cv"))}
            self._first[:] = 0
        self._variance = np.array([known.get(x.name) in variances for x in scalars])
        self._centre = np.array(
            [estimates[known[x.name]] if x.name in known else 0 for x in scalars]
        )
        self._precision = np.where(self._fleets == "", 1.0, _F_PRECISION)
        position, scale = (
            self._posterior.bounds.backward(self._centre),
            np.diag(self._precision**-0.5),
        )
        own_position, own_scale = as_positions(today.posterior, mode, [])
        position[old], scale[np.ix_(old, old)] = own_position[order], own_scale[order]
        self._starts = [WarmStart(position, scale)]
        self._closed = np.zeros((len(next(iter(records.counted.values()))), len(scalars)), bool)

    def closed(self, year: int, fleets: Mapping[str, np.ndarray]) -> None:
        """Record the loops in which each fleet did not fish, and so has no F to estimate."""
        for fleet, loops in fleets.items():
            self._closed[np.ix_(loops, (self._fleets == fleet) & (self._years == year))] = True

    def posterior(self, loop: int, year: int) -> Posterior:
        """Give what a loop's assessment maximises, for the OFL of a year."""
        posterior, records = self._posterior, self._records
        absent = (self._first > year) | self._closed[loop]
        held, parameters = absent | self._variance, posterior.graph.parameters
        counted = np.ones(len(parameters.scalars))
        counted[: len(absent)] = ~absent
        values = np.where(self._closed[loop], parameters.lower, self._centre)
        return (
            posterior.observing({kind: x[loop] for kind, x in records.observed.items()})
            .counting({kind: x[loop] for kind, x in records.counted.items()})
            .until(year - 1, counted)
            # A held parameter is given a curvature too, so that one Hessian serves every year.
            .conditioned(
                held=1.0 * held,
                values=values,
                centre=self._centre,
                precision=held * self._precision,
            )
        )

    def fit(self, year: int) -> np.ndarray:
        """Give every loop's estimates (loop, parameter), from its last ones."""
        began, loops, estimates = time.process_time(), range(len(self._closed)), []
        if len(self._starts) < len(loops):
            self._starts = [self._starts[0].moved(self.posterior(0, year), 0)[0]] * len(loops)
        for loop in loops:
            posterior = self.posterior(loop, year)
            self._starts[loop], converged = self._starts[loop].moved(posterior, 1)
            estimates.append(self._filled(self._starts[loop].parameters(posterior), posterior.held))
            self.unconverged += not converged
        self.count, self.seconds = (
            self.count + len(loops),
            self.seconds + time.process_time() - began,
        )
        return np.array(estimates)

    def _filled(self, x: np.ndarray, held: np.ndarray) -> np.ndarray:
        """Keep absent deviations out of the means that reference points take over all years."""
        for key, group in self._posterior.graph.parameters.groups.items():
            if key.endswith(("sex_ratio", "female_deviations")) and not held[group].all():
                x[np.array(group)[held[group]]] = x[group][~held[group]].mean()
        return x


def _fleet_of(group: str) -> str:
    """Name the fleet whose deviations of F these are, if they are any."""
    fleet, _, rest = group.removeprefix("fleets.").rpartition(".fishing.")
    return fleet if rest.endswith("deviations") else ""


class SizedAdvice:
    """Turns the extended model's estimates into the advice for any of its years."""

    def __init__(self, graph: SizeGraph, first_year: int, state_rule: bool) -> None:
        self._forecast, self._first_year = Forecast(graph), first_year
        rule = self._forecast.advice.state
        self._state = StateHarvest(self._forecast, rule) if rule and state_rule else None
        self._numbers = over_draws([graph.parameters], [graph.trajectory.numbers(0)])

    def __call__(self, estimates: np.ndarray, year: int, true_numbers: np.ndarray) -> State:
        forecast = self._forecast
        biology, past = forecast.prepare(estimates)
        numbers = self._numbers(estimates)[0][:, year - forecast.assessment.years[0]]
        if numbers.shape != past.numbers.shape:  # the model has no shells, and the State's rule has
            numbers = (
                numbers * true_numbers / np.maximum(true_numbers.sum(3, keepdims=True), 1e-300)
            )
        points = msy_points(forecast, biology, past)
        fishing = Fishing(forecast, biology, past, forecast.mean_recruits(past), numbers)
        fofl, bmsy = fishing.fofl(points["fmsy"], points["bmsy"]), points["bmsy"]
        tac = np.full_like(fofl, np.inf)
        if self._state:
            tac = self._state.tac(self._state.scalings(estimates), fishing, year - self._first_year)
        ofl = fishing.limited_catch(fishing.at(fofl))
        return State(ofl, fishing.status_mmb(fofl) / bmsy, bmsy, fofl == 0, tac)


class WalkAdvice:
    def __init__(self, graph: SimpleGraph) -> None:
        self._graph, outputs = (
            graph,
            [graph.outputs["survey_biomass"].value, *graph.for_advice.values()],
        )
        self._compute = over_draws([graph.parameters], outputs)

    def __call__(self, estimates: np.ndarray, year: int, true_numbers: object) -> State:
        a, (biomass, *rest) = self._graph.assessment, self._compute(estimates)
        assert isinstance(a, RandomWalk)
        draws = dict(zip(self._graph.for_advice, rest, strict=True))
        draws["at_fishery"] = draws["at_fishery"] * biomass[:, year - a.years[0]] / biomass[:, -1]
        return walk_state(a, draws)
