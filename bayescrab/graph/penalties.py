"""The parts of a size-structured model's prior that tie parameters together."""

from collections.abc import Iterable

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.base import Graph
from bayescrab.graph.history import History
from bayescrab.observation.distributions import normal_cost
from bayescrab.spec.parameter import Walk

_CENTRE_SD = 0.05
# A penalty on the mean F deviation this weak leaves the mean F itself all but free.
_WEAK_MEAN_PENALTY = 100.0


def _roughness(arrays: Iterable[Tensor]) -> Tensor:
    return sum((normal_cost(pt.diff(array, axis=-1), 1.0).sum() for array in arrays), pt.zeros(()))


def add_recruitment(graph: Graph, history: History) -> None:
    """Add the distribution of recruitment deviations and of the recruits' sex ratio."""
    section, parameters = history.assessment.recruitment, history.parameters
    sigma, rho = (
        pt.exp(parameters.scalar(section.log_sigma)),
        parameters.scalar(section.autocorrelation),
    )
    log_r, log_mean = history.log_recruits + section.residual_offset, history.log_mean_recruits
    later = log_r[1:] - (1 - rho) * log_mean[1:] - rho * log_r[:-1]
    correction = np.full(len(history.rows), section.bias_correction)
    if section.first_year_bias_correction is not None:
        correction[0] = section.first_year_bias_correction
    residuals = pt.concatenate([(log_r - log_mean)[:1], later]) + correction * sigma**2 / 2
    graph.penalise("recruitment_deviations", normal_cost(residuals, sigma).sum(), "recruitment")
    if not section.sex_ratio.fixed:
        cost = normal_cost(history.sex_ratio_logit, section.sex_ratio_sigma).sum()
        graph.penalise("recruit_sex_ratio", cost, "recruitment")
        # Centring discards the mean, so any proper density on it leaves the rest unchanged.
        raw = parameters.deviations(section.sex_ratio)
        graph.penalise("sex_ratio_centre", 0.5 * (raw.mean() / _CENTRE_SD) ** 2)
        graph.centred.append(parameters.positions(section.sex_ratio))


def add_fishing(graph: Graph, history: History) -> None:
    """Add the penalties on each fleet's F."""
    assessment, parameters = history.assessment, history.parameters
    costs, vectors = [], []
    for fleet in history.fleets:
        section = assessment.fleets[fleet].fishing
        for mean, owner, on_mean, on_squares in section.by_sex():
            if (positions := parameters.positions(owner)).size:
                vectors.append((positions, on_mean, on_squares))
                if mean.estimated and not owner.fixed and on_mean < _WEAK_MEAN_PENALTY:
                    graph.ridges.append((int(parameters.positions(mean)[0]), positions))
        if target := section.mean_f:
            means = history.f[
                [i for i, (_, name) in enumerate(history.fisheries) if name == fleet]
            ].mean(1)
            for sex, level in enumerate(
                [target.male, target.female][: len(history.processes.sexes)]
            ):
                if level:
                    costs.append(
                        target.weight
                        * normal_cost(pt.log(means[:, sex] / level), target.sigma).sum()
                    )
    listed, on_means, on_all_squares = zip(*vectors, strict=True)
    deviations = parameters.take(np.concatenate(listed))
    member = np.repeat(np.eye(len(listed)), [len(positions) for positions in listed], axis=1)
    costs.append(
        (
            np.array(on_means) * (member / member.sum(1, keepdims=True) * deviations).sum(1) ** 2
        ).sum()
    )
    costs.append((np.array(on_all_squares) @ member * deviations**2).sum())
    graph.penalise("fishing_penalties", sum(costs))


def add_smoothing(graph: Graph, history: History) -> None:
    """Add the weighted penalties, and those that go with a scaled start."""
    assessment, processes, parameters = history.assessment, history.processes, history.parameters
    weights, logs = assessment.penalties, processes.curves.logs
    curves = [
        c
        for fleet in assessment.fleets.values()
        for c in (*fleet.selectivity.values(), *fleet.retention.values())
    ]
    walks = {id(s.owner): s.owner for s in parameters.scalars if isinstance(s.owner, Walk)}.values()
    totals = pt.log(history.recruits.sum(0))
    costs = {
        "recruitment_smoothness": _roughness(
            [history.recruitment_deviations] * (not assessment.recruitment.deviations.fixed)
        ),
        "selectivity_smoothness": _roughness(
            [logs([c for c in curves if c.form.startswith(("by_bin", "spline"))])]
        ),
        "molt_smoothness": _roughness(
            [pt.exp(logs([c for c in assessment.molting.values() if c.form == "by_bin"]))]
        ),
        "initial_smoothness": _roughness([history.initial_log_numbers()]),
        "sex_ratio": (totals[-1] - totals[0]) ** 2,
        "walks": sum(normal_cost(parameters.deviations(walk), walk.sigma).sum() for walk in walks),
    }
    for key, cost in costs.items():
        if getattr(weights, key) and (key != "walks" or walks):
            graph.penalise(f"{key}_penalty", getattr(weights, key) * cost)
    if assessment.initial.method == "scaled":
        vectors = (assessment.initial.log_numbers or {}).values()
        if free := [p for vector in vectors for p in vector if p.estimated]:
            graph.penalise(
                "initial_deviations", (parameters.at(free, assessment.years[:1]) ** 2).sum()
            )
    for part, constant in assessment.objective_constants.items():
        graph.penalise(f"{part}_constant", pt.constant(constant, dtype="float64"), part)
