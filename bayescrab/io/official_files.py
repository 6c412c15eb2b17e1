"""What a whole stock takes from its author's download, whose checksum has been verified."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import TypedDict

_SAMPLE_SIZE = 7  # its column in a GMACS composition row; the values at size follow


class Compositions(TypedDict):
    sizes: list[int]  # the first and last size breaks, and the bins' width, in mm
    lines: dict[str, list[list[int]]]  # each series' spans of lines, counting from 1


def unpacked(archive: Path, members: Mapping[str, str]) -> dict[str, bytes]:
    """Read the listed members of a zip archive, each under the name that we give it.

    No path in the archive is used as a path, so it cannot write elsewhere or add files.
    """
    with zipfile.ZipFile(archive) as opened:
        return {name: opened.read(member) for name, member in members.items()}


def composition_table(data_file: Path, compositions: Compositions) -> bytes:
    """Copy rows of a GMACS data file into a CSV table.

    Line numbers are enough to find them, in any layout, because the file is pinned.
    """
    lines = data_file.read_bytes().decode("latin-1").split("\n")
    header = ["series", "year", "sample_size", *map(str, range(*compositions["sizes"]))]
    rows = [header]
    for series, spans in compositions["lines"].items():
        for first, last in spans:
            for line in lines[first - 1 : last]:
                cells = line.partition("#")[0].split()
                row = [series, cells[0], *cells[_SAMPLE_SIZE:]]
                rows.append(row + [""] * (len(header) - len(row)))
    return "".join(",".join(row) + "\n" for row in rows).encode()
