"""Find the mode of each production GMACS model, and write the table in docs/gmacs.md.

    python benchmarks/agreement.py FOLDER

FOLDER has a folder for each model, with its `model` and its `reference/expected.json`.
"""

import argparse
import json
import re
from pathlib import Path

import bayescrab
from bayescrab.formatting import figure

PAGE = Path(__file__).resolve().parents[1] / "docs" / "gmacs.md"
MODELS = (
    "smbkc-2024", "nsrkc-2024", "aigkc-east-2025", "aigkc-west-2025", "bbrkc-2025", "snow-2025",
)  # fmt: skip
AS_GMACS = {"advice.conventions": "gmacs", "advice.f_scale": "as_written"}


def row(folder: Path) -> str:
    ours = bayescrab.mode(folder / "model", overrides=AS_GMACS)
    theirs = json.loads((folder / "reference" / "expected.json").read_text(encoding="utf-8"))
    best, causes = theirs["best"], ours["conventions"]["causes"]
    cells = [
        f"{folder.name} ({ours['unit']})",
        f"{ours['objective']['total'] - best['objective']['total']:z.3f}",
        figure(ours["conventions"]["ofl_standard"]),
        figure(ours["ofl"]),
        figure(best["ofl"]),
        figure(ours["sd"]["ofl"], 3),
        figure(best["ofl_asymptotic_sd"], 3) if best.get("ofl_asymptotic_sd") else "",
        f"`{causes[0]['convention']}`" if causes else "",
    ]
    return f"| {' | '.join(cells)} |\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    rows = "".join(row(folder / name) for name in MODELS)
    page = PAGE.read_text(encoding="utf-8")
    table = re.search(r"<!-- modes -->\n\|.*\n\|.*\n((?:\|.*\n)*)", page)
    assert table is not None
    page = page[: table.start(1)] + rows + page[table.end(1) :]
    PAGE.write_text(page, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
