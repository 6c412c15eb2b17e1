"""Fit the stocks, and write our figures beside the published ones in docs/stocks.md.

    python benchmarks/stocks.py -o SCRATCH [--modes] [--only MODEL...]

Each result is kept in SCRATCH, so a second run goes on where the first stopped. Rows of the page
that SCRATCH has no result for are left as they are.
"""

import argparse
import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

PAGE = Path(__file__).parents[1] / "docs" / "stocks.md"
Result = dict[str, Any]  # a command's JSON


class Published(NamedTuple):
    ofl: float
    abc: float | None = None
    bmsy: float | None = None


class Case(NamedTuple):
    model: str
    scenario: str
    published: Published
    areas: tuple[tuple[str, Published], ...] = ()
    starts: int | None = None  # of `mode`, where its default search is slow

    @property
    def label(self) -> str:
        return f"`{self.model}`" + (f", `{self.scenario}`" if self.scenario else "")


# In each model's own unit. data/MODEL/README.md names the reports' tables.
CASES = [
    Case("bbrkc-2020-full", "", Published(2141, 1606, 25445), starts=1),
    Case("bbrkc-2020", "", Published(2141, 1606, 25445)),
    Case("snow-2022", "", Published(10.32, 7.74, 183.15)),
    Case("snow-2022", "mode_22_1ab", Published(3.98, None, 196)),
    Case("snow-2022", "both_modes", Published(3.98, None, 196)),
    Case("tanner-2026-full", "", Published(51.016, None, 43.219), starts=1),
    Case("tanner-2020", "", Published(21130, 16900, 36770)),
    Case("nsrkc-2020", "", Published(287, 215, 4561), starts=2),
    Case("smbkc-2020", "", Published(50.7, 38.0, 3335.7)),
    Case("smbkc-2020", "published", Published(50.7, 38.0, 3335.7)),
    Case(
        "aigkc-2025",
        "",
        Published(3166, 2374, 11264),
        (("east", Published(2401, None, 6734)), ("west", Published(765, None, 4530))),
    ),
    Case(
        "aigkc-2009",
        "",
        Published(4308),
        (("east", Published(2377)), ("west", Published(1931))),
    ),
    Case("pirkc-2019-full", "", Published(864, 648, 1733)),
    Case("pirkc-2019", "", Published(109, None, 4770)),
    Case("pirkc-2019", "bmsy35", Published(321, None, 1668)),
    Case("pibkc-2019", "", Published(1.16, 0.87, 4106)),
    Case("pigkc-2020", "", Published(93, 70)),
    Case("pigkc-2020", "tier4", Published(90.4, None, 515)),
    Case("wairkc-2020", "", Published(56.185, 14.05)),
]


def kept(case: Case, command: str, scratch: Path) -> Path:
    return scratch / "-".join(filter(None, [case.model, case.scenario, f"{command}.json"]))


def compute(case: Case, command: str, scratch: Path) -> None:
    """Run `mode` or `fit`, unless its result is there already."""
    if (path := kept(case, command, scratch)).exists():
        return
    print(command, case.label, file=sys.stderr, flush=True)
    program = [sys.executable, "-m", "bayescrab"]
    if case.model.endswith("-full"):
        subprocess.run([*program, "fetch", case.model], stdout=sys.stderr, check=True)
    options = ["--set", f"scenario={case.scenario}"] if case.scenario else []
    if command == "fit":
        options += ["-o", str(path.with_suffix("")), "--overwrite"]
    elif case.starts:
        options += ["--starts", str(case.starts)]
    # A fit that does not converge exits with an error, but still has a row.
    done = subprocess.run(
        [*program, command, case.model, *options, "--json"], stdout=subprocess.PIPE, check=False
    )
    if not done.stdout:
        sys.exit(f"{command} of {case.label} gave no result")
    path.write_bytes(done.stdout)


def figure(x: float | None) -> str:
    if x is None:
        return ""
    return f"{x:,.0f}" if x >= 1000 else f"{x:.4g}"


def mode_cells(result: Result, published: Published) -> list[str]:
    return [
        result["unit"],
        figure(result["ofl"]),
        figure(published.ofl),
        f"{result['ofl'] / published.ofl - 1:+.1%}",
        figure(result["bmsy"]),
        figure(published.bmsy),
    ]


def fit_cells(result: Result, published: Published) -> list[str]:
    ofl, abc, checks = result["ofl"], result["abc"], result["diagnostics"]
    verdict = "" if checks["converged"] else ", **not converged**"
    return [
        result["tier"],
        figure(ofl["median"]),
        f"{figure(ofl['q05'])} to {figure(ofl['q95'])}",
        figure(abc["maximum"]),
        figure(abc["buffered"]) if abc["buffer"] else "",
        figure(published.abc),
        f"{checks['max_rhat']:.3f}, {checks['min_ess_bulk']:,.0f}{verdict}",
    ]


def new_rows(command: str, scratch: Path) -> Iterator[tuple[str, list[str] | None]]:
    """Yield every row's label, with its cells if `scratch` has its result."""
    cells = mode_cells if command == "mode" else fit_cells
    for case in CASES:
        path = kept(case, command, scratch)
        result = json.loads(path.read_bytes()) if path.exists() else None
        yield case.label, result and cells(result, case.published)
        for area, published in case.areas if command == "mode" else ():
            yield f"{case.label}, {area}", result and cells(result["areas"][area], published)


def write_table(command: str, scratch: Path) -> None:
    page = PAGE.read_text(encoding="utf-8")
    table = re.search(rf"<!-- {command} -->\n\|.*\n\|.*\n((?:\|.*\n)*)", page)
    assert table is not None
    old = {line.split(" | ")[0].removeprefix("| "): line for line in table[1].splitlines(True)}
    rows = [
        f"| {' | '.join([label, *cells])} |\n" if cells else old.get(label, "")
        for label, cells in new_rows(command, scratch)
    ]
    page = page[: table.start(1)] + "".join(rows) + page[table.end(1) :]
    PAGE.write_text(page, encoding="utf-8", newline="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--scratch", type=Path, required=True)
    parser.add_argument("--modes", action="store_true", help="find modes, and sample nothing")
    parser.add_argument("--only", nargs="*", choices=sorted({case.model for case in CASES}))
    given = parser.parse_args()
    given.scratch.mkdir(parents=True, exist_ok=True)
    for command in ["mode"] if given.modes else ["mode", "fit"]:
        for case in CASES:
            if given.only is None or case.model in given.only:
                compute(case, command, given.scratch)
            write_table(command, given.scratch)


if __name__ == "__main__":
    main()
