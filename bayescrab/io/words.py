"""The author's own text and labels, which live in plain files beside the model."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from bayescrab.errors import InputError
from bayescrab.io.grids import Cell
from bayescrab.io.tables import table_body
from bayescrab.io.text import find_file, read_text, refuse_garbled
from bayescrab.spec.wording import folded

TEXT, LABELS = "chapter.md", "labels.csv"
_COLUMNS = ("name", "label")


class Passage(NamedTuple):
    source: str  # the file and line of its heading
    paragraphs: list[str]


@dataclass(frozen=True)
class Words:
    passages: dict[str, Passage] = field(default_factory=dict)  # by heading
    labels: dict[str, str] = field(default_factory=dict)  # by a name in the model


def has_words(folder: Path) -> bool:
    return any(find_file(folder, name).is_file() for name in (TEXT, LABELS))


def read_words(folder: Path) -> Words:
    text, labels = (find_file(folder, name) for name in (TEXT, LABELS))
    return Words(
        _passages(text) if text.is_file() else {}, _labels(labels) if labels.is_file() else {}
    )


def _passages(path: Path) -> dict[str, Passage]:
    """Split Markdown at its headings. Lines run on until a blank one, or an item of a list."""
    text = re.sub(
        r"<!--.*?-->", lambda x: "\n" * x[0].count("\n"), read_text(path), flags=re.DOTALL
    )
    passages: dict[str, Passage] = {}
    paragraphs, runs_on = None, False
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        source = f"{path}, line {number}"
        refuse_garbled(line, source)
        if heading := re.fullmatch(r"#+ +(.*?)[ #]*", line):
            if folded(heading[1]) in map(folded, passages):
                raise InputError(
                    f"{source}: found the heading '{heading[1]:.60}' again, expected it once"
                )
            passages[heading[1]] = Passage(source, paragraphs := list[str]())
        elif line and paragraphs is None:
            raise InputError(
                f"{source}: found text, expected a heading such as '# Introduction' first"
            )
        elif line and paragraphs is not None:
            if runs_on and not re.match(r"([-*+]|\d+\.) ", line):
                paragraphs[-1] += f" {line}"
            else:
                paragraphs.append(re.sub(r"^[-*+] ", "\u2022 ", line))
        runs_on = bool(line) and not heading
    return {heading: x for heading, x in passages.items() if x.paragraphs}


def _labels(path: Path) -> dict[str, str]:
    def likeness(cells: list[Cell]) -> float:
        return set(_COLUMNS) <= {folded(str(cell)) for cell in cells}

    header, lines, _ = table_body(path, "", likeness)
    name, label = ([folded(str(x)) for x in header.cells].index(key) for key in _COLUMNS)
    for line in lines:
        refuse_garbled(str(line.cells[label]), line.source)
    return {
        str(x.cells[name]): str(x.cells[label]) for x in lines if x.cells[name] and x.cells[label]
    }
