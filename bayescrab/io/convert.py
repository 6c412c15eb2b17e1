"""An Assessment written out as a TOML file with CSV tables."""

import csv
import re
from pathlib import Path
from typing import Any

from bayescrab.io.confidential_note import write_confidential_note
from bayescrab.io.folders import replacing
from bayescrab.io.tables import as_cell
from bayescrab.io.toml_text import inline, toml_key
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import Row
from bayescrab.spec.open_years import with_open_years
from bayescrab.spec.origin import Document
from bayescrab.spec.parameter import Deviations, Prior, Value

_TABLES = (
    "rows",
    "m_share",
    "weight",
    "mature",
    "legal",
    "matrix",
    "table",
    "par_order",
    "history",
)
_PARAMETER_KEYS = {"value", "bounds", "prior", "scale", "fixed"}


def write_model(assessment: Assessment, folder: Path) -> Path:
    """Write model.toml and its tables in an empty folder, leaving out every default.

    Each area has a folder of its own.
    """
    left_out = {"checksums", "areas"}
    document = assessment.model_dump(mode="json", exclude_defaults=True, exclude=left_out)
    if not isinstance(assessment, SizeStructured):
        document = {"format": document["format"], "kind": dict(assessment)["kind"]} | document
    if isinstance(assessment, Areas):
        # Any other advice at the top would change every area.
        document["advice"] = {k: x for k, x in document["advice"].items() if k == "history"}
        for name, area in assessment.areas.items():
            (folder / name).mkdir()
            write_model(area, folder / name)
            document.setdefault("areas", {})[name] = {"extends": f"{name}/model.toml"}
    document = with_open_years(document, assessment)
    scenarios = document.pop("scenarios", None)  # overrides, which stay as they are
    document = _tidy(document, [], assessment, folder)
    document |= {"scenarios": scenarios} if scenarios else {}
    write_confidential_note(assessment, folder)
    with replacing(folder / "model.toml") as partial:
        partial.write_text("\n".join(_toml(document, [])).lstrip() + "\n", encoding="utf-8")
    return folder / "model.toml"


def _tidy(node: Any, path: list[Any], assessment: Assessment, folder: Path) -> Any:
    if isinstance(node, list):
        items = [_tidy(item, [*path, at], assessment, folder) for at, item in enumerate(node)]
        shapes = [
            {**item, "value": 0}
            for item in items
            if isinstance(item, dict) and item.keys() <= _PARAMETER_KEYS
        ]
        if len(shapes) == len(items) > 1 and all(shape == shapes[0] for shape in shapes):
            return {**shapes[0], "value": [item["value"] for item in items]}
        return items
    if not isinstance(node, dict) or path == ["areas"]:
        return node
    section = _at(assessment, path)
    if isinstance(section, Value) and node.keys() == {"value"}:
        return node["value"]
    if isinstance(section, Prior):
        return {"dist": section.dist, **node}
    if isinstance(section, Deviations) and not node:
        return {"fixed": False}
    result = {}
    for key, value in node.items():
        if key in _TABLES and isinstance(value, list) and value and not _is_one_number(value):
            value = _without_gaps(value, _at(assessment, [*path, key]))
            shared = _shared_columns(value) if key == "rows" else {}
            name = _file_name([*path, key], folder)
            _write_table(folder / name, value, shared, _headings(assessment, key))
            result.update({key: name, **shared})
        else:
            result[key] = _tidy(value, [*path, key], assessment, folder)
    return result


def _is_one_number(rows: list[Document]) -> bool:
    """Such a table, as of the share of M in a model's only season, would have no header to read."""
    return len(rows) == 1 and rows[0].keys() == {"values"} and len(rows[0]["values"]) == 1


def _headings(assessment: Assessment, key: str) -> list[float]:
    """Give the headings of a table's values: its seasons, or its size bins."""
    if not isinstance(assessment, SizeStructured):
        return []
    seasons = range(1, assessment.seasons.count + 1)
    return list(seasons if key == "m_share" else assessment.population.size_breaks)


def _at(node: Any, path: list[Any]) -> Any:
    for key in path:
        node = node[key] if isinstance(node, dict | list) else getattr(node, key)
    return node


def _without_gaps(dumped: list[Document], rows: list[Row]) -> list[Document]:
    """Spell out a default in any column that another row needs."""
    needed = set().union(*dumped)
    return [row.model_dump(mode="json", include=needed) for row in rows]


def _file_name(path: list[str], folder: Path) -> str:
    """Name a table after its key, in a way that is legal and unique on every system."""
    key = "_".join(part for part in path if part not in ("rows", "table"))
    stem = re.sub(r"[^A-Za-z0-9_-]", "_", key)[:100]
    taken = {file.stem.lower() for file in folder.iterdir()}
    while stem.lower() in taken:
        stem += "_"
    return f"{stem}.csv"


def _shared_columns(rows: list[Document]) -> Document:
    """Find the descriptive columns that are the same in every row, to state them once."""
    keys = ("fleet", "season", "sex", "maturity", "shell", "kind", "measure", "handling_mortality")
    return {
        key: rows[0][key]
        for key in keys
        if key in rows[0] and all(row.get(key) == rows[0][key] for row in rows)
    }


def _write_table(path: Path, rows: list[Document], shared: Document, headings: list[float]) -> None:
    columns = [
        key
        for key in dict.fromkeys(key for row in rows for key in row)
        if key not in (*shared, "values")
    ]
    width = max(len(row.get("values", [])) for row in rows)
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*columns, *(f"{heading:.15g}" for heading in headings[:width])])
        for row in rows:
            cells = [row.get(key) for key in columns] + row.get("values", [])
            writer.writerow(as_cell(cell) if isinstance(cell, str) else cell for cell in cells)


def _toml(table: Document, path: list[str]) -> list[str]:
    """Lay out sections as tables, with each parameter on one line."""
    sections = {
        k: v for k, v in table.items() if isinstance(v, dict) and v and not _fits_on_a_line(v)
    }
    lines = [
        f"{toml_key(key)} = {_wrapped(value)}"
        for key, value in table.items()
        if key not in sections
    ]
    if lines and path:
        lines = ["", f"[{toml_key(*path)}]", *lines]
    return lines + [line for key, value in sections.items() for line in _toml(value, [*path, key])]


def _fits_on_a_line(table: Document) -> bool:
    return table.keys() <= _PARAMETER_KEYS or (
        table.keys() <= {"male", "female"} and all(isinstance(v, int) for v in table.values())
    )


def _wrapped(value: Any) -> str:
    """Give each table in a list a line of its own."""
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return "[\n" + "".join(f"    {inline(item)},\n" for item in value) + "]"
    return inline(value)
