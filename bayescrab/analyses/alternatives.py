"""The usual alternatives to a model's choices, each as an ordinary change to its document."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from bayescrab.io.documents import assessment_from, document_of
from bayescrab.io.kinds import change
from bayescrab.io.overrides import combined
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.origin import Document
from bayescrab.spec.parameter import Value
from bayescrab.spec.probability import OVERDISPERSED, fitted_compositions
from bayescrab.spec.simple import RandomWalk

_WEIGHT_FACTOR = 0.5
_LEVEL_FACTOR = 1.25  # of M and catchability
_SD_FACTOR = 1.5


@dataclass(frozen=True)
class Alternative:
    """`changes` is what a `[scenarios.NAME]` table would hold, and `choice` is what it varies."""

    name: str
    choice: str
    description: str
    changes: Document


def standard_alternatives(a: Assessment) -> list[Alternative]:
    """Vary each choice that a model takes as known.

    A parameter that is estimated with no informative prior has no alternative, since the posterior
    already holds its uncertainty.
    """
    if isinstance(a, Areas):
        return _in_every_area(a)
    if isinstance(a, RandomWalk):
        catchabilities: dict[tuple[str, ...], Value] = {
            ("indices", name, "catchability"): survey.catchability
            for name, survey in a.indices.items()
        }
        return [
            *_weights(a),
            *_scaled("m", "M", {("m",): a.m}, _LEVEL_FACTOR),
            *_scaled("catchability", "catchability", catchabilities, _LEVEL_FACTOR),
            *_scaled("process_sd", "process SD", {("process_sd",): a.process_sd}, _SD_FACTOR),
        ]
    if isinstance(a, SizeStructured):
        return [*_likelihoods(a), *_weights(a), *_levels(a), *_recruitment_sd(a)]
    return []


def changed(model: Assessment, alternative: Alternative) -> Assessment:
    name = f"{model.name}-{alternative.name}"
    return assessment_from(change(document_of(model), alternative.changes) | {"name": name}, name)


def _in_every_area(stock: Areas) -> list[Alternative]:
    """Make each alternative in all of the areas that have it."""
    by_name: dict[str, Alternative] = {}
    for area, model in stock.areas.items():
        for own in standard_alternatives(model):
            earlier = by_name[own.name].changes if own.name in by_name else {}
            changes = combined(earlier, {"areas": {area: own.changes}})
            by_name[own.name] = replace(own, changes=changes)
    return list(by_name.values())


def _likelihoods(a: SizeStructured) -> Iterator[Alternative]:
    fitted = fitted_compositions(a)
    for likelihood in ("multinomial", "robust"):
        changes: Document = {}
        removed = []
        for name, series in fitted.items():
            # The two forms of the multinomial differ only by a constant.
            if series.likelihood.startswith(likelihood):
                continue
            own: Document = {"likelihood": likelihood}
            if series.likelihood in OVERDISPERSED or series.log_dispersion.estimated:
                own["log_dispersion"] = {"value": 0.0, "scale": "linear", "fixed": True}
            for member, other in a.compositions.items():
                if name in (member, other.joined_to):
                    changes[member] = own
                    if other.correlation:
                        removed.append(f'compositions."{member}".correlation')
        if changes:
            description = f"{likelihood} likelihood for all compositions"
            table = {"compositions": changes} | ({"remove": removed} if removed else {})
            yield Alternative(likelihood, "likelihood", description, table)


def _weights(a: SizeStructured | RandomWalk) -> Iterator[Alternative]:
    fitted = [("indices", "index", name) for name, x in a.indices.items() if x.weight and x.rows]
    if isinstance(a, SizeStructured):
        fitted += [("compositions", "sizes", name) for name in fitted_compositions(a)]
    for table, what, name in fitted:
        changes: Document = {table: reweighted(a, table, [name], _WEIGHT_FACTOR)}
        description = f"half weight on {name} ({what})"
        yield Alternative(f"half_weight_{what}_{name}", "weight", description, changes)


def reweighted(a: Assessment, table: str, names: Iterable[str], factor: float) -> Document:
    """Multiply the weights of some series of a table."""
    series = getattr(a, table)
    return {
        member: {"weight": series[name].weight * factor}
        for name in names
        for member, own in series.items()
        # A joined series may repeat its leader's weight, and must then go on doing so.
        if member == name or (getattr(own, "joined_to", None) == name and own.weight != 1)
    }


def _levels(a: SizeStructured) -> Iterator[Alternative]:
    rates: dict[tuple[str, ...], Value] = {}
    for group, mortality in a.mortality.items():
        if mortality.m and not mortality.relative_to:  # an offset follows its reference
            rates["mortality", group, "m"] = mortality.m
            for number, step in enumerate(mortality.by_size, 1):
                rates["mortality", group, f"by_size[{number}]", "m"] = step.m
    yield from _scaled("m", "M", rates, _LEVEL_FACTOR)
    catchabilities: dict[tuple[str, ...], Value] = {
        ("indices", name, "catchability"): index.catchability
        for name, index in a.indices.items()
        if isinstance(index.catchability, Value)
    }
    yield from _scaled("catchability", "catchability", catchabilities, _LEVEL_FACTOR)


def _scaled(
    name: str, label: str, parameters: dict[tuple[str, ...], Value], factor: float
) -> Iterator[Alternative]:
    """Divide, and multiply, all of some parameters that are fixed or have an informative prior."""
    parameters = parameters | {
        (*key, f"blocks[{number}]"): block
        for key, parameter in parameters.items()
        for number, block in enumerate(getattr(parameter, "blocks", []), 1)
        if block.link == "replace"
    }
    assumed = {key: value for key, value in parameters.items() if _is_assumed(value)}
    for direction, multiple in (("lower", 1 / factor), ("higher", factor)) if assumed else ():
        changes: Document = {}
        for key, value in assumed.items():
            table: Any = _times(value, multiple)
            for part in reversed(key):
                table = {part: table}
            changes = combined(changes, table)
        yield Alternative(f"{direction}_{name}", label, f"{label} times {multiple:.3g}", changes)


def _is_assumed(value: Value) -> bool:
    informative = value.prior is not None and value.prior.dist not in ("Uniform", "Flat")
    return value.value > 0 and (informative or not value.estimated)


def _times(value: Value, factor: float) -> Document:
    """Rescale a parameter with its bounds and prior, which keeps its CV."""
    table: Document = {"value": value.value * factor}
    if value.bounds:
        table |= {"bounds": [bound * factor for bound in value.bounds], "fixed": value.fixed}
    if value.estimated and (prior := value.prior):
        # A Beta prior is stretched over the bounds, and so moves with them.
        powers = {
            "Normal": {"mu": 1, "sigma": 1},
            "LogNormal": {"median": 1},
            "Gamma": {"beta": -1},
        }
        if scaled := powers.get(prior.dist):
            table["prior"] = {key: getattr(prior, key) * factor**n for key, n in scaled.items()}
    return table


def _recruitment_sd(a: SizeStructured) -> Iterator[Alternative]:
    log_sigma = a.recruitment.log_sigma
    if log_sigma.estimated or a.recruitment.deviations.fixed:
        return
    for direction, factor in (("lower", 1 / _SD_FACTOR), ("higher", _SD_FACTOR)):
        yield Alternative(
            f"{direction}_recruitment_sd",
            "recruitment SD",
            f"recruitment SD times {factor:.3g}",
            {"recruitment": {"log_sigma": log_sigma.value + math.log(factor)}},
        )
