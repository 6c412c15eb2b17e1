"""The rules by which a change is merged into a model's document. docs/changes.md states them."""

from typing import Any

from bayescrab.checks.changes import with_doubts
from bayescrab.errors import InputError
from bayescrab.io.lasting_marks import with_lasting_marks
from bayescrab.io.schema import Slot
from bayescrab.spec.data import DESCRIPTIVE, Series
from bayescrab.spec.document import INDEXED, elements, key_parts, removed_by, rows_of
from bayescrab.spec.kinds import KINDS
from bayescrab.spec.open_years import carried_on, last_year
from bayescrab.spec.origin import Document
from bayescrab.spec.parameter import Deviations, Value
from bayescrab.spec.schedule import ScheduleRow
from bayescrab.spec.wording import nearest

# A table whose choice changes is replaced whole: the old choice's keys would no longer apply.
_CHOICES = ("form", "dist", "method", "distribution", "increment")


def changed(document: Document, changes: Document) -> Document:
    """Merge `changes` into a model's document, and record what is doubtful about them."""
    return with_doubts(document, changes, merged(document, changes))


def merged(document: Document, changes: Document) -> Document:
    """Copy a document with `changes` merged in, after deleting the keys listed under `remove`.

    If they move the last year, what reached it carries on. Neither argument is altered, and the
    result shares their unchanged parts.
    """
    result = _merged(document, changes)
    if (last := last_year(result)) and last != last_year(document):
        return _merged(carried_on(document, last), changes)
    return result


def _merged(document: Document, changes: Document) -> Document:
    # From the last position to the first, so that each counts in the list as it stood.
    for key in sorted(removed_by(changes), key=_position)[::-1]:
        document = _without(document, key_parts(key), key)
    changes = {key: x for key, x in changes.items() if key != "remove"}
    notes = [*document.get("notes", []), *notes_of(changes)]
    kind = KINDS.get(str(changes.get("kind", document.get("kind", "size-structured"))))
    return {**_merge(document, changes, Slot("", kind)), "notes": list(dict.fromkeys(notes))}


def notes_of(changes: Document) -> list[str]:
    notes = changes.get("notes", [])
    if not isinstance(notes, list) or not all(isinstance(note, str) for note in notes):
        raise InputError(f"notes: found {notes!r:.60}, expected a list of texts")
    return notes


def _position(key: str) -> tuple[int, int]:
    indexed = INDEXED.fullmatch(key.rstrip("\"'"))
    return len(key_parts(key)), int(indexed[2]) if indexed else 0


def _without(table: Any, parts: list[str], key: str) -> Document:
    """Copy a table without the key, or the list's element, that `parts` lead to."""
    part, rest = parts[0], parts[1:]
    indexed = INDEXED.fullmatch(part)
    if isinstance(table, dict) and part in table:
        if rest:
            return {**table, part: _without(table[part], rest, key)}
        return {name: value for name, value in table.items() if name != part}
    if isinstance(table, dict) and indexed:
        items, n = elements(table.get(indexed[1])), int(indexed[2]) - 1
        if 0 <= n < len(items):
            items[n : n + 1] = [_without(items[n], rest, key)] if rest else []
            return {**table, indexed[1]: items}
    hint = nearest(part, table) if isinstance(table, dict) else ""
    raise InputError(f"remove: found '{key}', expected a key that the model has{hint}")


def _merge(old: Any, new: Any, slot: Slot) -> Any:
    if old is None or not isinstance(new, dict | int | float):
        return _positions_applied(new, slot)
    if isinstance(new, dict) and (items := elements(old)):
        return _merge_vector(items, new, slot)
    if slot.section(Value) is not None or slot.section(Deviations) is not None:
        return _merge_parameter(old, new, slot)
    if not isinstance(new, dict):
        return new
    if not isinstance(old, dict) or _changes_choice(old, new):
        return _positions_applied(new, slot)
    table = with_lasting_marks(old, new, _merge_keys(old, new, slot), slot.path)
    if series := slot.section(Series):
        return _with_kept_columns(old, new, table, series, slot.path)
    return table


def _positions_applied(new: Any, slot: Slot) -> Any:
    """Give a value that has nothing to merge with, applying its own keys such as "values[2]"."""
    if not isinstance(new, dict):
        return new
    table = {k: _positions_applied(x, slot[k]) for k, x in new.items() if "[" not in k}
    return _merge_keys(table, {k: x for k, x in new.items() if k not in table}, slot)


def _changes_choice(old: Document, new: Document) -> bool:
    chosen = (key for key in _CHOICES if isinstance(old.get(key), str))  # not a fleet's name, say
    return any(new.get(key, old[key]) != old[key] for key in chosen)


def _merge_keys(old: Document, new: Document, slot: Slot) -> Document:
    table = dict(old)
    for key, value in new.items():
        if not (indexed := INDEXED.fullmatch(key)):
            table[key] = _merge(table.get(key, slot.default(key)), value, slot[key])
            continue
        name = indexed[1]
        table[name] = _merge_element(table.get(name), name, int(indexed[2]), value, slot[key])
    return table


def _merge_element(vector: Any, name: str, position: int, new: Any, slot: Slot) -> list[Any]:
    items = elements(vector)
    if name.endswith("years") and isinstance(new, int | float | str) and len(items) == 1:
        items = elements(items[0]) or items  # a list of one span is that span
    elif isinstance(new, int | float) and slot.section(ScheduleRow) and rows_of({"rows": items}):
        return [  # the position is a size's
            {**row, "values": _merge_element(row.get("values"), "", position, new, slot)}
            for row in items
        ]
    if not 1 <= position <= len(items):
        expected = f"a position from 1 to {len(items)}" if items else f"the model to list {name}"
        raise InputError(f"{slot.path}: expected {expected}")
    items[position - 1] = _merge(items[position - 1], new, slot)
    return items


def _merge_vector(items: list[Any], new: Document, slot: Slot) -> Any:
    """Apply one table to every element. A list under `value` gives each its own value."""
    tables = all(isinstance(item, dict) for item in items)
    if slot.section(ScheduleRow) or not (tables or slot.section(Value)):
        return new
    if not isinstance(values := new.get("value"), list):
        return [_merge(item, new, slot) for item in items]
    if len(values) != len(items):
        settings = [_settings(item) for item in items]
        if all(each == settings[0] for each in settings):
            items = items[:1] * len(values)
        elif new.keys() & {"bounds", "prior", "fixed"}:
            return new
        else:
            raise InputError(
                f"{slot.path}.value: found {len(values)} values, expected {len(items)}; to change "
                "their number, give bounds, a prior or fixed = true too"
            )
    pairs = zip(items, values, strict=True)
    return [_merge(item, {**new, "value": value}, slot) for item, value in pairs]


def _settings(parameter: Any) -> Document:
    table = parameter if isinstance(parameter, dict) else {}
    return {key: x for key, x in table.items() if key not in ("value", "source")}


def _merge_parameter(old: Any, new: Any, slot: Slot) -> Any:
    """A number fixes a parameter, and bounds or a prior free it."""
    if isinstance(old, int | float) and isinstance(new, dict):
        old = {"value": old}
    if not isinstance(old, dict) or elements(old):
        return new
    old = {key: x for key, x in old.items() if key != "source"}  # a GMACS line, now out of date
    asked = isinstance(new, dict) and new.get("fixed") is False
    if not isinstance(new, dict):
        table = {**old, "value": new, "fixed": True}
    elif new.keys() & {"bounds", "prior"}:
        table = _merge_keys(old | {"fixed": False}, new, slot)
    else:
        table = _merge_keys(old, new, slot)
    if slot.section(Deviations) or table.keys() & {"bounds", "prior"}:
        return table
    if asked:
        raise InputError(
            f"{slot.path}.fixed: to estimate {slot.path}, give it bounds or a prior too"
        )
    if isinstance(table.get("fixed"), bool):
        del table["fixed"]  # with nothing to estimate, it says nothing
    return table


def _with_kept_columns(
    old: Document, new: Document, table: Document, series: type[Series], path: str
) -> Document:
    """Give a series' new rows each descriptive column that they lack and the old rows agree on."""
    before, rows = rows_of(old), rows_of(table)
    if not (before and rows and "rows" in new):
        return table
    kept, fields = {}, series.row_type.model_fields
    for key in (key for key in DESCRIPTIVE if key in fields):
        earlier = [row[key] for row in before if key in row]
        if earlier and key not in table and not any(key in row for row in rows):
            if earlier == earlier[:1] * len(before):
                kept[key] = earlier[0]
            elif not fields[key].is_required():
                raise InputError(
                    f"{path}: found no {key} in the new rows, but the old ones differ in it; "
                    f"expected a column '{key}', or {path}.{key} for every row"
                )
    return {**table, "rows": [kept | row for row in rows]}
