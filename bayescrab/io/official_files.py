"""What a whole model takes from its author's download, whose checksum has been verified."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import NotRequired, TypedDict


class Extract(TypedDict):
    """A table, as lines of a downloaded file. Lines and their words count from 1."""

    file: str
    label: str  # the heading of the first column, which holds the keys of `lines`
    lines: dict[str, list[list[int]]]  # spans
    columns: dict[str, int]  # each heading's word
    sizes: NotRequired[list[int]]  # the first and last size breaks, and the bins' width, in mm


def unpacked(archive: Path, members: Mapping[str, str]) -> dict[str, bytes]:
    """Read the listed members of a zip archive, each under the name that we give it.

    No path in the archive is used as a path, so it cannot write elsewhere or add files.
    """
    with zipfile.ZipFile(archive) as opened:
        return {name: opened.read(member) for name, member in members.items()}


def extracted(folder: Path, extract: Extract) -> bytes:
    """Copy lines of a GMACS file into a CSV table. Values at size follow the last named column.

    Line numbers are enough to find them, in any layout, because the file is pinned.
    """
    lines = (folder / extract["file"]).read_bytes().decode("latin-1").split("\n")
    columns, sizes = extract["columns"], range(*extract.get("sizes", [0]))
    header = [extract["label"], *columns, *map(str, sizes)]
    rows, named = [header], max(columns.values(), default=0)
    for label, spans in extract["lines"].items():
        for first, last in spans:
            for line in lines[first - 1 : last]:
                words = line.partition("#")[0].split()
                row = [label, *(words[n - 1] for n in columns.values()), *words[named:]]
                rows.append((row + [""] * len(sizes))[: len(header)])
    return "".join(",".join(row) + "\n" for row in rows).encode()
