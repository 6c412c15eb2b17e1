"""Tables as CSV, Markdown and Excel. Every export goes through here, so that text stays text.

A table is a DataFrame whose index is not written. Missing values are left empty.
"""

import csv
import io
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd

from bayescrab.errors import InputError
from bayescrab.formatting import figure, printable
from bayescrab.io.folders import cannot_write, replacing

type Cell = str | bool | int | float | None

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+\.?\d*%?")
_MARKUP = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")  # B_MSY needs no escape
_SHEET_NAME = 31  # Excel's limit, in characters


def save(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table to a file. Text in it never becomes a spreadsheet formula.

    Parameters
    ----------
    table
        Any DataFrame. Its index is not written.
    path
        A file whose name ends in .csv, .md or .xlsx. Its folder is made if need be.

    Examples
    --------
    >>> bayescrab.tables.save(bayescrab.tables.time_series(run), "time_series.xlsx")
    """
    write_table(table, Path(path))


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write one table, in the format of the path's suffix: .csv, .md or .xlsx."""
    match path.suffix.lower():
        case ".csv":
            _write_csv(table, path)
        case ".md":
            _write_text(markdown(table) + "\n", path)
        case ".xlsx":
            _write_workbook({path.stem: table}, path, ())
        case _:
            raise InputError(f"{path}: found suffix '{path.suffix}', expected .csv, .md or .xlsx")


def write_tables(
    tables: Mapping[str, pd.DataFrame], folder: Path, stem: str, notes: Sequence[str] = ()
) -> list[Path]:
    """Write NAME.csv for each table, and all of them in STEM.md and STEM.xlsx.

    `notes` head the Markdown and every sheet. A CSV file holds nothing but its table, so a
    warning that must travel with the numbers needs a column too.
    """
    paths = [folder / f"{name}.csv" for name in tables]
    for table, path in zip(tables.values(), paths, strict=True):
        _write_csv(table, path)
    sections = [f"## {_escaped(name)}\n\n{markdown(table)}" for name, table in tables.items()]
    paths += [folder / f"{stem}.md", folder / f"{stem}.xlsx"]
    _write_text("\n\n".join([*map(_escaped, notes), *sections]) + "\n", paths[-2])
    _write_workbook(tables, paths[-1], notes)
    return paths


def markdown(table: pd.DataFrame) -> str:
    """Give a pipe table, with numbers to four significant digits."""
    heading, *rows = _cells(table)
    rule = [
        "---" if any(isinstance(row[column], str) for row in rows) else "---:"
        for column in range(len(heading))
    ]
    lines = [[_escaped(shown(cell)) for cell in row] for row in (heading, *rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in (lines[0], rule, *lines[1:]))


def shown(value: object) -> str:
    """Give a cell as a reader sees it: whole numbers and text as they are, others rounded."""
    cell = _cell(value)
    return "" if cell is None else figure(cell) if isinstance(cell, float) else str(cell)


def _cell(value: object) -> Cell:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, int):
        return value
    if isinstance(value, Real):
        number = float(value)
        return number if np.isfinite(number) else None if np.isnan(number) else str(number)
    return str(value)


def _cells(table: pd.DataFrame) -> list[list[Cell]]:
    rows = table.itertuples(index=False, name=None)
    return [[str(name) for name in table.columns], *([_cell(x) for x in row] for row in rows)]


def _escaped(text: str) -> str:
    text = _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _inert(cell: Cell) -> Cell:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Replace a file whole, or say why not: on Windows, usually because Excel has it open."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as partial:
            yield partial
    except OSError as error:
        raise cannot_write(path, error) from None


def _write_text(text: str, path: Path, encoding: str = "utf-8") -> None:
    with writing(path) as partial:
        partial.write_text(text, encoding=encoding, newline="")


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_inert(cell) for cell in row] for row in _cells(table))
    text = buffer.getvalue()
    # Excel needs a byte-order mark to read UTF-8, and older R trips over one.
    _write_text(text, path, "utf-8" if text.isascii() else "utf-8-sig")


def _write_workbook(tables: Mapping[str, pd.DataFrame], path: Path, notes: Sequence[str]) -> None:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.active)
    for name, table in tables.items():
        sheet = book.create_sheet(re.sub(r"[^\w .-]", "_", name)[:_SHEET_NAME])
        rows = _cells(table)
        above: list[list[Cell]] = [[note] for note in notes]
        for number, row in enumerate(above + rows, 1):
            for column, value in enumerate(row, 1):
                if isinstance(value, str):
                    cell = sheet.cell(number, column, printable(value))
                    cell.data_type = "s"  # openpyxl takes a leading = for a formula
                    cell.quotePrefix = _inert(value) != value  # and so would Excel, after an edit
                    cell.font = Font(bold=number == len(notes) + 1)
                else:
                    sheet.cell(number, column, value)
        for column, values in enumerate(zip(*rows, strict=True), 1):
            width = max(len(shown(value)) for value in values)
            sheet.column_dimensions[get_column_letter(column)].width = min(max(width + 2, 10), 60)
    with writing(path) as partial:
        # In memory, because a zip file that could not be written complains again when it is freed.
        book.save(contents := io.BytesIO())
        partial.write_bytes(contents.getvalue())
