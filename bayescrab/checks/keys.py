"""Keys and their values: what pydantic refuses, in the model file's own words."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from pydantic_core import ErrorDetails

from bayescrab.spec.base import Section
from bayescrab.spec.origin import Document
from bayescrab.spec.wording import nearest

_NAMED = ("fleets", "catch", "indices", "compositions", "average_catch", "covariates")
# In place of pydantic's words, which are Python's.
_EXPECTED = {
    "model_type": "expected a table of keys",
    "dict_type": "expected a table of keys",
    "list_type": "expected a list, in square brackets",
    "tuple_type": "expected a first and a last, in square brackets",
    "too_long": "expected fewer values",
}


def stray_switches(node: Any, key: str = "") -> Iterator[str]:
    """Find true or false where a number belongs, which pydantic would take as 1 or 0."""
    if isinstance(node, bool):
        yield f"{key}: found {str(node).lower()}, expected a number"
    elif isinstance(node, dict | list):
        for part, item in node.items() if isinstance(node, dict) else enumerate(node):
            switch = isinstance(item, bool) and part in _known_keys(Section, bool)
            if isinstance(item, bool | dict | list) and not switch and part != "scenarios":
                yield from stray_switches(item, _extend(key, part))


def describe(error: ErrorDetails, document: Document) -> str | None:
    """Word an error, with its file and line; None if another error says it better."""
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
        source = source if isinstance(source, str) else ""
        if not (source and isinstance(part, int) and key.endswith("rows")):
            key = _extend(key, part)
    file = source.rpartition(", line")[0]
    beside_rows = follow(document, location[:-3]) if location[-3:-2] == ["rows"] else None
    if isinstance(beside_rows, dict) and location[-1] in beside_rows:  # one value for every row
        key, source = ".".join(map(str, [*location[:-3], location[-1]])), ""
    if error["type"] == "missing":
        if not source:
            if isinstance(location[-1], int):
                return (
                    f"{key.rpartition('[')[0]}: found too few values, expected a first and a last"
                )
            # A table that lacks so much may have been made by a slip in another's name.
            named = len(location) > 2 and location[0] in _NAMED
            hint = nearest(str(location[1]), document[str(location[0])], 0.8) if named else ""
            return f"{key}: is missing{hint}"
        rows = follow(document, location[:-2])
        if isinstance(rows, list) and not any(column in row for row in rows):
            return f"{file}: no column '{column}' for {key.removesuffix('.rows')}"
        return f"{source}: found no {column}, expected a value"
    if error["type"] == "extra_forbidden":
        name, known = str(location[-1]), _known_keys(Section)
        if isinstance(follow(document, [*location[:-1], "rows"]), str):
            return None  # its rows could not be read, and that is reported
        hint = "" if name in known else nearest(name, known)
        if source and not file.lower().endswith(".ctl"):
            return f"{file}: unknown column '{column}'{hint}"
        return f"{_extend(key, column) if column else key}: unknown key{hint}"
    where = f"{source}: {column or key}" if source else key
    if error["type"] == "value_error":
        return f"{where}: {error['msg'].removeprefix('Value error, ')}"
    expected = error["msg"].replace("Input should be", "expected").partition(", unable to")[0]
    expected = _EXPECTED.get(error["type"], expected)
    if error.get("ctx", {}).get("class_name") in ("Value", "Parameter"):
        expected = "expected a number without quotes, or a table with its value"
    if location[-1:] == ["rows"] and error["type"] == "list_type":
        expected = "expected the name of a .csv, .tsv, .txt or .xlsx file"
    return f"{where}: found {error['input']!r:.60}, {expected}"


def _extend(key: str, part: str | int) -> str:
    if isinstance(part, int):
        return f"{key}[{part + 1}]"
    return f"{key}.{part}" if key else part


def follow(node: Any, location: list[Any]) -> Any:
    for part in location:
        node = node.get(part) if isinstance(node, dict) else None
    return node


@cache
def _known_keys(section: type[Section], kind: type | None = None) -> set[str]:
    """List the keys of a section and of all that derive from it, or those of one `kind`."""
    fields = section.model_fields.items()
    own = {key for key, field in fields if not kind or field.annotation in (kind, kind | None)}
    return own.union(*(_known_keys(child, kind) for child in section.__subclasses__()))
