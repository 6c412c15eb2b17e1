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
from bayescrab.graph.parameters import Parameters
from bayescrab.graph.processes import Processes
from bayescrab.graph.trajectory import Trajectory
from bayescrab.spec.assessment import SizeStructured


@dataclass
class SizeGraph(Graph):
    """`trajectory` and `catches` are filled in as the model is built."""

    trajectory: Trajectory = field(init=False)
    catches: observations.FittedCatches = field(init=False)


def build_size_structured(
    assessment: SizeStructured,
    values: Mapping[str, float] | None,
    kind: type[Trajectory] = Trajectory,
) -> SizeGraph:
    """Build the model, with `values` replacing starting and fixed values by name."""
    population = assessment.population
    with pm.Model() as model:
        graph = SizeGraph(assessment, model, Parameters(assessment, values))
        add_deviations(graph, assessment)
        graph.trajectory = trajectory = kind(Processes(assessment, graph.parameters))
        model.add_coords(
            {
                "year": assessment.years,
                "sex": population.sexes,
                "maturity": population.maturities,
                "shell": population.shells,
                "size": population.midpoints,
                "postmolt_size": population.midpoints,
                "fleet": trajectory.fleets,
                "gear": list(assessment.fleets),
            }
        )
        graph.add_output("mmb", trajectory.mmb, "year")
        graph.add_output("recruits", trajectory.recruits, "year", "sex")
        graph.add_output("f", trajectory.yearly_f(), "year", "fleet")
        graph.catches = observations.add_catch(graph, trajectory)
        observations.add_indices(graph, trajectory)
        add_compositions(graph, trajectory)
        observations.add_tags(graph, trajectory)
        observations.add_increments(graph, trajectory)
        observations.add_maturity_ogives(graph, trajectory)
        penalties.add_fishing(graph, trajectory)
        penalties.add_smoothing(graph, trajectory)
    graph.parameters.take_estimated()  # makes the variables that only their priors use
    graph.details = _details(trajectory)
    return graph


def _details(trajectory: Trajectory) -> dict[str, Output]:
    processes, rows = trajectory.processes, trajectory.rows
    full = (len(rows), *processes.shape)
    molt = processes.molt(rows)

    def by_year(array: pt.TensorVariable) -> pt.TensorVariable:
        return pt.broadcast_to(in_years(array, rows), full)

    at_size, by_state = ("year", "sex", "size"), ("year", "sex", "maturity", "size")
    details = {
        "numbers": Output(
            by_year(trajectory.numbers(0)), ("year", "sex", "maturity", "shell", "size")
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
