"""The survey random walk and the average catch."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.base import Graph
from bayescrab.graph.parameters import Parameters
from bayescrab.graph.priors import Process
from bayescrab.observation.distributions import Observation, normal_cost
from bayescrab.population.random_walk import random_walk
from bayescrab.spec.simple import AVERAGE_CATCH_ERROR, INNOVATIONS, RandomWalk, Removal, Simple
from bayescrab.spec.zeros import is_withheld


@dataclass
class SimpleGraph(Graph):
    assessment: Simple
    for_advice: dict[str, Tensor] = field(default_factory=dict)  # scalars


def build_simple(assessment: Simple, values: Mapping[str, float] | None) -> SimpleGraph:
    """Build the model, with `values` replacing starting and fixed values by name."""
    with pm.Model() as model:
        graph = SimpleGraph(assessment, model, Parameters(assessment, values))
        if isinstance(assessment, RandomWalk):
            model.add_coords({"year": assessment.years, "survey_year": assessment.survey_years})
            _add_removals(graph, assessment, _add_surveys(graph, assessment))
        if assessment.average_catch:
            _add_average_catch(graph, assessment)
    graph.parameters.take_estimated()  # makes the variables that only their priors use
    return graph


def _add_average_catch(graph: SimpleGraph, assessment: Simple) -> None:
    """Take the mean catch as lognormal about the long-run catch, with the bootstrap's CV."""
    standard_normal = Process(
        "Normal", (), lambda x: -normal_cost(x, 1.0).sum(), lambda rng: rng.standard_normal(1)
    )
    graph.add_process("average_catch", "catch", AVERAGE_CATCH_ERROR, standard_normal)
    error = graph.parameters.deviations(AVERAGE_CATCH_ERROR)[0]
    log_sd = np.sqrt(np.log1p(assessment.mean_catch_cv() ** 2))
    graph.for_advice["average_catch"] = assessment.mean_catch() * pt.exp(log_sd * error)
    pm.Deterministic("average_catch", graph.for_advice["average_catch"])


def _add_surveys(graph: SimpleGraph, assessment: RandomWalk) -> Tensor:
    """Fit the surveys, and give biomass at the time of each year's survey."""
    parameters = graph.parameters
    listed = [(name, s, *row) for name, s in assessment.indices.items() for row in s.fitted]
    names, surveys, years, index, cv = map(list, zip(*listed, strict=True))
    catchability = parameters.values([survey.catchability for survey in surveys])
    extra_cv = parameters.values([survey.extra_cv for survey in surveys])
    variance = np.log1p(np.square(cv)) + pt.log1p(extra_cv**2)
    weight = np.array([survey.weight for survey in surveys])
    in_year = 1.0 * np.equal.outer(assessment.survey_years, years)
    log_biomass, log_prior = random_walk(
        parameters.deviations(INNOVATIONS),
        parameters.scalar(assessment.process_sd),
        precision=in_year @ (weight / variance),
        information=in_year @ (weight / variance * (np.log(index) - pt.log(catchability))),
    )
    graph.penalise("random_walk", -log_prior)
    biomass = pt.exp(log_biomass)
    graph.observe(
        "index",
        Observation(
            part="index",
            likelihood="lognormal",
            series=names,
            years=years,
            labels=["male mature biomass"] * len(years),
            observed=np.array(index),
            expected=catchability * biomass[in_year.argmax(0)],
            spread=pt.sqrt(variance),
            weight=weight,
            confidential=[
                any(row.year == year and is_withheld(row, s.rows, s.zeros) for row in s.rows)
                for s, year in zip(surveys, years, strict=True)
            ],
            found_none=np.array(
                [
                    any(row.year == year and row.index == 0 for row in survey.rows)
                    for survey, year in zip(surveys, years, strict=True)
                ]
            ),
        ),
    )
    return biomass


def _add_removals(graph: SimpleGraph, assessment: RandomWalk, at_survey: Tensor) -> None:
    """Carry biomass through the fishery to mating, and gather what the control rule needs."""
    m, timing, first = graph.parameters.scalar(assessment.m), assessment.timing, assessment.years[0]
    at_fishery = at_survey * pt.exp(-m * timing.fishery)
    survival = pt.exp(-m * (timing.mating - timing.fishery))
    series = list(assessment.catch.values())
    removed = _dead(series, assessment.years, mature_males=True)
    mmb = pt.maximum(at_fishery[:-1] - removed, 0) * survival
    graph.add_output("mmb", mmb, "year")
    graph.add_output("survey_biomass", at_survey, "survey_year")
    reference = at_survey if assessment.bmsy.at == "survey" else mmb
    bycatch, recent = [x for x in series if x.bycatch], assessment.bycatch_years
    exposed = at_fishery[np.array(recent) - first]
    graph.for_advice |= {
        "m": m,
        "bmsy": assessment.bmsy.share * reference[np.array(assessment.bmsy_years) - first].mean(),
        "at_fishery": at_fishery[-1],
        "survival": survival,
        "bycatch_rate": (_dead(bycatch, recent, mature_males=False) / exposed).mean(),
        "mature_bycatch_rate": (_dead(bycatch, recent, mature_males=True) / exposed).mean(),
    }


def _dead(series: list[Removal], years: list[int], mature_males: bool) -> np.ndarray:
    total = np.zeros(len(years))
    for removal in series:
        catch = {row.year: row.catch for row in removal.rows}
        share = removal.mature_male if mature_males else 1.0
        total += share * np.array([catch.get(year, 0.0) for year in years])
    return total
