"""Warnings about a change whose effect may not be the one meant. They need the model before it."""

from collections.abc import Iterator
from statistics import median
from typing import Any

from bayescrab.io.merging import DESCRIPTIVE, rows_of
from bayescrab.io.overrides import Document, key_parts
from bayescrab.spec.wording import listed

SURPRISES = "warnings of changes"
"""A document's key for them. Each is filed under the key that it concerns."""

_UNIT_FACTOR = 2.1  # just under the pounds in a kilogram
_LONGEST_LAG = 5  # years by which a reference period may trail the model and still follow it

type Surprise = tuple[str, str]


def with_surprises(before: Document, changes: Document, after: Document) -> Document:
    """Add a change's warnings to its result, and drop earlier ones about the keys that it gives."""
    removed = changes.get("remove", [])
    removed = removed if isinstance(removed, list) else [removed]
    surprises = {
        key: texts
        for key, texts in before.get(SURPRISES, {}).items()
        if not _gives(changes, key) and not any(f"{key}.".startswith(f"{x}.") for x in removed)
    }
    for check in (_new_rows, _offsets, _units, _reference_years):
        for key, text in check(before, changes, after):
            surprises[key] = [*surprises.get(key, []), text]
    return {**after, SURPRISES: surprises}


def _at(node: Any, key: str) -> Any:
    for part in key_parts(key):
        node = node.get(part) if isinstance(node, dict) else None
    return node


def _gives(changes: Document, key: str) -> bool:
    """Say whether a change gives a key, or one of its positions."""
    parent, _, last = key.rpartition(".")
    table = _at(changes, parent)
    return isinstance(table, dict) and any(name.partition("[")[0] == last for name in table)


def _new_rows(before: Document, changes: Document, after: Document) -> Iterator[Surprise]:
    for kind in ("catch", "indices", "compositions"):
        for name, given in changes[kind].items() if isinstance(changes.get(kind), dict) else ():
            key = f"{kind}.{name}"
            old, new = _at(before, key), _at(after, key)
            if not (_gives(changes, f"{key}.rows") and rows_of(old) and rows_of(new)):
                continue
            yield from _hidden_columns(key, old, given, new)
            if "rows" in given:
                yield from _lost_years(key, old, new)
                if "units" not in changes:
                    yield from _rescaled(key, old, new, "catch" if kind == "catch" else "index")


def _hidden_columns(key: str, old: Document, given: Document, new: Document) -> Iterator[Surprise]:
    for column in (column for column in DESCRIPTIVE if column in new and column not in given):
        if "rows" in given and column in old["rows"][0]:
            continue  # the key was written to overrule this column
        changed = [row for row in new["rows"] if row not in old["rows"]]
        if any(row.get(column, new[column]) != new[column] for row in changed):
            text = (
                f"{key}: {column} = {new[column]} holds for every row, so the {column} in the new "
                f'rows is not used; to use it, add remove = ["{key}.{column}"]'
            )
            yield f"{key}.{column}", text


def _lost_years(key: str, old: Document, new: Document) -> Iterator[Surprise]:
    years, kept = ([row.get("year") for row in series["rows"]] for series in (old, new))
    lost = [year for year in years if year not in kept]
    if len(lost) > len(years) / 2:
        yield f"{key}.rows", f"{key}: the new table replaces all rows, and has no {listed(lost)}"


def _rescaled(key: str, old: Document, new: Document, column: str) -> Iterator[Surprise]:
    def by_sample(series: Document) -> dict[str, float]:
        rows = [row | series for row in series["rows"]]
        return {
            f"{row.get('year')} {row.get('sex', 'male')} {row.get('measure', 'biomass')}": x
            for row in rows
            if isinstance(x := row.get(column), int | float) and x > 0
        }

    earlier, now = by_sample(old), by_sample(new)
    ratios = [now[sample] / earlier[sample] for sample in now if sample in earlier]
    if ratios and not 1 / _UNIT_FACTOR < (ratio := median(ratios)) < _UNIT_FACTOR:
        measure = (old["rows"][0] | old).get("measure", "biomass")
        text = (
            f"{key}: the new table is typically {ratio:.3g} times the old one, and is read as "
            f"{measure} in the model's units; is it in another unit or measure?"
        )
        yield f"{key}.rows", text


def _offsets(before: Document, changes: Document, after: Document) -> Iterator[Surprise]:
    for group in changes["mortality"] if isinstance(changes.get("mortality"), dict) else ():
        key = f"mortality.{group}"
        other, m = _at(after, f"{key}.relative_to"), _at(changes, f"{key}.m")
        new_level = isinstance(m, int | float) or _at(m, "value") is not None
        if other and new_level and not _gives(changes, f"{key}.relative_to"):
            text = (
                f"{key}.m: the new value is a log offset from the M of {other}; "
                f'if it is meant as a rate, add remove = ["{key}.relative_to"]'
            )
            yield f"{key}.relative_to", text


def _units(before: Document, changes: Document, after: Document) -> Iterator[Surprise]:
    old, new = _at(before, "units.weight"), _at(after, "units.weight")
    # A GMACS folder's unit is often missing or wrong, and this is how it is put right.
    if old != new and "gmacs" not in before and not changes.keys() & {"catch", "population"}:
        text = (
            f"units.weight: relabels {old} as {new} and converts nothing; "
            "to convert the advice, use `advise --units`"
        )
        yield "units.weight", text


def _reference_years(before: Document, changes: Document, after: Document) -> Iterator[Surprise]:
    """A reference period may trail the model on purpose. Only the change shows it left behind."""
    key = "advice.reference_years"
    try:
        old, new, end = (
            _at(x, name)[1]
            for x, name in ((before, "population.years"), (after, "population.years"), (after, key))
        )
        left_behind = old - _LONGEST_LAG <= end <= old < new and not _gives(changes, key)
    except (TypeError, LookupError):
        return
    if left_behind:
        yield key, f"{key}: still ends in {end}, though the last year moved from {old} to {new}"
