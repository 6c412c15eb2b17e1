"""Penalties: the parts of a size-structured model's prior that cannot be drawn from."""

from collections.abc import Iterable

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.base import Graph
from bayescrab.graph.trajectory import Trajectory
from bayescrab.observation.distributions import normal_cost
from bayescrab.spec.fleet import Curve
from bayescrab.spec.probability import walks


def _roughness(array: Tensor, weights: Tensor | float = 1.0) -> Tensor:
    return (weights * normal_cost(pt.diff(array, axis=-1), 1.0)).sum()


def add_fishing(graph: Graph, trajectory: Trajectory) -> None:
    """Add the penalties on each fleet's F."""
    assessment, parameters = trajectory.assessment, trajectory.parameters
    costs, vectors, passed = [], [], parameters.passed(assessment.years)
    for fleet in trajectory.fleets:
        section = assessment.fleets[fleet].fishing
        for _, owner, on_mean, on_squares in section.by_sex():
            if (positions := parameters.positions(owner)).size:
                vectors.append((positions, on_mean, on_squares))
        if target := section.mean_f:
            own = [i for i, (_, name) in enumerate(trajectory.fisheries) if name == fleet]
            means = (trajectory.f[own] * (passed / passed.sum())[:, None]).sum(1)
            for sex, level in enumerate(
                [target.male, target.female][: len(trajectory.processes.sexes)]
            ):
                if level:
                    costs.append(
                        target.weight
                        * normal_cost(pt.log(means[:, sex] / level), target.sigma).sum()
                    )
    listed, on_means, on_all_squares = zip(*vectors, strict=True)
    deviations = parameters.take(np.concatenate(listed))
    member = np.repeat(np.eye(len(listed)), [len(positions) for positions in listed], axis=1)
    member = member * parameters.counted(np.concatenate(listed))
    shares = member / pt.maximum(member.sum(1, keepdims=True), 1)
    costs.append((np.array(on_means) * (shares * deviations).sum(1) ** 2).sum())
    costs.append(((np.array(on_all_squares)[:, None] * member).sum(0) * deviations**2).sum())
    graph.penalise("fishing_penalties", sum(costs))


def add_smoothing(graph: Graph, trajectory: Trajectory) -> None:
    """Add the weighted penalties, and those that go with a scaled start."""
    assessment, processes, parameters = (
        trajectory.assessment,
        trajectory.processes,
        trajectory.parameters,
    )
    weights, logs = assessment.penalties, processes.curves.logs
    curves = [
        c
        for fleet in assessment.fleets.values()
        for c in (*fleet.selectivity.values(), *fleet.retention.values())
    ]
    passed = parameters.passed(assessment.years)
    totals = pt.log((trajectory.recruits * passed[:, None]).sum(0))

    def steps(chances: Iterable[Curve]) -> Tensor:
        return _roughness(pt.exp(logs([c for c in chances if c.form == "by_bin"])))

    costs = {
        "recruitment_smoothness": pt.zeros(())
        if assessment.recruitment.deviations.fixed
        else _roughness(trajectory.recruitment_deviations, passed[1:]),
        "selectivity_smoothness": _roughness(
            logs([c for c in curves if c.form.startswith(("by_bin", "spline"))])
        ),
        "molt_smoothness": steps(assessment.molting.values()),
        "maturing_steps": steps(assessment.maturing.values()),
        "initial_smoothness": _roughness(trajectory.initial_log_numbers()),
        "sex_ratio": (totals[-1] - totals[0]) ** 2,
    }
    for key, cost in costs.items():
        if getattr(weights, key):
            graph.penalise(f"{key}_penalty", getattr(weights, key) * cost)
    for sex, weight in weights.maturing_smoothness.items():
        logits = parameters.values(assessment.maturing[sex].values or [])
        cost = 0.5 * weight * (pt.diff(logits, n=2) ** 2).sum()
        graph.penalise(f"{sex}_maturing_smoothness_penalty", cost)
    if centred := [walk for walk in walks(assessment).values() if walk.sum_penalty]:
        sums = [walk.sum_penalty * parameters.deviations(walk).sum() ** 2 for walk in centred]
        graph.penalise("walk_sums_penalty", sum(sums))
    if assessment.initial.method == "scaled":
        vectors = (assessment.initial.log_numbers or {}).values()
        if free := [p for vector in vectors for p in vector if p.estimated]:
            graph.penalise(
                "initial_deviations", (parameters.at(free, assessment.years[:1]) ** 2).sum()
            )
    for part, constant in assessment.objective_constants.items():
        graph.penalise(f"{part}_constant", pt.constant(constant, dtype="float64"), part)
