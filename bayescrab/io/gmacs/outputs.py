"""What a folder says of the GMACS that ran it: which version, and with what result."""

import os
from pathlib import Path
from typing import NamedTuple

from bayescrab.errors import InputError
from bayescrab.io.gmacs import versions
from bayescrab.io.gmacs.layouts import Reading
from bayescrab.io.gmacs.par_file import Slot, read_par
from bayescrab.io.gmacs.parameter_rows import Table
from bayescrab.io.gmacs.versions import Layout, Version
from bayescrab.io.text import find_file, read_text

_WITH_HEADERS = ("Gmacsall.out", "gmacs_files_in.dat", "gmacs_in.ctl")
_WITH_ESTIMATES = ("Gmacsall.out", "gmacs.par", "gmacs.pin")


class Header(NamedTuple):
    """A version that a file states. Unlike GMACS's output, an input file may keep a stale one."""

    version: Version
    file: str
    is_output: bool


class Detected(NamedTuple):
    """The versions that could have written the files, and the headers that name one."""

    layout: Layout
    headers: list[Header]  # the most trustworthy first
    evidence: str

    @property
    def stated(self) -> Version | None:
        return next((h.version for h in self.headers if self.layout.covers(h.version)), None)


def detect_version(folder: Path, readings: list[Reading]) -> Detected:
    """Narrow the versions down by each file's layout in turn, then look for headers."""
    layout, signs = Layout(versions.NEWEST), {}
    for path, own, _ in readings:
        if own.since and layout.first < own.first <= layout.last:
            layout.since, signs["since"] = own.since, f"{path.name} has {own.since.what}"
        if own.until and layout.first <= own.last < layout.last:
            layout.until, signs["until"] = own.until, f"{path.name} predates {own.until.what}"
    evidence = f"the layout is that of {layout}: " + ", and ".join(signs.values())
    paths = [find_file(folder, name) for name in _WITH_HEADERS]
    inputs = [reading.path for reading in readings]
    headers = [
        Header(Version.parse(stated), path.name, path not in inputs)
        for path in paths + inputs
        if (stated := versions.stated_version(_text_if_any(path)))
    ]
    if header := next((h for h in headers if layout.covers(h.version)), None):
        evidence = f"the header of {header.file} says so, and {evidence}"
    return Detected(layout, headers, evidence)


def _text_if_any(path: Path) -> str:
    try:
        return read_text(path)
    except InputError:  # output is optional, and a run that crashed may leave it damaged
        return ""


def read_result(folder: Path, order: list[Slot]) -> tuple[Table | None, list[str]]:
    """Give GMACS's objective and estimates from the fullest output in the folder, and notes."""
    notes = []
    for path in (find_file(folder, name) for name in _WITH_ESTIMATES):
        if not os.path.isfile(path) or not os.path.getsize(path):
            continue
        try:
            values, objective, parts, ofl = read_par(path, order)
        except InputError as error:
            problem = str(error).split("\n")[0].replace(str(path), path.name)
            notes.append(f"{problem}; so that output of GMACS could not be compared with ours")
            continue
        if objective is None:
            if path.name.lower() != "gmacs.pin":  # which is an input, and need not state one
                notes.append(f"{path.name} states no objective, so it was not compared with ours")
            continue
        estimates = {s.parameter: x for s, x in zip(order, values, strict=True) if s.parameter}
        figures = {"objective": objective, "parts": parts, "ofl": ofl}
        return {"file": path.name, **figures, "estimates": estimates}, notes
    return None, notes
