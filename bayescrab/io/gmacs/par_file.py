"""GMACS's .par and .pin files: every parameter's value, fixed ones too, in a set order."""

import re
from collections import Counter
from pathlib import Path

from bayescrab.errors import InputError
from bayescrab.io.gmacs.stream import Stream
from bayescrab.io.text import read_text


def read_par(path: Path, headings: list[str]) -> list[float]:
    """Read one value for each of `headings`, on the scale on which GMACS estimates it."""
    stream = Stream(path)
    _check_sections(stream, Counter(headings))
    values = [stream.number(f"a value of {heading}") for heading in headings]
    if stream.position < len(stream.words):
        stream.word("")
        stream.fail(f"found {len(stream.words)} values, expected {len(headings)} for this model")
    return values


def _check_sections(stream: Stream, expected: Counter[str]) -> None:
    """Compare counts under the comments that ADMB writes, where the file has kept them."""
    on_line = Counter(stream.lines)
    found: Counter[str] = Counter()
    starts: dict[str, int] = {}
    heading = ""
    for number, line in enumerate(read_text(stream.path).split("\n"), 1):
        if match := re.fullmatch(r"\s*# (\w+)(\[\d+\])?:\s*", line):
            heading = "T_pars_est" if match[1] == "theta" else match[1]
            starts.setdefault(heading, number)
        found[heading] += on_line[number]
    for heading, line_number in starts.items():
        if heading in expected and found[heading] != expected[heading] and not found[""]:
            raise InputError(
                f"{stream.path}, line {line_number}: found {found[heading]} values of {heading}, "
                f"expected {expected[heading]} for this model"
            )
