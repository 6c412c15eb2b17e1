"""From a model file's contents to an Assessment, or to a list of what is wrong with them."""

import copy
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from bayescrab.checks.areas import SHARED_ADVICE
from bayescrab.checks.fleets import unfitted_catches
from bayescrab.checks.history import history_problems
from bayescrab.checks.keys import describe, follow, stray_switches
from bayescrab.checks.order import first_problems, problems, warnings
from bayescrab.errors import InputError
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.base import Section
from bayescrab.spec.kinds import KINDS
from bayescrab.spec.marks import confidential_sources, without_figures
from bayescrab.spec.origin import Document

_MOST_SHOWN, _MOST_READ = 40, 1000


def validate(document: Document, place: str) -> Assessment:
    """Build an Assessment, or raise an InputError that lists its problems under `place`."""
    kind = document.get("kind", "size-structured")
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"{place}: kind: found {kind!r}, expected one of {', '.join(KINDS)}")
    if kind == "areas":
        document = _with_valid_areas(document, place)
    try:
        assessment = KINDS[kind].model_validate(document)
    except ValidationError as error:
        errors = error.errors()
        found = [text for e in errors[:_MOST_READ] if (text := describe(e, document))]
        found += _in_other_rows(KINDS[kind], document, errors)
    else:
        found = list(stray_switches(document)) or first_problems(assessment) or problems(assessment)
        if not found:
            return _with_warnings(assessment)
    sources = tuple(f"{source}:" for source in confidential_sources(document))
    found = [without_figures(text) if text.startswith(sources) else text for text in found]
    found = list(dict.fromkeys(found))
    if len(found) > _MOST_SHOWN:
        found[_MOST_SHOWN:] = [f"and {len(found) - _MOST_SHOWN} more"]
    raise InputError("\n  ".join([f"{place}:", *found]))


def fit_for_advice(assessment: Assessment) -> Assessment:
    """Give the assessment back, or refuse it. Validation cannot, since saved runs must open."""
    if problems := [*unfitted_catches(assessment), *history_problems(assessment)]:
        raise InputError(f"{assessment.name}: " + "\n".join(problems))
    return assessment


def _with_valid_areas(document: Document, place: str) -> Document:
    """Validate each area, and give the stock what follows from them."""
    given = document.get("areas")
    if not isinstance(given, dict) or len(given) < 2:
        raise InputError(f"{place}: areas: expected two or more tables, such as [areas.east]")
    areas = {}
    for name, area in given.items():
        if not isinstance(area, dict) or "format" not in area:
            raise InputError(
                f"{place}: areas.{name}: found no model, expected a table with "
                'extends = "<TOML file, bundled model or GMACS folder>"'
            )
        if area.get("kind") == "areas":
            raise InputError(f"{place}: areas.{name}: found a model with areas, expected one area")
        areas[name] = validate(area, f"{place}, areas.{name}")
    first = next(iter(areas.values()))
    advice = {key: getattr(first.advice, key) for key in (*SHARED_ADVICE, "alpha", "beta")}
    if isinstance(own := document.get("advice"), dict) and "history" in own:
        advice["history"] = own["history"]
    return {
        "units": {"weight": first.units.weight},
        **document,
        "areas": areas,
        "advice": advice,
        "reduced": any(area.reduced for area in areas.values()) or document.get("reduced", False),
    }


def _with_warnings(assessment: Assessment) -> Assessment:
    found = list(warnings(assessment))
    notes = dict.fromkeys([*assessment.notes, *found])
    assessment = assessment.model_copy(update={"notes": list(notes)})
    assessment._warnings = frozenset(found)
    return assessment


def _in_other_rows(
    kind: type[Assessment], document: Document, errors: list[ErrorDetails]
) -> list[str]:
    """Set aside the rows that failed and check the rest, so that one run lists all of them."""
    document = copy.deepcopy(document)
    bad: dict[tuple[Any, ...], set[Any]] = {}
    for location in (error["loc"] for error in errors):
        if "rows" not in location[:-1]:
            return []
        end = location.index("rows") + 1
        bad.setdefault(location[:end], set()).add(location[end])
    for location, positions in bad.items():
        series = follow(document, list(location[:-1]))
        if not isinstance(series, dict) or series.get("drop_years"):  # which shifts the positions
            return []
        series["rows"] = [row for n, row in enumerate(series["rows"]) if n not in positions]
    try:
        return [text for text in problems(kind.model_validate(document)) if ", line " in text]
    except ValidationError:
        return []


def options[S: Section](section: type[S], **given: Any) -> S:
    """Validate a command's options; those that are None take their defaults."""
    given = {key: value for key, value in given.items() if value is not None}
    try:
        return section.model_validate(given)
    except ValidationError as error:
        raise InputError("\n".join(str(describe(e, given)) for e in error.errors())) from None
