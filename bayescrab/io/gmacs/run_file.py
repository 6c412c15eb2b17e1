"""gmacs.dat: which files make up the model, its units, and the last phase of estimation."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from bayescrab.errors import InputError
from bayescrab.io.gmacs.stream import Stream, read_any_layout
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


def read_run_file(folder: Path) -> RunFile:
    """Read gmacs.dat or, without one, take the folder's only .dat, .ctl and .prj files."""
    path = find_file(folder, "gmacs.dat")
    if os.path.isfile(path):
        run, notes = read_any_layout(path, (False, True), _read)
        run.notes = notes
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


def _read(stream: Stream, has_jitter_switch: bool) -> RunFile:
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
    if stream.line_width() > 1:
        stream.expect(2 + has_jitter_switch, "the jitter settings")
    for _ in range(1 + has_jitter_switch):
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
