"""Tidy tables, read into the rows of a specification."""

import csv
import io
from pathlib import Path
from typing import Any

from bayescrab.errors import InputError
from bayescrab.io.text import read_text

TABLE_SUFFIXES = (".csv",)
_TEXT_COLUMNS = {"series", "fleet", "q_from", "heading", "parameter"}


def read_table(path: Path) -> list[dict[str, Any]]:
    """Read a table as rows without their blank cells.

    Columns headed by a number become the list `values`, and those headings `bins`.
    `source` gives each row's file and line.
    """
    reader = csv.reader(io.StringIO(read_text(path)))
    header = [name.strip() for name in next(reader, [])]
    rows = []
    for cells in reader:
        source = f"{path}, line {reader.line_num}"
        if len(cells) != len(header):
            raise InputError(f"{source}: found {len(cells)} cells, expected {len(header)}")
        row: dict[str, Any] = {"source": source}
        for name, cell in zip(header, cells, strict=True):
            if _number(name) != name:
                row.setdefault("bins", []).append(_number(name))
                row.setdefault("values", []).append(_number(cell))
            elif cell:
                row[name] = cell if name in _TEXT_COLUMNS else _number(cell)
        while row.get("values") and row["values"][-1] == "":
            row["values"].pop()
        rows.append(row)
    return rows


def _number(cell: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(cell)
        except ValueError:
            continue
    return cell
