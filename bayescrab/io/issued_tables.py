"""A table as an agency issues it: ADF&G's catches and sizes, crabpack's output, an sdmTMB index.

Its columns keep their own names. `agency_series` turns the chosen rows into a series.
"""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from bayescrab.errors import InputError
from bayescrab.io.grids import Cell
from bayescrab.io.numbers import Typed, decimal_mark
from bayescrab.io.tables import cell_value, table_body
from bayescrab.spec.wording import folded, nearest

YEARS = ("year", "crab_year", "survey_year")

type Record = dict[str, Any]  # by column, and "source" for its file and line


@dataclass(frozen=True)
class Issued:
    """`columns` are folded, as are all the names that are looked up in them."""

    path: Path
    columns: list[str]
    records: list[Record]

    def first_of(self, *names: str) -> str | None:
        return next((name for name in names if name in self.columns), None)

    def column(self, name: str, key: str) -> str:
        if (own := folded(name)) not in self.columns:
            hint = nearest(own, self.columns) or f": {', '.join(self.columns):.300}"
            raise InputError(f"{key}: found '{name}', expected a column of {self.path}{hint}")
        return own

    def where(self, wanted: dict[str, Any], key: str) -> "Issued":
        """Keep the rows that have one of the values given for each column. ``*`` is any text."""
        records = self.records
        for name, given in wanted.items():
            column = self.column(name, key)
            kept: dict[int, Record] = {}
            for choice in given if isinstance(given, list) else [given]:
                own = {n: x for n, x in enumerate(records) if _matches(x[column], choice)}
                if not own:
                    known = ", ".join(dict.fromkeys(str(x[column]) for x in records))
                    raise InputError(
                        f"{key}.{name}: found {choice!r}, but {self.path} has {known:.200}"
                    )
                kept |= own
            records = [kept[n] for n in sorted(kept)]
        return Issued(self.path, self.columns, records)


def _matches(cell: object, choice: object) -> bool:
    if isinstance(choice, str):
        return fnmatchcase(folded(str(cell)), folded(choice))
    return cell == choice


def read_issued(path: Path, sheet: str) -> Issued:
    header, lines, separator = table_body(path, sheet, _likeness)
    columns = {at: folded(str(cell)) for at, cell in enumerate(header.cells) if cell != ""}
    if repeated := [name for name in columns.values() if list(columns.values()).count(name) > 1]:
        raise InputError(f"{header.source}: found two columns headed {repeated[0]}, expected one")
    cells = (
        Typed(cell, name, line.source)
        for line in lines
        for at, name in columns.items()
        if isinstance(cell := line.cells[at], str)
    )
    mark = decimal_mark(cells, comma_separated=separator == ",")
    records = [
        {
            name: cell_value(line, line.cells[at], "year" if name in YEARS else "value", mark)
            for at, name in columns.items()
        }
        | {"source": line.source}
        for line in lines
    ]
    return Issued(path, list(columns.values()), records)


def _likeness(cells: list[Cell]) -> float:
    """A header names a year, and has more columns than any title that does."""
    names = [folded(str(cell)) for cell in cells if cell != ""]
    return len(names) if len(names) > 1 and set(names) & set(YEARS) else 0
