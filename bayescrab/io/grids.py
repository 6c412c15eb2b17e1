"""The cells of a CSV file or a worksheet, and which row of them is the header."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from bayescrab.errors import InputError
from bayescrab.io.spreadsheet_errors import NOT_AVAILABLE, is_error
from bayescrab.io.text import read_bytes, read_text, uniform
from bayescrab.spec import limits
from bayescrab.spec.wording import folded

type Cell = str | int | float
type Likeness = Callable[[list[Cell]], float]  # how like a header a row is; 0 for not at all

_HEADER_WITHIN = 30  # rows that are not empty
_SHEET_ROWS = 2**20  # the most that Excel has
_BLANK_CELLS = 100 * limits.TABLE_CELLS  # to the left of one that is formatted


class Line(NamedTuple):
    source: str
    cells: list[Cell]


@dataclass
class Grid:
    """The lines that are neither empty nor comments. A worksheet has no `separator`."""

    lines: list[Line]
    separator: str = ""

    def header(self, likeness: Likeness) -> tuple[float, int]:
        """Give the score and position of the first of the lines most like a header."""
        scores = [likeness(line.cells) for line in self.lines[:_HEADER_WITHIN]] or [0.0]
        return max(scores), scores.index(max(scores))


def _is_comment(cells: Sequence[Cell]) -> bool:
    first = str(cells[0]).strip()
    word = first.partition(" ")[0]  # a cell, if spaces separate them
    if not word.strip("#"):  # a ruled line, unless it stands for a number too wide to show
        narrow = is_error(first) and any(str(cell).strip() for cell in cells[1:])
        return bool(word) and not narrow
    shown = is_error(first) or is_error(word) or word.lower() in NOT_AVAILABLE
    return first.startswith("#") and not shown


def read_csv(path: Path, likeness: Likeness) -> Grid:
    """Read delimited text, split at whichever separator best reveals a header."""
    lines = [
        ""
        if line.lstrip().startswith("#") and _is_comment(re.split(r"[,;\t|]", line.strip()))
        else line
        for line in read_text(path).split("\n")
    ]
    separators = [",", ";", "\t"]
    if stated := re.fullmatch(r'"?sep=([,;\t|])"?\s*', lines[0]):
        separators, lines[0] = [stated[1]], ""

    def start(separator: str) -> Grid:
        return Grid(list(islice(_split(path, lines, separator, strict=False), _HEADER_WITHIN)))

    separator = max(separators, key=lambda separator: start(separator).header(likeness)[0])
    # Spaces, as R's write.table leaves, come last: the words of a title can look like a header.
    if not start(separator).header(likeness)[0] and start(" ").header(likeness)[0]:
        separator, lines = " ", [line.replace("\t", " ") for line in lines]
    return Grid(list(_split(path, lines, separator, strict=True)), separator)


def _split(path: Path, lines: list[str], separator: str, strict: bool) -> Iterator[Line]:
    ended = (line.rstrip(" ") + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=strict)

    def numbered() -> Iterator[Line]:
        while True:
            source = f"{path}, line {reader.line_num + 1}"
            try:
                cells = next(reader)
            except StopIteration:
                return
            except csv.Error as error:
                if not strict:
                    return
                raise InputError(f"{source}: found a stray quote or huge cell ({error})") from None
            # Two stray quotes, such as ditto marks, would swallow the rows between them.
            if strict and any("\n" in c and c.count(separator) >= len(cells) - 1 for c in cells):
                raise InputError(f"{source}: found a quote that runs on into the next row")
            yield Line(source, [cell.strip() for cell in cells])

    return _filled(numbered())


def _filled(lines: Iterable[Line]) -> Iterator[Line]:
    rows = cells = 0
    for line in lines:
        cells += len(line.cells)
        if rows > limits.TABLE_ROWS or cells > limits.TABLE_CELLS:
            raise InputError(
                f"{line.source}: is over the limit of {limits.TABLE_ROWS:,} rows "
                f"or {limits.TABLE_CELLS:,} cells"
            )
        if any(cell != "" for cell in line.cells) and not _is_comment(line.cells):
            rows += 1
            yield line


def read_workbook(path: Path, sheet: str, likeness: Likeness) -> Grid:
    """Read the sheet of that name or, given none, the only visible sheet that has a header."""
    raw = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limits.FILE_BYTES:
                most = limits.FILE_BYTES // 10**6
                raise InputError(f"{path}: is over the limit of {most} MB once unpacked")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            grids = _sheets(path, raw, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{path}: is not a readable workbook ({error}); save it as .xlsx, with no password"
        ) from None
    tables = [name for name, grid in grids.items() if grid.header(likeness)[0]]
    if len(tables) > 1:
        raise InputError(
            f"{path}: found tables on the sheets {', '.join(tables)}; "
            f"name one, as in {path.name}#{tables[0]}"
        )
    return grids[tables[0]] if tables else next(iter(grids.values()), Grid([]))


def _sheets(path: Path, raw: bytes, wanted: str) -> dict[str, Grid]:
    import openpyxl

    results, formulas = (
        openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=flag, keep_links=False)
        for flag in (True, False)
    )
    sheets = {sheet.title: sheet for sheet in results.worksheets}
    if wanted:
        names = [n for n in sheets if n == wanted] or [
            n for n in sheets if folded(n) == folded(wanted)
        ]
        if len(names) != 1:
            raise InputError(f"{path}: found sheets {', '.join(sheets)}, expected '{wanted}'")
    else:
        names = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
    return {n: Grid(list(_filled(_rows(f"{path}#{n}", sheets[n], formulas[n])))) for n in names}


def _rows(place: str, results: Any, formulas: Any) -> Iterator[Line]:
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # some programs state a wrong size
    rows = zip(results.iter_rows(), formulas.iter_rows(), strict=True)
    width = 0
    for number, (cells, typed) in enumerate(rows, 1):
        if number > _SHEET_ROWS:
            raise InputError(f"{place}: found more rows than a worksheet can have")
        if (width := width + len(cells)) > _BLANK_CELLS:
            raise InputError(f"{place}: found formatting far outside the table; clear it")
        source = f"{place}, line {number}"
        end = max((at for at, cell in enumerate(typed, 1) if cell.value is not None), default=0)
        for cell, formula in zip(cells[:end], typed, strict=False):
            if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise InputError(
                    f"{source}: found a formula with no saved result in {cell.coordinate}; "
                    "open the workbook in a spreadsheet program and save it"
                )
        yield Line(source, [_cell(cell.value) for cell in cells[:end]])


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else uniform(str(value)).strip()
