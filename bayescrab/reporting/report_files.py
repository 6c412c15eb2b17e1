"""A report's tables and figures as files, under names that stay the same from year to year."""

import hashlib
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from bayescrab.tables.chapter import contents
from bayescrab.tables.export import write_table, writing

PRINT_DPI = 200
_CONTENTS = "contents.csv"
_LONGEST_STEM = 80


class Entry(NamedTuple):
    stem: str
    label: str = ""  # such as "Table 3"; none for a table that is only saved
    caption: str = ""


def file_stem(area: str, name: str) -> str:
    """Make a name safe for a file. Names come from users' models, and may hold anything."""
    return re.sub(r"[^a-z0-9]+", "_", f"{area} {name}".lower()).strip("_")[:_LONGEST_STEM]


class ReportFiles:
    """Saves the tables as CSV if `tables`, and the figures in each format of `figures`."""

    def __init__(self, folder: Path, tables: bool, figures: Sequence[str]) -> None:
        self._folder, self._tables, self._figures = folder, tables, figures
        self._entries: dict[Path, Entry] = {}
        self._pngs: dict[Path, Callable[[], bytes]] = {}

    def add_table(self, entry: Entry, table: pd.DataFrame) -> None:
        if self._tables:
            write_table(table, self._path(entry, "csv"))

    def add_figure(self, entry: Entry, figure: Figure, png: Callable[[], bytes]) -> None:
        for format in self._figures:
            if format == "png":  # being drawn already
                self._pngs[self._path(entry, format)] = png
            else:
                with writing(self._path(entry, format)) as partial:
                    figure.savefig(partial, format=format, dpi=PRINT_DPI)

    def finish(self) -> list[Path]:
        """Write what is left and, with the tables, a list of the files. Gives every path."""
        for path, png in self._pngs.items():
            with writing(path) as partial:
                partial.write_bytes(png())
        if not self._tables:
            return list(self._entries)
        listed = [(path.name, x.label, x.caption) for path, x in self._entries.items()]
        write_table(contents(listed), self._folder / _CONTENTS)
        return [*self._entries, self._folder / _CONTENTS]

    def _path(self, entry: Entry, suffix: str) -> Path:
        path = self._folder / f"{entry.stem}.{suffix}"
        if path in self._entries:  # two series whose names differ only in case or punctuation
            digest = hashlib.sha256(entry.caption.encode()).hexdigest()
            path = path.with_stem(f"{entry.stem}_{digest[:6]}")
        self._entries[path] = entry
        return path
