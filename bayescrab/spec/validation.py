"""From a model file's contents to an Assessment, or to a list of what is wrong with them."""

import difflib
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from bayescrab.errors import InputError
from bayescrab.spec.areas import Areas, with_valid_areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import Section
from bayescrab.spec.checks import problems
from bayescrab.spec.simple import AverageCatch, RandomWalk

FORMAT = 1
KINDS: dict[str, type[Assessment]] = {
    "size-structured": SizeStructured,
    "random-walk": RandomWalk,
    "average-catch": AverageCatch,
    "areas": Areas,
}
_MOST_SHOWN = 40


def validate(document: dict[str, Any], place: str) -> Assessment:
    """Build an Assessment, or raise an InputError that lists its problems under `place`."""
    kind = document.get("kind", "size-structured")
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"{place}: kind: found {kind!r}, expected one of {', '.join(KINDS)}")
    if kind == "areas":
        document = with_valid_areas(document, place, validate)
    try:
        assessment = KINDS[kind].model_validate(document)
    except ValidationError as error:
        found = [text for e in error.errors() if (text := _describe(e, document))]
    else:
        found = list(assessment.problems()) or problems(assessment)
        if not found:
            notes = dict.fromkeys([*assessment.notes, *assessment.cautions()])
            return assessment.model_copy(update={"notes": list(notes)})
    found = list(dict.fromkeys(found))
    if len(found) > _MOST_SHOWN:
        found[_MOST_SHOWN:] = [f"and {len(found) - _MOST_SHOWN} more"]
    raise InputError("\n  ".join([f"{place}:", *found]))


def options[S: Section](section: type[S], **given: Any) -> S:
    """Validate a command's options; those that are None take their defaults."""
    given = {key: value for key, value in given.items() if value is not None}
    try:
        return section.model_validate(given)
    except ValidationError as error:
        raise InputError("\n".join(str(_describe(e, given)) for e in error.errors())) from None


def _describe(error: ErrorDetails, document: dict[str, Any]) -> str | None:
    location = [part for part in error["loc"] if "function-" not in str(part)]
    if location and location[-1] == "str":
        return None  # the other half of "a parameter, or a series' name" says it better
    node: Any = document
    key, source, column = "", "", ""
    for part in location:
        if source:
            column = _extend(column, part)
            continue
        try:
            node = node[part]
        except (KeyError, IndexError, TypeError):
            node = None
        source = node.get("source", "") if isinstance(node, dict) else ""
        if not (source and isinstance(part, int) and key.endswith("rows")):
            key = _extend(key, part)
    file = source.rpartition(", line")[0]
    if error["type"] == "missing":
        if not source:
            return f"{key}: is missing"
        rows = _follow(document, location[:-2])
        if isinstance(rows, list) and not any(column in row for row in rows):
            return f"{file}: no column '{column}' for {key.removesuffix('.rows')}"
        return f"{source}: found no {column}, expected a value"
    if error["type"] == "extra_forbidden":
        close = difflib.get_close_matches(str(location[-1]), _known_keys(Section), 1)
        hint = f"; did you mean '{close[0]}'?" if close and close[0] != location[-1] else ""
        if source and key.endswith("rows"):
            return f"{file}: unknown column '{column}'{hint}"
        return f"{source or key}: unknown key {column}".rstrip() + hint
    where = f"{source}: {column or key}" if source else key
    if error["type"] == "value_error":
        return f"{where}: {error['msg'].removeprefix('Value error, ')}"
    expected = error["msg"].replace("Input should be", "expected")
    return f"{where}: found {error['input']!r:.60}, {expected}"


def _extend(key: str, part: str | int) -> str:
    if isinstance(part, int):
        return f"{key}[{part + 1}]"
    return f"{key}.{part}" if key else part


def _follow(node: Any, location: list[Any]) -> Any:
    for part in location:
        node = node.get(part) if isinstance(node, dict) else None
    return node


def _known_keys(section: type[Section]) -> set[str]:
    return set(section.model_fields).union(*map(_known_keys, section.__subclasses__()))
