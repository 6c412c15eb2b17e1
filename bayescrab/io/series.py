"""The tables that a model file names, put in place as rows."""

import difflib
from pathlib import Path
from typing import Any

from bayescrab.errors import InputError
from bayescrab.io.agency_series import AgencySeries, choice_in
from bayescrab.io.header_units import UNIT_OF
from bayescrab.io.issued_tables import read_issued
from bayescrab.io.overrides import combined
from bayescrab.io.tables import TABLE, Rows, read_table
from bayescrab.io.text import Sources, find_file
from bayescrab.spec.document import rows_of as rows_in
from bayescrab.spec.origin import Document
from bayescrab.spec.wording import folded, lines

_PROSE = ("name", "stock", "description", "notes", "extends")
# These have defaults, so a gap among filled cells, such as merged cells leave, would pass unseen.
_ALL_OR_NONE = ("sex", "maturity", "shell", "kind", "measure", "season", "timing", "period")
_LABELS = ("year", "source", "bins", "confidential")


def with_tables(document: Document, base: Document, folder: Path, sources: Sources) -> Document:
    """Replace each table's file name with its rows, and record the files in `sources`.

    A series picks its rows by its `series` key, which it may have from `base`, or by its name.
    """
    tables: dict[tuple[Path, str], Rows] = {}
    used: dict[tuple[Path, str], set[str]] = {}

    def rows_of(file: str, sheet: str, series: str, key: str) -> Rows:
        table = find_file(folder, file), sheet
        if table not in tables:
            try:
                tables[table] = read_table(*table)
            except InputError as error:
                raise InputError(f"{error}\n  (the table of {key})") from None
            sources.add(table[0])
        used.setdefault(table, set()).add(folded(series))
        return _without_gaps(_one_series(tables[table], series, table[0]))

    def as_issued(node: Document, inherited: Document, path: list[str]) -> Rows:
        key = ".".join([*path, "rows"])
        choice = choice_in(node["rows"], key)
        if not (named := TABLE.fullmatch(choice.file)):
            raise InputError(
                f"{key}.file: found '{choice.file:.80}', expected a .csv or .xlsx file"
            )
        if len(path) < 2 or path[-2] not in ("catch", "indices", "compositions"):
            raise InputError(
                f"{key}: expected a file's name; only a catch, index or composition takes more"
            )
        table = read_issued(file := find_file(folder, named[1]), named[2] or "")
        sources.add(file)
        model = combined(base, document)
        series = AgencySeries(table, choice, path, inherited | node, rows_in(inherited), model)
        rows = series.rows()
        sources.notes += series.notes
        return rows

    def resolved(node: Document, inherited: Any, path: list[str]) -> Document:
        inherited = inherited if isinstance(inherited, dict) else {}
        if isinstance(node.get("series"), str) and "rows" not in node:
            key = ".".join(path)
            raise InputError(f"{key}.series: expected {key}.rows beside it, to name its table")
        result = dict(node)
        for key, value in node.items():
            if key == "rows" and isinstance(value, dict):
                result[key] = as_issued(node, inherited, path)
            elif isinstance(value, dict) and key != "checksums":
                # A scenario changes the model as this document leaves it.
                below = combined(base, document) if path == ["scenarios"] else inherited.get(key)
                result[key] = resolved(value, below, [*path, key])
            elif key not in _PROSE and isinstance(value, str) and (m := TABLE.fullmatch(value)):
                series = node.get("series", inherited.get("series", path[-1] if path else ""))
                result[key] = rows_of(m[1], m[2] or "", str(series), ".".join([*path, key]))
        return result

    with_rows = resolved(document, base, [])
    for table, rows in tables.items():
        sources.notes += _strays(rows, used[table], _series_names(base))
    return with_rows


def _one_series(rows: Rows, series: str, path: Path) -> Rows:
    """Keep one series of a table that holds several."""
    names = list(dict.fromkeys(row["series"] for row in rows if "series" in row))
    if not names:
        return [dict(row) for row in rows]
    if lacking := next((row for row in rows if "series" not in row), None):
        raise InputError(f"{lacking['source']}: found no series, expected a name")
    alike = {name for name in names if folded(name) == folded(series)}
    if not alike:
        raise InputError(f"{path}: found series {', '.join(names):.300}, expected '{series}'")
    return [{k: v for k, v in r.items() if k != "series"} for r in rows if r["series"] in alike]


def _without_gaps(rows: Rows) -> Rows:
    # A row with nothing but its year is left out later.
    filled = [
        row
        for row in rows
        if any(x for k, x in row.items() if k not in _LABELS and not k.startswith(UNIT_OF))
    ]
    for key in _ALL_OR_NONE:
        lacking = [row for row in filled if key not in row]
        if 0 < len(lacking) < len(filled):
            raise InputError(
                f"{lacking[0]['source']}: found no {key}, expected one as in the other rows"
            )
    return rows


def _strays(rows: Rows, used: set[str], known: set[str]) -> list[str]:
    """Notice unused rows that would fill gaps in a used series: a slip in its name drops them."""
    by_name: dict[str, Rows] = {}
    for row in rows:
        if "series" in row:
            by_name.setdefault(folded(row["series"]), []).append(row)
    years = {name: {row.get("year") for row in own} for name, own in by_name.items()}
    notes = []
    for name in [name for name in by_name if name not in used | known][:100]:
        own = by_name[name]
        gapped = [other for other in sorted(used) if not years[other] & years[name]]
        # A longer series with an unlike name is more likely one of its own, from another era.
        shorter = any(len(own) <= len(by_name[other]) for other in gapped)
        if shorter or difflib.get_close_matches(name, gapped, 1, 0.85):
            place = lines(row["source"] for row in own).strip(" ").removeprefix("(")[:-1]
            notes.append(f"{place}: series '{own[0]['series']}' is not used")
    return notes


def _series_names(document: Any) -> set[str]:
    """List the names of a model's series, whose rows in a shared table are no slip."""
    if not isinstance(document, dict):
        return set()
    own = {folded(name) for name, x in document.items() if isinstance(x, dict) and "rows" in x}
    return own.union(*map(_series_names, document.values()))


def match_fleets(document: Document) -> None:
    """Respell, in place, fleets in rows that differ from the model's only in case or spacing."""
    fleets = document.get("fleets")
    if not isinstance(fleets, dict):
        return
    names = {folded(name): name for name in fleets}

    def respell(node: Any) -> None:
        if isinstance(node, dict) and isinstance(fleet := node.get("fleet"), str):
            node["fleet"] = fleet if fleet in fleets else names.get(folded(fleet), fleet)
        for item in node.values() if isinstance(node, dict) else node:
            if isinstance(item, dict | list):
                respell(item)

    if len(names) == len(fleets):
        respell(document)
