"""Warnings about a change whose effect may not be the one meant. They need the model before it."""

from collections.abc import Iterator
from statistics import median
from typing import Any

from bayescrab.checks.scales import Refusal, ambiguities
from bayescrab.errors import InputError
from bayescrab.spec.base import years_in
from bayescrab.spec.data import DESCRIPTIVE
from bayescrab.spec.document import at, elements, gives, removed_by, rows_of
from bayescrab.spec.open_years import in_calendar_years, last_year
from bayescrab.spec.origin import Document
from bayescrab.spec.parameter import Block
from bayescrab.spec.wording import folded, listed

DOUBTS = "warnings of changes"
"""A document's key for them. Each is filed under the key that it concerns."""

_UNIT_FACTOR = 2.1  # just under the pounds in a kilogram
_LONGEST_LAG = 5  # years by which a reference period may trail the model and still follow it

type Doubt = tuple[str, str]


def with_doubts(before: Document, changes: Document, after: Document) -> Document:
    """Add a change's warnings to its result, and drop earlier ones about the keys that it gives."""
    removed = removed_by(changes)
    doubts = {
        key: texts
        for key, texts in before.get(DOUBTS, {}).items()
        if not gives(changes, key) and not any(f"{key}.".startswith(f"{x}.") for x in removed)
    }
    if gives(changes, "advice.tier"):
        doubts = {k: x for k, x in doubts.items() if k not in ("advice.spr", "advice.gamma")}
    for check in (_new_rows, _parameters, _unused, _units, _reference_years):
        for key, text in check(before, changes, after):
            doubts[key] = [*doubts.get(key, []), text]
    pending = {
        key
        for key, texts in before.get(DOUBTS, {}).items()
        if any(isinstance(text, Refusal) for text in texts)
    }
    for key, refusal in ambiguities(before, changes, after, pending):
        doubts[key] = [*doubts.get(key, []), refusal]
    return {**_settled(after, changes), DOUBTS: doubts}


def _settled(after: Document, changes: Document) -> Document:
    """Drop what a GMACS folder left to a guess, and old warnings, once a change gives their key."""

    def is_set(key: Any) -> bool:
        return gives(changes, str(key)) and not isinstance(at(changes, str(key)), dict)

    own = changes.get("notes", [])
    notes = [x for x in after["notes"] if x in own or not is_set(x.partition(": ")[0][:200])]
    if isinstance(guesses := at(after, "gmacs.guesses"), list):
        kept = [guess for guess in guesses if not is_set(at(guess, "key"))]
        after = {**after, "gmacs": {**after["gmacs"], "guesses": kept}}
    return {**after, "notes": notes}


def _new_rows(before: Document, changes: Document, after: Document) -> Iterator[Doubt]:
    keys = ["tags", "increments", "maturity_ogives"]
    for kind in ("catch", "indices", "compositions", "covariates"):
        keys += (
            [f"{kind}.{x}" for x in changes[kind]] if isinstance(changes.get(kind), dict) else []
        )
    for key in keys:
        old, given, new = at(before, key), at(changes, key), at(after, key)
        if not (gives(changes, f"{key}.rows") and rows_of(old) and rows_of(new)):
            continue
        yield from _hidden_columns(key, old, given, new)
        if "rows" in given:
            yield from _lost_years(key, old, new)
            if "units" not in changes:
                yield from _rescaled(key, old, new, "catch" if key.startswith("catch") else "index")


def _hidden_columns(key: str, old: Document, given: Document, new: Document) -> Iterator[Doubt]:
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


def _lost_years(key: str, old: Document, new: Document) -> Iterator[Doubt]:
    years, kept = ([row.get("year") for row in series["rows"]] for series in (old, new))
    lost = [year for year in years if year not in kept]
    if len(lost) > len(years) / 2:
        yield f"{key}.rows", f"{key}: the new table replaces all rows, and has no {listed(lost)}"


def _rescaled(key: str, old: Document, new: Document, column: str) -> Iterator[Doubt]:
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


def _parameters(before: Document, changes: Document, after: Document) -> Iterator[Doubt]:
    last = last_year(after)
    for key, old, new in _leaves(before, changes, ""):
        if isinstance(new, list) and new and all(isinstance(x, int | float) for x in new):
            tables = [x for x in elements(old) if isinstance(x, dict)]
            if any(x.get("blocks") or x.get("walk") for x in tables):
                text = (
                    f"{key}: a list replaces the old one, so its changes over time are gone; "
                    f"to keep them, give {key}.value and {key}.fixed"
                )
                yield key, text
        elif isinstance(new, int | float) and isinstance(old, dict) and last:
            for number, block in enumerate(_blocks_after(after, key), 1):
                if _replaces_in(block, last):
                    text = (
                        f"{key}: the new value does not hold in {last}, "
                        f"where {key}.blocks[{number}] replaces it"
                    )
                    yield f"{key}.blocks", text


def _leaves(old: Any, changes: Document, path: str) -> Iterator[tuple[str, Any, Any]]:
    """Give each key that a change sets to other than a table, with its old and new values."""
    for name, new in changes.items() if isinstance(old, dict) else ():
        key, value = f"{path}{name}", at(old, f'"{name}"')
        if isinstance(new, dict):
            yield from _leaves(value, new, f"{key}.")
        else:
            yield key, value, new


def _blocks_after(after: Document, key: str) -> list[Any]:
    """Give a parameter's blocks once changed, in calendar years."""
    own = {"population": after["population"], "own": {"blocks": at(after, f"{key}.blocks")}}
    try:
        return elements(in_calendar_years(own, key)["own"]["blocks"])
    except InputError:  # which validation will report
        return []


def _replaces_in(block: Any, year: int) -> bool:
    try:
        valid = Block.model_validate(block)
    except ValueError:
        return False
    return valid.link == "replace" and year in years_in(*valid.years)


def _unused(before: Document, changes: Document, after: Document) -> Iterator[Doubt]:
    """Notice keys that this model has no use for, though others have."""
    tier = at(after, "advice.tier")
    for key, tiers in (("advice.spr", (4,)), ("advice.gamma", (1, 2, 3))):
        if gives(changes, key) and tier in tiers:
            yield key, f"{key}: has no effect on the OFL in Tier {tier}"
    catches = after["catch"].values() if isinstance(after.get("catch"), dict) else ()
    fishing = {folded(str((row | x).get("fleet"))) for x in catches for row in rows_of(x)}
    for name in changes["fleets"] if isinstance(changes.get("fleets"), dict) else ():
        if at(changes["fleets"][name], "fishing") and folded(name) not in fishing:
            key = f"fleets.{name}.fishing"
            yield key, f"{key}: has no effect while the fleet has no catch rows"


def _units(before: Document, changes: Document, after: Document) -> Iterator[Doubt]:
    old, new = at(before, "units.weight"), at(after, "units.weight")
    # A GMACS folder's unit is often missing or wrong, and this is how it is put right.
    if old != new and "gmacs" not in before and not changes.keys() & {"catch", "population"}:
        text = (
            f"units.weight: relabels {old} as {new} and converts nothing; "
            "to convert the advice, use `advise --units`"
        )
        yield "units.weight", text


def _reference_years(before: Document, changes: Document, after: Document) -> Iterator[Doubt]:
    """A reference period may trail the model on purpose. Only the change shows it left behind."""
    key = "advice.reference_years"
    try:
        old, new, end = (
            at(x, name)[1]
            for x, name in ((before, "population.years"), (after, "population.years"), (after, key))
        )
        left_behind = old - _LONGEST_LAG <= end < old < new and not gives(changes, key)
    except (TypeError, LookupError):
        return
    if left_behind:
        text = (
            f"{key}: still ends in {end}, though the last year moved from {old} to {new}; "
            f'end it in "last-{old - end}" to keep it as far behind, or in {end} again to hold it'
        )
        yield key, text
