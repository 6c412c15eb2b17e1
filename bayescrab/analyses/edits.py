"""Changed copies of an assessment, and values carried from one copy's parameters to another's."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from bayescrab.checks.validation import validate
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import Row, Section
from bayescrab.spec.parameter import Block, Prior, Value
from bayescrab.spec.scalars import Scalar, scalars

type Fields = dict[str, object]  # new values for some of a section's fields


def rewrite(node: Any, change: Callable[[Section, str], Fields], path: str = "") -> Any:
    """Copy a section. `change` takes each section in it and its key, and gives new fields."""
    if isinstance(node, list):
        return [rewrite(item, change, path) for item in node]
    if isinstance(node, dict):
        return {key: rewrite(x, change, f"{path}.{key}".lstrip(".")) for key, x in node.items()}
    if isinstance(node, Section) and not isinstance(node, Row):
        return node.model_copy(update=rewrite(dict(node) | change(node, path), change, path))
    return node


def checked(assessment: Assessment, place: str) -> Assessment:
    """Validate an edited assessment. Its scenarios, written for the original, are dropped."""
    document = assessment.model_dump(mode="json", exclude_none=True, exclude={"scenarios"})
    return validate(document, f"{assessment.name} ({place})")


def with_value(assessment: Assessment, owner: Section, value: float) -> Assessment:
    return rewrite(assessment, lambda section, _: {"value": value} if section is owner else {})


def freed(
    assessment: Assessment, ranges: Iterable[tuple[Value, tuple[float, float]]]
) -> Assessment:
    """Make fixed values estimated within bounds, adding nothing to the objective.

    They can then be held at any value without compiling again.
    """
    bounds = {id(value): span for value, span in ranges}

    def change(section: Section, _: str) -> Fields:
        if id(section) not in bounds:
            return {}
        return {"bounds": bounds[id(section)], "prior": Prior(dist="Flat"), "fixed": False}

    return checked(rewrite(assessment, change), "with fixed values freed")


def by_lasting_key(assessment: Assessment) -> dict[tuple[Any, ...], Scalar]:
    """List parameters by keys that a peel leaves alone, as it may not their names."""
    events = {}
    if isinstance(assessment, SizeStructured):
        for name, fleet in assessment.fleets.items():
            for female, owner in enumerate(
                (fleet.fishing.deviations, fleet.fishing.female_deviations)
            ):
                events[id(owner)] = iter(assessment.fishing_events(name, bool(female)))

    def key(scalar: Scalar) -> tuple[Any, ...]:
        if id(scalar.owner) in events:
            return scalar.group, *next(events[id(scalar.owner)])
        if isinstance(scalar.owner, Block):
            return scalar.group, min(scalar.owner.years)[0]
        return scalar.group, scalar.label

    return {key(scalar): scalar for scalar in scalars(assessment)}


def carry(values: Mapping[str, float], source: Assessment, target: Assessment) -> dict[str, float]:
    """Rename one assessment's estimates for another, leaving out those that it does not have."""
    theirs = by_lasting_key(target)
    return {
        theirs[key].name: values[scalar.name]
        for key, scalar in by_lasting_key(source).items()
        if key in theirs and scalar.name in values
    }
