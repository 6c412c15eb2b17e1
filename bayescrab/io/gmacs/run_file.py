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
    notes: list[str] = field(default_factory=list)
    reading: Reading | None = None  # of gmacs.dat itself


def read_run_file(folder: Path) -> RunFile:
    """Read gmacs.dat or, without one, take the folder's only .dat, .ctl and .prj files."""
    path = find_file(folder, "gmacs.dat")
    if os.path.isfile(path):
        _refuse_other_eras(Stream(path))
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
    note = "no gmacs.dat, so weights are labelled t; if that is wrong, set units.weight"
    return RunFile(files, notes=[note])


def _refuse_other_eras(stream: Stream) -> None:
    """Name the version of a gmacs.dat that is too old or too new, from what it holds."""
    numbers = [plain_number(word) for word in stream.words]
    names = next((n for n, value in enumerate(numbers) if value is not None), len(numbers))
    years = [value for value in numbers if value and 1900 < value < 2200]
    if len(years) >= 2 and len(numbers) > 25:
        version, sign = "3.00 or later", "the model's years, which were in the data file before"
    elif names == 3 and len(numbers) <= 13:
        version, sign = "2.01.M.06 or earlier", "no units and no stock name"
    elif names == 5 and len(numbers) == 19:
        version, sign = "2.01.M.07 to 2.01.M.09", "one unit, not those of both weight and numbers"
    else:
        return
    line = stream.lines[min(names, len(numbers) - 1)]
    raise InputError(
        f"{stream.path}, line {line}: found {sign}: this is likely the layout of "
        f"GMACS {version}, which is not supported\n  ({versions.SUPPORTED})"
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
    unit = stream.word("the weight unit")
    letters = re.sub(r"[^a-z0-9]", "", unit.lower())
    # An unknown unit is passed on, so that validation asks for units.weight.
    run.weight_unit = next((u for u, p in _WEIGHT_UNITS.items() if re.fullmatch(p, letters)), unit)
    run.numbers_unit = stream.word("the numbers unit")
    run.stock = stream.name("the stock").replace("_", " ")
    switches = 2 if stream.has(versions.JITTER_SWITCH) else 1
    if stream.line_width() > 1:
        stream.expect(switches + 1, "the jitter settings")
    for _ in range(switches):
        stream.integer("a jitter switch", 0, 3)
    stream.number("the jitter's SD")
    stream.integers(5, "the switches for variance output", 0, 1)
    if stream.integer("the number of retrospective years", 0, 1000):
        stream.refuse("a retrospective peel in gmacs.dat; set it to 0 and use `bayescrab retro`")
    run.last_phase = stream.integer("the last phase", -1, 1000)
    stream.number("the most function calls")
    for switch in ("the reference point switch", "the pin file switch"):
        stream.integer(switch, 0, 1)
    stream.integer("the verbosity", 0, 1000)
    return run
