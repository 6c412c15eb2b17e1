"""Units in a table's headings, as in `Index (t)`. They convert nothing, so must be the model's."""

import re
from typing import Any

from bayescrab.errors import InputError
from bayescrab.spec.base import TONNES
from bayescrab.spec.counts import COUNTS, count_in
from bayescrab.spec.origin import Document

UNIT_OF = "unit of "
"""Followed by a column's name, a row's key for the unit in that column's heading."""

_WEIGHTS = (
    "catch", "index", "msst", "mmb", "tac", "retained_catch", "total_catch", "ofl", "abc", "bmsy",
    "projected_mmb",
)  # fmt: skip
_SIZES = ("size", "premolt", "increment", "release_size", "recapture_size", "size_from", "size_to")
_ANY_UNIT = ("effort", "count", "proportion")
_SPELLINGS = {
    r"\b(mt|tonnes?|metric (tons?|tonnes?))\b": "t",
    r"\b(lbs|pounds?)\b": "lb",
    r"^(1,?000s?|thousands?)( of)?\b": "thousand",
    r"^(millions?( of)?\b|m(?= lb))": "million",
    r"^thousand t$": "kt",
}


def weight_unit(text: str) -> str | None:
    """Give our name for a unit of weight, if it is one of ours."""
    text = " ".join(text.lower().split())
    for spelling, name in _SPELLINGS.items():
        text = re.sub(spelling, name, text)
    return text if text in TONNES else None


def settle_header_units(
    node: Any, units: Any, series: Document | None = None, key: str = ""
) -> None:
    """Take the headings' units out of a model's rows, in place; refuse any that is not its own."""
    if isinstance(node, list):
        for item in node:
            settle_header_units(item, units, series, key)
    elif isinstance(node, dict) and key != "scenarios":
        for name in [name for name in node if name.startswith(UNIT_OF)]:
            column, unit = name.removeprefix(UNIT_OF), str(node.pop(name))
            measure = (node | (series or {})).get("measure", "biomass")
            if expected := _expected(column, unit, measure, units, key):
                table = str(node.get("source", key)).rpartition(", line")[0] or key
                raise InputError(f"{table}: found {column} in '{unit:.40}', expected {expected}")
        for name, item in node.items():
            if isinstance(item, dict | list) and name not in ("values", "bins"):
                settle_header_units(item, units, node if name == "rows" else None, key or name)


def _expected(column: str, unit: str, measure: str, units: Any, key: str) -> str | None:
    """Say what a heading should have given, if it gives something else."""
    units = units if isinstance(units, dict) else {}
    if column in _ANY_UNIT or (column == "value" and key == "covariates"):
        return None
    if column in _SIZES:
        return None if "mm" in re.findall("[a-z]+", unit.lower()) else "mm"
    if column == "value":
        return "no unit in that heading, and values in the model's units"
    if column not in _WEIGHTS:
        percent = "%" in unit or "percent" in unit.lower()
        return "no unit in that heading, and cells such as 0.2 or 20%" if percent else None
    if column == "index" and re.search(r"/|\bper\b|cpue", unit, re.IGNORECASE):
        return None  # a rate, which catchability scales
    if measure == "numbers":
        numbers = str(units.get("numbers", "crab"))
        weighed = re.search(r"\b(k?t|mt|kg|lbs?|pounds?|tons?|tonnes?)\b", unit.lower())
        counts = count_in(unit), count_in(numbers)
        alike = unit.lower() == numbers.lower() or (counts[0] and counts[0] == counts[1])
        return None if alike and not weighed else f"the model's numbers, in {numbers}"
    if weight_unit(unit) == units.get("weight"):
        return None
    counted = unit.lower() in COUNTS and not weight_unit(unit)
    remedy = 'if these are numbers, give measure = "numbers"' if counted else "convert the figures"
    return f"the model's weight unit, {units.get('weight')}; {remedy}"
