"""gmacs.dat: which files make up the model, its units, and the last phase of estimation."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from bayescrab.errors import InputError
from bayescrab.io.gmacs import versions
from bayescrab.io.gmacs.layouts import Reading, read_any_layout
from bayescrab.io.gmacs.stream import Stream
from bayescrab.io.numbers import plain_number
from bayescrab.io.text import find_file

_LABELLED = "so weights are labelled t; if that is wrong, set units.weight"
_WEIGHT_UNITS = {
    "t": r"t|mt|tonnes?|tons?|metrictons?|metrictonnes?",
    "kt": r"kt|(1000s?|thousands?)(of)?(t|mt|tonnes?|tons?)|kilotonnes?",
    "lb": r"lbs?|pounds?",
    "thousand lb": r"(1000s?|thousands?)(of)?(lbs?|pounds?)",
    "million lb": r"mlbs?|millions?(of)?(lbs?|pounds?)",
}


@dataclass
class RunFile:
    files: list[Path]  # data, control, projection
    weight_unit: str = "t"
    numbers_unit: str = "model units"
    stock: str = ""
    last_phase: int = 1000
    uses_pin: bool = True
    peel: int = 0  # years left off the end
    notes: list[str] = field(default_factory=list)
    reading: Reading | None = None  # of gmacs.dat itself


def read_run_file(folder: Path) -> RunFile:
    """Read gmacs.dat or, without one, take the folder's only .dat, .ctl and .prj files."""
    path = find_file(folder, "gmacs.dat")
    if os.path.isfile(path):
        _refuse_version_3(Stream(path))
        run, reading = read_any_layout(path, _read)
        run.reading = reading
        return run
    files = []
    for suffix in (".dat", ".ctl", ".prj"):
        # Hidden files include the ._ copies that macOS leaves on other systems' disks.
        found = sorted(p for p in folder.glob("[!.]*") if p.suffix.lower() == suffix)
        if len(found) != 1:
            names = ", ".join(p.name for p in found) or "none"
            raise InputError(f"{folder}: expected gmacs.dat or one {suffix} file, found {names}")
        files += found
    return RunFile(files, notes=[f"no gmacs.dat, {_LABELLED}"])


def _refuse_version_3(stream: Stream) -> None:
    numbers = [plain_number(word) for word in stream.words]
    years = [n for n, value in enumerate(numbers) if value and 1900 < value < 2200]
    if len(years) >= 2 and len(numbers) > 25:
        raise InputError(
            f"{stream.path}, line {stream.lines[years[0]]}: found the model's years, which were "
            "in the data file before: this is likely the layout of GMACS 3.00 or later, which is "
            f"not supported\n  ({versions.SUPPORTED})"
        )


def _read(stream: Stream) -> RunFile:
    run = RunFile([])
    for kind in ("data", "control", "projection"):
        name = stream.name(f"the {kind} file")
        run.files.append(find_file(stream.path.parent, name))
        if not os.path.isfile(run.files[-1]):
            raise InputError(
                f"{stream.place}: found no file '{name:.80}', expected the {kind} file"
            )
    if stream.has(versions.UNITS):
        _read_labels(stream, run)
    else:
        run.notes.append(f"gmacs.dat states no units, {_LABELLED}")
    switches = 2 if stream.has(versions.JITTER_SWITCH) else 1
    if stream.line_width() > 1:
        stream.expect(switches + 1, "the jitter settings")
    for _ in range(switches):
        stream.integer("a jitter switch", 0, 3)
    stream.number("the jitter's SD")
    if not stream.has(versions.VERSIONED):
        stream.end_marker = False
        return run
    stream.integers(5, "the switches for variance output", 0, 1)
    if peel := stream.integer("the number of retrospective years", 0, 1000):
        run.peel = peel
        stream.note(f"this is a retrospective peel, so the last {peel} year(s) are left out")
    if stream.has(versions.UNITS):
        run.last_phase = stream.integer("the last phase", -1, 1000)
        stream.number("the most function calls")
        stream.integer("the reference point switch", 0, 1)
        run.uses_pin = bool(stream.integer("the pin file switch", 0, 1))
        stream.integer("the verbosity", 0, 1000)
    return run


def _read_labels(stream: Stream, run: RunFile) -> None:
    unit = stream.word("the weight unit")
    letters = re.sub(r"[^a-z0-9]", "", unit.lower())
    # An unknown unit is passed on, so that validation asks for units.weight.
    run.weight_unit = next((u for u, p in _WEIGHT_UNITS.items() if re.fullmatch(p, letters)), unit)
    if stream.has(versions.NUMBERS_UNIT):
        run.numbers_unit = stream.word("the numbers unit")
    run.stock = stream.name("the stock").replace("_", " ")
