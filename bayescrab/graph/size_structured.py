"""The size-structured model."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescrab.graph import observations, penalties
from bayescrab.graph.arrays import in_years
from bayescrab.graph.base import Graph, Output
from bayescrab.graph.compositions import add_compositions
from bayescrab.graph.deviations import add_deviations
from bayescrab.graph.history import History
from bayescrab.graph.parameters import Parameters
from bayescrab.graph.processes import Processes
from bayescrab.spec.assessment import SizeStructured


@dataclass
class SizeGraph(Graph):
    """`history` and `catches` are filled in as the model is built."""

    history: History = field(init=False)
    catches: observations.FittedCatches = field(init=False)


def build_size_structured(
    assessment: SizeStructured, values: Mapping[str, float] | None
) -> SizeGraph:
    """Build the model, with `values` replacing starting and fixed values by name."""
    population = assessment.population
    with pm.Model() as model:
        graph = SizeGraph(assessment, model, Parameters(assessment, values))
        add_deviations(graph, assessment)
        graph.history = history = History(Processes(assessment, graph.parameters))
        model.add_coords(
            {
                "year": assessment.years,
                "sex": population.sexes,
                "maturity": population.maturities,
                "shell": population.shells,
                "size": population.midpoints,
                "postmolt_size": population.midpoints,
                "fleet": history.fleets,
                "gear": list(assessment.fleets),
            }
        )
        graph.add_output("mmb", history.mmb, "year")
        graph.add_output("recruits", history.recruits, "year", "sex")
        graph.add_output("f", history.yearly_f(), "year", "fleet")
        graph.catches = observations.add_catch(graph, history)
        observations.add_indices(graph, history)
        add_compositions(graph, history)
        observations.add_tags(graph, history)
        observations.add_increments(graph, history)
        observations.add_maturity_ogives(graph, history)
        penalties.add_fishing(graph, history)
        penalties.add_smoothing(graph, history)
    graph.parameters.take_estimated()  # makes the variables that only their priors use
    graph.details = _details(history)
    return graph


def _details(history: History) -> dict[str, Output]:
    processes, rows = history.processes, history.rows
    full = (len(rows), *processes.shape)
    molt = processes.molt(rows)

    def by_year(array: pt.TensorVariable) -> pt.TensorVariable:
        return pt.broadcast_to(in_years(array, rows), full)

    at_size, by_state = ("year", "sex", "size"), ("year", "sex", "maturity", "size")
    details = {
        "numbers": Output(
            by_year(history.numbers(0)), ("year", "sex", "maturity", "shell", "size")
        ),
        "natural_mortality": Output(by_year(processes.natural_mortality)[:, :, :, 0], by_state),
        "molting": Output(by_year(molt.probability)[:, :, -1, 0], at_size),
        "growth": Output(
            pt.broadcast_to(molt.growth, (*full[:2], full[-1], full[-1])),
            (*at_size, "postmolt_size"),
        ),
    }
    if processes.shape[1] == 2:
        details["maturing"] = Output(by_year(molt.maturing)[:, :, 0, 0], at_size)
    gears = processes.gears
    at = np.ix_(range(len(gears.names)), rows, range(len(processes.sexes)))
    details["selectivity"] = Output(gears.selected(at), ("gear", *at_size))
    details["retention"] = Output(gears.retention(at), ("gear", *at_size))
    return details
