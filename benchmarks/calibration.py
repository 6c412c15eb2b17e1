"""Test the promise of P* on three stocks, as written and as proposed, and write the manual's table.

    python benchmarks/calibration.py -o runs/calibration --write

Finished fits are kept in the folder, so a stopped run goes on where it left off. With
`--only` and no names, it fits nothing. Rows for which the folder has no result stay as they are.
"""

import argparse
import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import bayescrab

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "pstar.md"
STOCKS = {
    "smbkc": ("St Matthew", "smbkc-2020"),
    "aigkc": ("Golden king, east", str(ROOT / "models" / "areas" / "aigkc-2025-east.toml")),
    "nsrkc": ("Norton Sound", "nsrkc-2020"),
}
# Too few draws to count as converged, but enough for a median and a 90% interval.
SHORT_CHAINS = {"chains": 2, "draws": 200, "tune": 100, "target_accept": 0.8}
HEADING = (
    "| Stock | Model fitted | Method | Replicates | OFL bias | Median | Coverage | Implied P* "
    "| Realised P* | Unconverged |\n|---|---|---|---|---|---|---|---|---|---|"
)


class Case(NamedTuple):
    stock: str
    version: str  # written or proposed
    replicates: int
    method: str = "mode"
    seed: int = 0

    @property
    def name(self) -> str:
        return f"{self.stock}-{self.version}-{self.method}-{self.seed}"

    @property
    def label(self) -> str:
        return f"{STOCKS[self.stock][0]} | as {self.version} | {self.method}, seed {self.seed}"


CASES = (
    Case("smbkc", "written", 150),
    Case("smbkc", "proposed", 150),
    Case("smbkc", "proposed", 150, seed=1),
    Case("smbkc", "proposed", 20, "nuts"),
    Case("aigkc", "written", 60),
    Case("aigkc", "proposed", 30),
    Case("nsrkc", "written", 60),
    Case("nsrkc", "proposed", 30),
)


def run(case: Case, folder: Path) -> None:
    model = truth = STOCKS[case.stock][1]
    if case.version == "proposed":
        bayescrab.propose(truth, folder / case.stock, overwrite=True)
        model = str(folder / case.stock / "model.toml")
    sampler = SHORT_CHAINS if case.method == "nuts" else {}
    options: dict[str, Any] = {"method": case.method, "seed": case.seed, **sampler}
    bayescrab.simulate(
        model, folder / case.name, truth=truth, replicates=case.replicates, **options
    )


def row(case: Case, result: dict[str, Any]) -> str:
    ofl, pstar = result["performance"]["ofl"], result["pstar"]
    cells = (
        case.label,
        ofl["replicates"],
        f"{ofl['bias']:+.1%} ± {ofl['bias_se']:.1%}",
        f"{ofl['median_bias']:+.1%}",
        f"{ofl['coverage']:.0%} ({ofl['coverage_low']:.0%} to {ofl['coverage_high']:.0%})",
        f"{pstar['implied']:.3f}",
        f"{pstar['realised']:.3f} ± {pstar['realised_mcse']:.3f}",
        sum(not replicate["converged"] for replicate in result["replicates"]),
    )
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("runs/calibration"))
    parser.add_argument("--only", nargs="*", choices=[case.name for case in CASES])
    parser.add_argument("--write", action="store_true", help=f"put the table in {PAGE.name}")
    arguments = parser.parse_args()
    for case in CASES:
        if arguments.only is None or case.name in arguments.only:
            run(case, arguments.output)
    page, rows = PAGE.read_text(encoding="utf-8"), []
    for case in CASES:
        if (path := arguments.output / case.name / "simulate.json").is_file():
            rows.append(row(case, json.loads(path.read_text(encoding="utf-8"))))
        else:
            rows += [line for line in page.splitlines() if line.startswith(f"| {case.label} |")]
    table = "\n".join([HEADING, *rows])
    print(table)
    if arguments.write:
        page = re.sub(r"^\| Stock \| Model fitted.*\n(\|.*\n)+", table + "\n", page, flags=re.M)
        PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
