"""The tables that a model file names, put in place as rows."""

import difflib
from pathlib import Path
from typing import Any

from bayescrab.errors import InputError
from bayescrab.io.overrides import Document
from bayescrab.io.tables import TABLE, Rows, read_table
from bayescrab.io.text import Sources, find_file, folded

_PROSE = ("name", "stock", "description", "notes", "extends")
# These have defaults, so a gap among filled cells, such as merged cells leave, would pass unseen.
_ALL_OR_NONE = ("sex", "maturity", "shell", "kind", "measure", "season", "timing", "period")


def with_tables(document: Document, folder: Path, sources: Sources) -> Document:
    """Replace each table's file name with its rows, and record the files in `sources`."""
    tables: dict[tuple[Path, str], Rows] = {}
    used: dict[tuple[Path, str], set[str]] = {}

    def rows_of(file: str, sheet: str, series: str) -> Rows:
        table = find_file(folder, file), sheet
        if table not in tables:
            tables[table] = read_table(*table)
            sources.add(table[0])
        used.setdefault(table, set()).add(folded(series))
        return _without_gaps(_one_series(tables[table], series, table[0]))

    def resolved(node: Document, name: str) -> Document:
        result: Document = {}
        for key, value in node.items():
            if isinstance(value, dict):
                result[key] = value if key == "checksums" else resolved(value, key)
            elif key not in _PROSE and isinstance(value, str) and (m := TABLE.fullmatch(value)):
                result[key] = rows_of(m[1], m[2] or "", str(node.get("series", name)))
            elif key != "series" or "rows" not in node:
                result[key] = value
        return result

    document = resolved(document, "")
    for table, rows in tables.items():
        sources.notes += _strays(rows, used[table], table[0])
    return document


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
    for key in _ALL_OR_NONE:
        lacking = [row for row in rows if key not in row]
        if 0 < len(lacking) < len(rows):
            raise InputError(
                f"{lacking[0]['source']}: found no {key}, expected one as in the other rows"
            )
    return rows


def _strays(rows: Rows, used: set[str], path: Path) -> list[str]:
    """Notice unused rows that would fill gaps in a used series: a slip in its name drops them."""
    by_name: dict[str, Rows] = {}
    for row in rows:
        if "series" in row:
            by_name.setdefault(folded(row["series"]), []).append(row)
    years = {name: {row.get("year") for row in own} for name, own in by_name.items()}
    notes = []
    for name in [name for name in by_name if name not in used][:100]:
        gapped = [other for other in sorted(used) if not years[other] & years[name]]
        if gapped and (len(by_name[name]) == 1 or difflib.get_close_matches(name, gapped, 1, 0.85)):
            first = by_name[name][0]
            line = first["source"].rpartition(", ")[2]
            notes.append(f"{path.name}, {line}: series '{first['series']}' is not used")
    return notes


def match_fleets(document: Document) -> None:
    """Respell, in place, fleets in rows that differ from the model's only in case or spacing."""
    fleets = document.get("fleets")
    if not isinstance(fleets, dict):
        for area in areas.values() if isinstance(areas := document.get("areas"), dict) else []:
            match_fleets(area if isinstance(area, dict) else {})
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
