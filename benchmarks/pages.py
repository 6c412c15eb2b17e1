"""Tables of figures in the manual, each between its own pair of comments."""

import os
import platform
import re
import subprocess
from pathlib import Path

HERE = Path(__file__).resolve().parents[1]
MANUAL = HERE / "docs" / "benchmarks.md"

Row = dict[str, object]


def commit(checkout: Path) -> str:
    command = ["git", "-C", str(checkout), "rev-parse", "--short", "HEAD"]
    return subprocess.run(command, capture_output=True, text=True).stdout.strip() or "unknown"


def machine(commits: str = "") -> str:
    cpus = Path("/proc/cpuinfo")
    named = cpus.exists() and re.search(r"model name\s*: (.*)", cpus.read_text(encoding="utf-8"))
    return (
        f"Commit {commits or commit(HERE)}, on {os.cpu_count()} cores of "
        f"{named[1] if named else platform.processor()}, under {platform.system()} and "
        f"Python {platform.python_version()}."
    )


def short_name(model: str) -> str:
    path = Path(model).resolve()
    return path.parent.name if path.name == "model" else path.stem


def markdown(rows: list[Row]) -> str:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    cells = [
        columns,
        ["---"] * len(columns),
        *([str(row.get(k, "")) for k in columns] for row in rows),
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def write_section(script: str, text: str, page: Path = MANUAL) -> None:
    """Print a table, and put it in the place of the one that this script wrote before."""
    print(text)
    begin, end = f"<!-- written by benchmarks/{script}.py -->", "<!-- end -->"
    before, rest = page.read_text(encoding="utf-8").split(begin)
    page.write_text(f"{before}{begin}\n{text}\n{end}{rest.split(end, 1)[1]}", encoding="utf-8")
