"""What the mode search and the sampler are told about a size-structured model's shape.

Nothing here changes the posterior.
"""

import math
from itertools import product

import numpy as np

from bayescrab.graph.base import Graph, Logistic
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.domains import curves
from bayescrab.spec.parameter import Block, Value

_SHAPES = {
    "selectivity", "retention", "growth", "molting", "maturing", "mortality", "sizes", "extra_cv",
}  # fmt: skip
_FEW = 6  # parameters; more cannot be redrawn together
_HEAVY_F = 0.1  # per year, for bycatch
_LOOSE = 4.0  # the precision of a log catch that the model could afford to miss many times over


def add_hints(graph: Graph, assessment: SizeStructured) -> None:
    _mark_abundances(graph, assessment)
    graph.well_started = [
        number
        for number, scalar in enumerate(graph.parameters.estimated)
        if _SHAPES & set(scalar.group.split("."))
    ]
    graph.logistics = _logistics(graph, assessment)
    graph.curves = _curves(graph, assessment)
    graph.pushes = _heavy_bycatch(graph, assessment) + _without_die_offs(graph)


def _mark_abundances(graph: Graph, assessment: SizeStructured) -> None:
    """Tell the sampler which parameters are logs of what the data are linear in."""
    positions, recruitment = graph.parameters.positions, assessment.recruitment
    # A logistic is linear in the size at which it is centred, not in that size's log.
    for number, scalar in enumerate(graph.parameters.estimated):
        if scalar.log_scale and {"l50", "l95", "peak"} & set(scalar.group.split(".")):
            graph.abundances.append(number)
    if not recruitment.deviations.fixed:
        deviations, mean = positions(recruitment.deviations), recruitment.log_mean
        graph.abundances += deviations.tolist()
        if mean.estimated and mean.scale == "linear":
            graph.ridges.append((int(positions(mean)[0]), deviations))
        if not recruitment.sex_ratio.fixed:
            graph.sex_pairs = deviations, positions(recruitment.sex_ratio)
            graph.abundances += positions(recruitment.sex_ratio).tolist()
    if assessment.initial.log_numbers:
        vectors = assessment.initial.log_numbers.values()
        graph.abundances += [
            int(positions(p)[0]) for v in vectors for p in v if p.estimated and p.scale == "linear"
        ]


def _logistics(graph: Graph, assessment: SizeStructured) -> list[Logistic]:
    """Pair each logistic's estimated l50 and width, in the base years and in shared time blocks."""
    found, sizes = [], np.array(assessment.population.midpoints)
    for _, curve in curves(assessment):
        if curve.form == "logistic" and curve.l50 and curve.width:
            pairs: list[tuple[Value, Value]] = [(curve.l50, curve.width)]
            pairs += [
                (a, b)
                for a, b in product(curve.l50.blocks, curve.width.blocks)
                if a.years == b.years and a.link == b.link == "replace"
            ]
            for pair in pairs:
                if all(value.estimated for value in pair) and pair[1].scale == "log":
                    l50, width = (int(graph.parameters.positions(value)[0]) for value in pair)
                    found.append(Logistic(l50, width, sizes))
    return found


def _curves(graph: Graph, assessment: SizeStructured) -> list[list[int]]:
    found: dict[tuple[str, str], list[int]] = {}
    for (key, _), (number, s) in product(curves(assessment), enumerate(graph.parameters.estimated)):
        if s.group.startswith(f"{key}.") and isinstance(s.owner, Value):
            years = str(s.owner.years) if isinstance(s.owner, Block) else ""
            found.setdefault((key, years), []).append(number)
    return [numbers for numbers in found.values() if len(numbers) <= _FEW]


def _heavy_bycatch(graph: Graph, assessment: SizeStructured) -> list[dict[int, float]]:
    """Where bycatch is loosely known, a mode can invent a year class for that fleet to kill."""
    loose = {
        row.fleet
        for series in assessment.catch.values()
        for row in series.fished
        if series.weight / math.log1p(row.cv**2) < _LOOSE
    }
    pushes, positions = [], graph.parameters.positions
    for name, fleet in assessment.fleets.items():
        mean, deviations = fleet.fishing.log_mean, fleet.fishing.deviations
        free = mean.estimated and not deviations.fixed
        if free and name in loose and name not in assessment.advice.directed:
            level = {int(positions(mean)[0]): math.log(_HEAVY_F)}
            pushes.append(level | dict.fromkeys(positions(deviations).tolist(), 0.0))
    return pushes


def _without_die_offs(graph: Graph) -> list[dict[int, float]]:
    """Undo each time block of M in turn: a mode can lay its deaths on another year or group."""
    values = {scalar.name: scalar.value for scalar in graph.parameters.scalars}
    return [
        {number: 0.0 if s.owner.link == "exp" else values[s.group.removesuffix(".blocks")]}
        for number, s in enumerate(graph.parameters.estimated)
        if isinstance(s.owner, Block) and s.group.startswith("mortality.")
    ]
