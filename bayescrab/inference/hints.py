"""What the mode search and the sampler are told about a model's shape.

Nothing here changes the posterior.
"""

import math
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from bayescrab.graph.base import Graph
from bayescrab.graph.size_structured import SizeGraph
from bayescrab.spec.assessment import SizeStructured, curves
from bayescrab.spec.base import years_in
from bayescrab.spec.parameter import Block, Value

_SHAPES = {
    "selectivity", "retention", "growth", "molting", "maturing", "mortality", "sizes", "extra_cv",
}  # fmt: skip
_FEW = 3  # parameters; more are seldom accepted if redrawn together
_HEAVY_F = 0.1  # per year, for bycatch
_LOOSE = 4.0  # the precision of a log catch that the model could afford to miss many times over
# A penalty on the mean F deviation this weak leaves the mean F itself all but free.
_WEAK_MEAN_PENALTY = 100.0


class Logistic(NamedTuple):
    """The positions of a logistic curve's two parameters, and the sizes at which it is seen."""

    l50: int
    width: int
    sizes: np.ndarray
    logged: bool = False  # the l50 is estimated on the log scale


class Variance(NamedTuple):
    """An estimated SD and its deviations, by their positions among the estimated parameters."""

    sd: int
    logs: int  # how many times the SD has been logged to give that parameter: 0, 1 or 2
    deviations: np.ndarray
    autocorrelation: int | float = 0.0  # its position, or its value if it is fixed
    sum_to_zero: bool = False  # the SD does not govern the deviations' mean
    # The process's other parameters. Were they left free, their spread would pass for the prior's.
    given: tuple[int, ...] = ()

    def log_sd(self, x: Any, xp: Any) -> Any:
        """Give the SD's log from parameters (..., parameter), with a last axis of length 1."""
        own = x[..., self.sd, None]
        if self.logs == 0:
            return xp.log(xp.maximum(own, 1e-150))
        return own if self.logs == 1 else xp.exp(own)


@dataclass
class Hints:
    """Parameters are given by their positions among the estimated ones."""

    # A mean and its deviations, of which the data see only the sums.
    ridges: list[tuple[int, np.ndarray]] = field(default_factory=list)
    # Log recruits and the logit of their male share, year by year.
    sex_pairs: tuple[np.ndarray, np.ndarray] | None = None
    # Logs of numbers of crab or of sizes, once ridges are summed and sex pairs are split by sex.
    abundances: list[int] = field(default_factory=list)
    # Abundances that rise and fall together with M or selectivity: a sex's recruits, say.
    scaled_together: list[np.ndarray] = field(default_factory=list)
    # The parameters that set those common scales.
    scale_setters: list[int] = field(default_factory=list)
    variances: list[Variance] = field(default_factory=list)
    logistics: list[Logistic] = field(default_factory=list)
    # The few parameters that shape each curve, in its base years or in one time block.
    curves: list[list[int]] = field(default_factory=list)
    # Those whose starting values are usually good, unlike those that set the stock's scale.
    well_started: list[int] = field(default_factory=list)
    # Values, by position, that would explain the data another way and so may lead to a rival mode.
    rival_starts: list[dict[int, float]] = field(default_factory=list)


def hints_for(graph: Graph) -> Hints:
    if not isinstance(graph, SizeGraph):
        return Hints()
    assessment = graph.trajectory.assessment
    hints = Hints(
        ridges=_fishing_ridges(graph),
        variances=_variances(graph, assessment),
        logistics=_logistics(graph, assessment),
        curves=_curves(graph, assessment),
        well_started=[
            number
            for number, scalar in enumerate(graph.parameters.estimated)
            if _SHAPES & set(scalar.group.split("."))
        ],
        rival_starts=_heavy_bycatch(graph, assessment) + _without_die_offs(graph),
    )
    _mark_abundances(hints, graph, assessment)
    hints.scale_setters = hints.well_started + [
        number
        for number, scalar in enumerate(graph.parameters.estimated)
        if "catchability" in scalar.group.split(".") and number not in hints.well_started
    ]
    return hints


def _fishing_ridges(graph: SizeGraph) -> list[tuple[int, np.ndarray]]:
    ridges, positions = [], graph.parameters.positions
    for fleet in graph.trajectory.fleets:
        for mean, owner, on_mean, _ in graph.trajectory.assessment.fleets[fleet].fishing.by_sex():
            free = mean.estimated and not owner.fixed and positions(owner).size
            if free and on_mean < _WEAK_MEAN_PENALTY:
                ridges.append((int(positions(mean)[0]), positions(owner)))
    return ridges


def _recruitment_ridges(graph: Graph, assessment: SizeStructured) -> list[tuple[int, np.ndarray]]:
    """Pair each deviation with the mean of its own year, which may be a time block's."""
    recruitment, positions = assessment.recruitment, graph.parameters.positions
    base, years = recruitment.log_mean, years_in(recruitment.years or assessment.population.years)
    blocks = {y: x for x in base.blocks if x.link == "replace" for y in years_in(*x.years)}
    ridges: dict[int, list[int]] = {}
    for year, deviation in zip(years, positions(recruitment.deviations), strict=True):
        mean = blocks.get(year, base)
        if mean.estimated and mean.scale == "linear":
            ridges.setdefault(int(positions(mean)[0]), []).append(deviation)
    return [(mean, np.array(deviations)) for mean, deviations in ridges.items()]


def _variances(graph: Graph, assessment: SizeStructured) -> list[Variance]:
    found, positions = [], graph.parameters.positions
    rho, mean = assessment.recruitment.autocorrelation, assessment.recruitment.log_mean
    for (sd, *_), deviations in graph.hyperparameters:
        scalar = graph.parameters.estimated[sd]
        if deviations and scalar.name.endswith("sigma"):
            logs = scalar.log_scale + scalar.name.endswith("log_sigma")
            sum_to_zero = any(deviations[0] in group for group in graph.centred)
            variance = Variance(sd, logs, np.array(deviations), 0.0, sum_to_zero)
            if scalar.name == "recruitment.log_sigma":
                at = [int(positions(x)[0]) for x in (rho, mean) if x.estimated]
                variance = variance._replace(
                    autocorrelation=at[0] if rho.estimated else float(rho.value), given=tuple(at)
                )
            found.append(variance)
    return found


def _mark_abundances(hints: Hints, graph: Graph, assessment: SizeStructured) -> None:
    """Tell the sampler which parameters are logs of what the data are linear in."""
    positions, recruitment = graph.parameters.positions, assessment.recruitment
    # A logistic is linear in the size at which it is centred, not in that size's log.
    for number, scalar in enumerate(graph.parameters.estimated):
        if scalar.log_scale and {"l50", "l95", "peak"} & set(scalar.group.split(".")):
            hints.abundances.append(number)
    groups = []
    if not recruitment.deviations.fixed:
        groups.append(deviations := positions(recruitment.deviations))
        hints.ridges += _recruitment_ridges(graph, assessment)
        if not recruitment.sex_ratio.fixed:
            hints.sex_pairs = deviations, positions(recruitment.sex_ratio)
            groups.append(positions(recruitment.sex_ratio))
    for vector in (assessment.initial.log_numbers or {}).values():
        free = [positions(p)[0] for p in vector if p.estimated and p.scale == "linear"]
        groups.append(np.array(free, int))
    hints.scaled_together = [group for group in groups if group.size]
    hints.abundances += [int(number) for group in groups for number in group]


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
                    found.append(Logistic(l50, width, sizes, pair[0].scale == "log"))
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
    starts, positions = [], graph.parameters.positions
    for name, fleet in assessment.fleets.items():
        mean, deviations = fleet.fishing.log_mean, fleet.fishing.deviations
        free = mean.estimated and not deviations.fixed
        if free and name in loose and name not in assessment.advice.directed:
            level = {int(positions(mean)[0]): math.log(_HEAVY_F)}
            starts.append(level | dict.fromkeys(positions(deviations).tolist(), 0.0))
    return starts


def _without_die_offs(graph: Graph) -> list[dict[int, float]]:
    """Undo each time block of M in turn: a mode can lay its deaths on another year or group."""
    values = {scalar.name: scalar.value for scalar in graph.parameters.scalars}
    return [
        {number: 0.0 if s.owner.link == "exp" else values[s.group.removesuffix(".blocks")]}
        for number, s in enumerate(graph.parameters.estimated)
        if isinstance(s.owner, Block) and s.group.startswith("mortality.")
    ]
