"""An assessment's parameters as one flat list of named numbers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import Row, Section, years_in
from bayescrab.spec.parameter import Deviations, Parameter, Prior, Value, Walk


@dataclass(frozen=True)
class Scalar:
    """One number, with its start and bounds on the scale on which it is estimated."""

    group: str  # its key in the model file
    label: str | None  # its place in a vector: a bin or block counting from 1, or a year
    value: float
    lower: float
    upper: float
    prior: Prior
    log_scale: bool
    estimated: bool
    owner: Value | Deviations

    @property
    def name(self) -> str:
        return self.group if self.label is None else f"{self.group}[{self.label}]"

    @property
    def jacobian(self) -> bool:
        """Whether the prior's density must be carried from the natural scale to the log."""
        return self.log_scale and self.prior.jacobian


def scalars(assessment: Assessment) -> list[Scalar]:
    """List every parameter, fixed ones too, named as in ``fleets.pot.fishing.deviations[1990]``."""
    listed = list(_walk(assessment, "", None, _deviation_labels(assessment)))
    for group, (node, labels) in assessment.latents().items():
        listed += _deviations(node, group, labels)
    return listed


def has_yearly_anomalies(assessment: Assessment) -> bool:
    """Say whether any parameter follows a covariate, or has deviations that do not accumulate."""
    return any(
        isinstance(x, Parameter) and (x.effects or (x.walk and not x.walk.cumulative))
        for _, x in sections(assessment)
    )


def variable_name(key: str) -> str:
    """Give a key's name in the PyMC model and in a saved run, both of which read / as a path."""
    return key.replace("/", "_")


def sections(node: object, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Section]]:
    """Yield every table of a model but its rows, with its key part by part, as in ``blocks[1]``."""
    if isinstance(node, list):
        for number, item in enumerate(node, 1):
            yield from sections(item, (*path[:-1], f"{path[-1]}[{number}]"))
    elif isinstance(node, Section | dict) and not isinstance(node, Row):
        if isinstance(node, Section):
            yield path, node
        for key, item in dict(node).items():
            yield from sections(item, (*path, key))


def event_labels(events: list[tuple[int, int]]) -> list[str]:
    """Label fishing events by year, or by year-season if a year has more than one."""
    once = len({year for year, _ in events}) == len(events)
    return [str(year) if once else f"{year}-{season}" for year, season in events]


def _deviation_labels(assessment: Assessment) -> dict[str, list[str]]:
    if not isinstance(assessment, SizeStructured):
        return {}
    span = assessment.recruitment.years or assessment.population.years
    years = [str(year) for year in years_in(span)]
    labels = {"recruitment.deviations": years, "recruitment.sex_ratio": years}
    for fleet in assessment.fleets:
        for key, female in (("deviations", False), ("female_deviations", True)):
            events = assessment.fishing_events(fleet, female)
            labels[f"fleets.{fleet}.fishing.{key}"] = event_labels(events)
    return labels


def _walk(
    node: Any, path: str, label: str | None, labels: dict[str, list[str]]
) -> Iterator[Scalar]:
    if isinstance(node, Assessment) and path:  # an area
        yield from (replace(s, group=f"{path}.{s.group}") for s in scalars(node))
        return
    if isinstance(node, Deviations):
        yield from _deviations(node, path, node.labels if isinstance(node, Walk) else labels[path])
        if isinstance(node, Walk):
            yield from _walk(node.sigma, f"{path}.sigma", None, labels)
        return
    if isinstance(node, Row) or labels.get(f"{path}.deviations") == []:
        return  # data, or the fishing section of a fleet that never fishes
    if isinstance(node, Value):
        yield _scalar(node, path, label)
    if isinstance(node, list):
        for number, item in enumerate(node, 1):
            yield from _walk(item, path, str(number), labels)
    elif isinstance(node, Section | dict):
        prefix = path if label is None else f"{path}[{label}]"
        for key, item in dict(node).items():
            yield from _walk(item, f"{prefix}.{key}" if prefix else key, None, labels)


def _scalar(value: Value, group: str, label: str | None) -> Scalar:
    prior = value.prior or Prior()
    lower, upper = value.bounds or (-math.inf, math.inf)
    start, log_scale = value.value, value.scale == "log"
    if prior.dist in ("LogNormal", "Gamma"):
        lower = max(lower, 0.0)
    if log_scale:
        start, lower, upper = (math.log(x) if x > 0 else -math.inf for x in (start, lower, upper))
    return Scalar(group, label, start, lower, upper, prior, log_scale, value.estimated, value)


def _deviations(node: Deviations, group: str, labels: Sequence[str | None]) -> Iterator[Scalar]:
    flat = Prior(dist="Flat")
    for label in labels:
        numbers = node.start_and_bounds(str(label))
        yield Scalar(group, label, *numbers, flat, False, not node.fixed, node)
