"""GMACS's .par and .pin files, and Gmacsall.out: every parameter's value, in a set order."""

import math
import re
from bisect import bisect_left
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from bayescrab.errors import InputError
from bayescrab.io.gmacs.stream import Stream
from bayescrab.io.numbers import plain_number
from bayescrab.io.text import read_text

# The lines of Gmacsall.out that are parts of our objective too. Versions differ in the rest.
_PARTS = {
    "Catch_data": "catch",
    "Index_data": "index",
    "Size_data": "size",
    "Stock_recruitment": "recruitment",
}
_EARLY_HEADINGS = {"theta": "T_pars_est", "Grwth": "G_pars_est", "log_slx_pars": "S_pars_est"}
_UNLISTED = ("log_fdev", "log_fdov", "m_mat_mult")  # Gmacsall.out may leave out their dummies


class Slot(NamedTuple):
    """One number of a .par file: its heading there, and our parameter if it has one."""

    heading: str
    parameter: str | None
    unlogged: bool = False  # the file holds the value, although we estimate its logarithm


class Estimates(NamedTuple):
    """Values on the scale on which GMACS estimates them, and any figures that came with them."""

    values: list[float]
    objective: float | None
    parts: dict[str, float]
    ofl: float | None


def read_par(path: Path, order: list[Slot]) -> Estimates:
    """Read one value for each slot, from a .par or .pin file or from Gmacsall.out."""
    text = read_text(path)
    if re.search(r"^#?Parameter_count", text, re.M):
        return _logged(_read_report(path, text, order), order)
    return _logged(_read_values(Stream(path), text, order), order)


def read_pin(path: Path, order: list[Slot], wanted: bool) -> tuple[list[float] | None, str]:
    """Give starting values and a note. One of another model is refused only if it is `wanted`."""
    stream, text, note = Stream(path), read_text(path), "starting and fixed values come from "
    extra, firsts = stream.words[len(order) :], [slot.heading for slot in order]
    in_place = (
        bisect_left(stream.lines, line) == firsts.index(heading)
        for heading, line in _headings(text, Counter(firsts)).items()
    )
    if extra not in ([], ["9999"]) and all(in_place):
        del stream.words[len(order) :], stream.lines[len(order) :]
        note = f"as in GMACS, {len(extra)} extra value(s) are left over, and {note}"
    try:
        return _logged(_read_values(stream, text, order), order).values, note + path.name
    except InputError as error:
        if wanted or len(stream.words) == len(order):
            raise
        problem = str(error).split("\n")[0].replace(str(path), path.name)
        return None, f"{problem}; gmacs.dat does not ask for it, so it is not used"


def _logged(estimates: Estimates, order: list[Slot]) -> Estimates:
    pairs = zip(order, estimates.values, strict=True)
    return estimates._replace(
        values=[math.log(max(x, 1e-300)) if slot.unlogged else x for slot, x in pairs]
    )


def _read_values(stream: Stream, text: str, order: list[Slot]) -> Estimates:
    if stream.words[len(order) :] == ["9999"]:  # the R package gmr writes this end marker
        del stream.words[-1], stream.lines[-1]
    _check_sections(stream, text, Counter(slot.heading for slot in order))
    values = [stream.number(f"a value of {slot.heading}") for slot in order]
    if stream.position < len(stream.words):
        stream.word("")
        raise InputError(
            f"{stream.place}: found {len(stream.words)} values, "
            f"expected {len(order)} for this model"
        )
    # A header that is not the first line was carried over from the file that this was made from.
    objective = _figure(r"\A\s*# Number of parameters.*?Objective function value = *(\S+)", text)
    return Estimates(values, objective, {}, None)


def _headings(text: str, expected: Counter[str]) -> dict[str, int]:
    """Give the first line of each comment that ADMB writes. Any other is the author's remark."""
    starts: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        match = re.match(r"\s*#+ *(\w+) *(\[\d+\])?:", line)
        if match and (name := _EARLY_HEADINGS.get(match[1], match[1])) in expected:
            starts.setdefault(name, number)
    return starts


def _check_sections(stream: Stream, text: str, expected: Counter[str]) -> None:
    """Compare counts under the comments that ADMB writes, where the file has kept them all."""
    starts = _headings(text, expected)
    edges = [bisect_left(stream.lines, line) for line in starts.values()]
    if starts.keys() != expected.keys() or edges[0]:
        return
    ends = [*edges[1:], len(stream.lines)]
    found = {heading: end - edge for heading, edge, end in zip(starts, edges, ends, strict=True)}
    for heading, line_number in starts.items():
        if found[heading] != expected[heading]:
            raise InputError(
                f"{stream.path}, line {line_number}: found {found[heading]} values of {heading}, "
                f"expected {expected[heading]} for this model"
            )


def _read_report(path: Path, text: str, order: list[Slot]) -> Estimates:
    table = re.split(r"^#?Parameter_(?:count|name)", text, flags=re.M)[1]
    rows = re.findall(r"^\d+ +([^:\n]*?) *: +(\S+)", table, re.M)
    # A fleet that never fishes has a dummy F deviation, which only some versions list.
    listed = [value for name, value in rows if not re.match("Log_fd[eo]v_(?!.*_year_)", name)]
    wanted = [n for n, slot in enumerate(order) if slot.parameter or slot.heading not in _UNLISTED]
    if len(listed) != len(wanted):
        raise InputError(
            f"{path}: found {len(listed)} parameters, expected {len(wanted)} for this model"
        )
    values = [0.0] * len(order)
    for position, word in zip(wanted, listed, strict=True):
        if (value := plain_number(word)) is None:
            raise InputError(f"{path}: found '{word:.40}', expected a parameter's estimate")
        values[position] = value
    parts = {part: _figure(rf"^{label}: +\S+ +(\S+)", text) for label, part in _PARTS.items()}
    return Estimates(
        values,
        _figure(r"^Total: +(\S+)", text),
        {part: value for part, value in parts.items() if value is not None},
        _figure(r"^OFL\(tot\) *: +(\S+)", text) or None,  # 0 where it was not computed
    )


def _figure(pattern: str, text: str) -> float | None:
    match = re.search(pattern, text, re.M)
    return plain_number(match[1]) if match else None
