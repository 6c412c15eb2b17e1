"""How rows are marked as confidential: by a column, by a key for every row, or by year."""

import re
from collections.abc import Iterator
from typing import Any

from pydantic import field_validator

from bayescrab.spec.base import Row

_YES = {"true", "t", "yes", "y", "1", "x", "confidential"}
_NO = {"false", "f", "no", "n", "0", "", "none"}
_EXPECTED = "expected yes, true, x or 1 for a confidential row, and no, false, 0 or a blank"
_FOUND = re.compile(r"found (.*?)(?=, expected |, which |$)")
_LABEL = re.compile(r"(year|season|handling_mortality) |\d+ (again|cells|size bins)|\D*$")


def is_yes(mark: object) -> bool:
    """Read a mark as users type it. Any other word is refused, since a guess could publish it."""
    word = str(mark).strip().lower().removesuffix(".0")
    if word not in _YES | _NO:
        raise ValueError(f"found {mark!r:.40}, {_EXPECTED} for any other")
    return word in _YES


class DataRow(Row):
    """A row of observations, which is fitted alike whether or not it is confidential."""

    confidential: bool | None = None  # never False, so that a saved model lists only the marks

    @field_validator("confidential", mode="before")
    @classmethod
    def _as_typed(cls, mark: object) -> bool | None:
        return is_yes(mark) or None


def with_marks(table: Any) -> Any:
    """Move a table's `confidential` or `confidential_years` into its rows. The first rules."""
    if not (isinstance(table, dict) and table.keys() & {"confidential", "confidential_years"}):
        return table
    table = dict(table)
    every, years = table.pop("confidential", None), table.pop("confidential_years", [])
    rows = table.get("rows")
    if not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
        return table
    known = [row.get("year") for row in rows]
    if not isinstance(years, list) or any(year not in known for year in years):
        raise ValueError(
            f"found confidential_years {years}, expected a list of years that have rows"
        )
    if every is not None:
        return {**table, "rows": [row | {"confidential": is_yes(every)} for row in rows]}
    marked = [row | {"confidential": True} if row.get("year") in years else row for row in rows]
    return {**table, "rows": marked}


def may_be_confidential(row: dict[str, Any], table: dict[str, Any]) -> bool:
    """Judge a row that is not yet validated. A mark that cannot be read counts as one."""
    years = table.get("confidential_years")
    by_year = isinstance(years, list) and row.get("year") in years
    mark = table.get("confidential", by_year or row.get("confidential"))
    return str(mark).strip().lower().removesuffix(".0") not in _NO


def has_marks(node: Any) -> bool:
    """Say whether some part of a document, not yet validated, has confidential rows."""
    if isinstance(node, dict):
        own = node.get("confidential_years") or may_be_confidential(node, {})
        return bool(own) or has_marks(list(node.values()))
    return isinstance(node, list) and any(map(has_marks, node))


def confidential_sources(node: Any, table: dict[str, Any] | None = None) -> Iterator[str]:
    """Find the file and line of each confidential row in a document."""
    if isinstance(node, list):
        for item in node:
            yield from confidential_sources(item, table)
    elif isinstance(node, dict):
        if isinstance(node.get("source"), str) and may_be_confidential(node, table or {}):
            yield node["source"]
        for item in node.values():
            yield from confidential_sources(item, node)


def without_figures(message: str) -> str:
    """Take what was found out of a message about a confidential row, unless it is only a label."""
    return _FOUND.sub(
        lambda x: x[0] if _LABEL.match(x[1]) else "found a confidential value", message
    )
