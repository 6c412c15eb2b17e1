"""Tidy tables, read into the rows of a specification."""

import re
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any

from bayescrab.errors import InputError
from bayescrab.io.grids import Cell, Grid, Likeness, Line, read_csv, read_workbook
from bayescrab.io.header_units import UNIT_OF
from bayescrab.io.numbers import Typed, crab_year, decimal_mark, number, plain_number
from bayescrab.io.spreadsheet_errors import NOT_AVAILABLE, is_error, refusal
from bayescrab.io.text import refuse_garbled
from bayescrab.spec.base import Row, Section
from bayescrab.spec.marks import is_yes, without_figures
from bayescrab.spec.origin import Document
from bayescrab.spec.wording import folded

Rows = list[Document]

TABLE = re.compile(r"(.+?\.(?:csv|tsv|txt|xlsx?|ods))(?:#([^/\\]+))?", re.IGNORECASE | re.DOTALL)
"""A table's file name, and a workbook's sheet."""

_NAMES = {"series", "fleet", "q_from", "heading", "parameter", "assessment"}
_KEYWORDS = {"sex", "maturity", "shell", "kind", "measure", "confidential"}
_REMARKS = {"note", "notes", "remark", "remarks", "comment", "comments", "source", "reference"}
_ROW_NAMES = {"", "x", "unnamed:_0"}  # as R and pandas head them
_LONG_VALUES = ("value", "count", "proportion")
_MISSING = {"", "na", "n/a", *NOT_AVAILABLE}
_WITH_UNIT = re.compile(r"([^(\[]{1,40})[(\[]([^)\]]{1,40})[)\]]")
# 90, and as R or a report would head that column: X90, 90-104, 90+, 90 mm.
_SIZE = re.compile(r"[xX]?(\d+(?:[.,]\d+)?)(?: ?[-\u2013] ?\d+(?:[.,]\d+)?|\+|\.)?(?: ?mm)?")


def read_table(path: Path, sheet: str = "") -> Rows:
    """Read a table as rows without their blank cells.

    Columns headed by a size become the list `values`, and those sizes `bins`; a long table, with
    a row for each size, gives the same. `source` gives each row's file and line.
    """
    grid = _grid(path, sheet, _likeness)
    try:
        return _rows(grid, path)
    except InputError as error:
        if any(_heading(x)[0] == "confidential" for line in grid.lines for x in line.cells):
            raise InputError(without_figures(str(error))) from None
        raise


def table_body(path: Path, sheet: str, likeness: Likeness) -> tuple[Line, list[Line], str]:
    """Give the header, the lines and the separator of a table with columns of its own."""
    grid = _grid(path, sheet, likeness)
    return *_body(grid, path, likeness), grid.separator


def _grid(path: Path, sheet: str, likeness: Likeness) -> Grid:
    suffix = path.suffix.lower()
    if suffix in (".xls", ".ods") or (sheet and suffix != ".xlsx"):
        raise InputError(f"{path}: found {suffix}, expected a workbook saved as .xlsx")
    return read_workbook(path, sheet, likeness) if suffix == ".xlsx" else read_csv(path, likeness)


def _rows(grid: Grid, path: Path) -> Rows:
    header, lines = _body(grid, path, _likeness)
    columns = _columns(header, lines)
    mark = decimal_mark(
        (
            Typed(cell, str(header.cells[at]), line.source)
            for line in lines
            for at, name in columns.items()
            if isinstance(cell := line.cells[at], str) and name not in _NAMES | _KEYWORDS
        ),
        comma_separated=grid.separator == ",",
    )
    units = {UNIT_OF + name: unit for name, unit in map(_heading, header.cells) if unit}
    rows = [_row(line, columns, mark) | units for line in lines]
    return _widened(rows, header) if "size" in columns.values() else rows


def as_cell(text: str) -> str:
    """Give text as a table must hold it: after an apostrophe, if it could pass for a formula."""
    plain = text[:1].isalnum() and text.lower() not in _MISSING and not is_error(text)
    return text if plain else f"'{text}"


@cache
def _known_columns(section: type[Section] = Row) -> frozenset[str]:
    own = frozenset(section.model_fields) - {"source", "bins", "values"} | {"series", "size"}
    return own.union(*map(_known_columns, section.__subclasses__()))


def _heading(cell: Cell) -> tuple[str, str]:
    """Give a column's name, and any unit in brackets after it."""
    parts = _WITH_UNIT.fullmatch(str(cell))
    if parts and (name := folded(parts[1].strip())) in _known_columns() | set(_LONG_VALUES):
        return name, parts[2].strip()
    return folded(str(cell)), ""


def _size(cell: Cell) -> float | None:
    if not isinstance(cell, str):
        return float(cell)
    if (plain := plain_number(cell)) is not None:
        return float(plain)
    return float(size[1].replace(",", ".")) if (size := _SIZE.fullmatch(cell)) else None


def _likeness(cells: list[Cell]) -> float:
    """Count the known names. A table of one row of values may have only sizes as its headings."""
    filled = [cell for cell in cells if cell != "" and folded(str(cell)) not in _ROW_NAMES]
    known = sum(_heading(cell)[0] in _known_columns() for cell in filled)
    sized = sum(_size(cell) is not None for cell in filled)
    return known + 0.5 * (sized > 1 and sized + known == len(filled))


def _body(grid: Grid, path: Path, likeness: Likeness) -> tuple[Line, list[Line]]:
    """Give the header and the lines below it, all of one width."""
    for row in grid.lines:
        if error := next((x for x in row.cells if isinstance(x, str) and is_error(x)), None):
            raise refusal(row.source, error)
    score, top = grid.header(likeness)
    above = (x for x in grid.lines[:top] if sum(_size(cell) is not None for cell in x.cells) > 1)
    if line := next(above, None) if score else next(iter(grid.lines), None):
        found = ", ".join(map(str, line.cells))
        raise InputError(
            f"{line.source}: found '{found:.60}', expected a row of column names first"
        )
    if len(grid.lines) < top + 2:
        raise InputError(f"{path}: found no rows, expected column names and rows below them")
    header, *lines = grid.lines[top:]
    if not grid.separator:  # a worksheet's rows end at their last value
        width = max(len(line.cells) for line in grid.lines[top:])
        if width * len(lines) > 10 * sum(len(line.cells) for line in grid.lines):
            raise InputError(f"{path}: found a cell in column {width}, far outside the table")
        for line in (header, *lines):
            line.cells.extend([""] * (width - len(line.cells)))
    elif all(len(line.cells) == len(header.cells) + 1 for line in lines):
        if all(line.cells[-1] == "" for line in lines):
            header.cells.append("")
        elif _row_numbers(lines):  # R's write.table gives its row names no heading
            header.cells.insert(0, "")
    while header.cells[-1] == "" and all(len(line.cells) < len(header.cells) for line in lines):
        header.cells.pop()
    for line in lines:
        if len(line.cells) != len(header.cells):
            problem = f"found {len(line.cells)} cells, expected {len(header.cells)}"
            if grid.separator == "," and len(line.cells) > len(header.cells):
                problem += "; a comma in a number splits it, unless the number is in quotes"
            raise InputError(f"{line.source}: {problem}")
    return header, lines


def _row_numbers(lines: list[Line]) -> bool:
    """Say whether the first column only numbers the rows. Row names that are years are data."""
    names = [str(line.cells[0]) for line in lines]
    years = all(re.fullmatch(r"(19|20)\d\d", name) for name in names)
    return all(name.isdigit() for name in names) and len(set(names)) == len(names) and not years


def _columns(header: Line, lines: list[Line]) -> dict[int, str | float]:
    """Give the name or size of each column that is to be read, by its position. Sizes ascend."""
    names: dict[int, str] = {}
    sizes: dict[int, float] = {}
    for at, cell in enumerate(header.cells):
        name = _heading(cell)[0]
        if at == 0 and (name in _ROW_NAMES or cell == "...1") and _row_numbers(lines):
            continue
        if (size := _size(cell)) is not None:
            sizes[at] = size
        elif name and name not in _REMARKS:
            names[at] = name
        elif not name and (line := next((x for x in lines if x.cells[at] != ""), None)):
            raise InputError(
                f"{line.source}: found '{line.cells[at]!s:.40}' in column {at + 1}, "
                "which has no name; expected a name, or 'notes' for a column to be left out"
            )
    for name, times in Counter([*names.values(), *(f"{x:g}" for x in sizes.values())]).items():
        if times > 1 or name in ("bins", "values"):
            problem = f"{times} columns headed {name}, expected one"
            if times == 1:
                problem = f"a column headed {name}, expected a column for each size"
            raise InputError(f"{header.source}: found {problem}")
    return {**names, **dict(sorted(sizes.items(), key=lambda column: column[1]))}


def _row(line: Line, columns: dict[int, str | float], mark: str) -> Document:
    row: Document = {"source": line.source}
    for at, name in columns.items():
        value = cell_value(line, line.cells[at], name, mark)
        if isinstance(name, float):
            row.setdefault("bins", []).append(name)
            row.setdefault("values", []).append(value)
        elif name == "confidential":  # a blank is kept, to show that the table has the column
            try:
                row[name] = is_yes(value and line.cells[at])
            except ValueError as error:
                raise InputError(f"{line.source}: confidential: {error}") from None
        elif value is not None:
            row[name] = value
    values = row.get("values", [])
    while values and values[-1] is None:  # a sex or series with fewer bins than the table
        values.pop()
    for size, value in zip(row.get("bins", []), values, strict=False):
        if not isinstance(value, int | float):
            found = "nothing" if value is None else f"'{value:.40}'"
            raise InputError(f"{line.source}: found {found} under {size:g}, expected a number")
    return row


def cell_value(line: Line, cell: Cell, name: str | float, mark: str) -> Any:
    """Read a cell. Text that should be a number is passed on, for validation to list."""
    if str(cell).lower() in _MISSING:
        return None
    refuse_garbled(str(cell), line.source)
    if name in _NAMES:
        return str(cell).removeprefix("'")
    if name in _KEYWORDS:
        return folded(str(cell))
    if not isinstance(cell, str):
        return cell
    if (value := number(cell, mark)) is not None:
        return value
    if name == "year" and (year := crab_year(cell)):
        return year
    if name == "year" and re.search(r"\d[-/]|[-/]\d", cell):
        raise InputError(
            f"{line.source}: found year '{cell:.40}', expected one such as 2009 or 2009/10, "
            "which a spreadsheet may have turned into a date"
        )
    if re.fullmatch(r"[\d_.]+", cell):  # pydantic would take 1_000, or 1.5 among decimal commas
        raise InputError(f"{line.source}: found '{cell:.40}' as {name}, expected a number")
    return cell


def _widened(rows: Rows, header: Line) -> Rows:
    """Gather a long table's rows into one for each sample."""
    keys = [key for key in _LONG_VALUES if any(key in row for row in rows)]
    if len(keys) != 1 or any("bins" in row for row in rows):
        expected = ", ".join(_LONG_VALUES)
        raise InputError(
            f"{header.source}: found a size column, expected it with one of {expected}"
        )
    samples: dict[frozenset[Any], tuple[Document, dict[float, Any]]] = {}
    sizes: dict[tuple[Any, Any], set[float]] = {}
    for row in rows:
        source, size, value = row.pop("source"), row.pop("size", ""), row.pop(keys[0], "")
        if (size := _size(size)) is None or isinstance(value, str):
            raise InputError(f"{source}: expected numbers under size and {keys[0]}")
        mark = row.pop("confidential", None)
        sample, values = samples.setdefault(frozenset(row.items()), (row | {"source": source}, {}))
        if mark is not None:  # one size's share follows from the others'
            sample["confidential"] = mark or sample.get("confidential", False)
        if size in values:
            raise InputError(f"{source}: found size {size:g} again, expected it once in a sample")
        values[size] = value
        sizes.setdefault((row.get("series"), row.get("sex")), set()).add(size)
    for row, values in samples.values():
        if absent := sizes[row.get("series"), row.get("sex")] - values.keys():
            raise InputError(
                f"{row['source']}: found no size {min(absent):g} in this sample, expected a row "
                "for every size (0 if no crab), all alike in their other columns"
            )
        row.update(bins=sorted(values), values=[values[size] for size in sorted(values)])
    return [row for row, _ in samples.values()]
