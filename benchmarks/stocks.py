"""Fit every assessment, and write our OFLs beside the published ones in docs/stocks.md.

    python benchmarks/stocks.py -o SCRATCH [--only MODEL...]

Each result is kept in SCRATCH, so a second run goes on where the first stopped.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from pages import HERE, Row, machine, markdown, write_section

# In each model's own unit. data/MODEL/README.md names the reports' tables.
PUBLISHED = {
    "aigkc-2009": 4308,
    "aigkc-2020": 4798,
    "aigkc-2025": 3166,
    "bbrkc-2020": 2141,
    "bbrkc-2025": 5852,
    "nsrkc-2020": 287,
    "pibkc-2019": 1.16,
    "pigkc-2020": 93,
    "pirkc-2019": 864,
    "smbkc-2020": 50.7,
    "snow-2020": 184.9,
    "snow-2022": 10.32,
    "tanner-2020": 21.13,
    "tanner-2026": 51.02,
    "wairkc-2020": 56.19,
}


def compute(model: str, command: str, scratch: Path) -> None:
    """Run `fit`, or `mode` under the report's conventions, unless its result is there already."""
    if (path := scratch / f"{model}-{command}.json").exists():
        return
    print(command, model, file=sys.stderr, flush=True)
    options = ["-o", str(scratch / model), "--overwrite"]
    if command == "mode":
        options = ["--set", "scenario=published"]
    # A fit that does not converge exits with an error, but still has a row.
    line = [sys.executable, "-m", "bayescrab", command, model, *options, "--json"]
    if not (output := subprocess.run(line, stdout=subprocess.PIPE, check=False).stdout):
        sys.exit(f"{command} of {model} gave no result")
    path.write_bytes(output)


def figure(x: float) -> str:
    return f"{x:,.0f}" if x >= 1000 else f"{x:.4g}"


def posterior(fit: Any) -> Row:
    ofl, checks = fit["ofl"], fit["diagnostics"]
    ess = min(checks["min_ess_bulk"], checks["min_ess_tail"])
    verdict = "Converged" if checks["converged"] else "**Not converged**"
    return {
        "Default posterior (90%)": f"{figure(ofl['median'])} "
        f"({figure(ofl['q05'])} to {figure(ofl['q95'])})",
        "Verdict (R-hat, ESS)": f"{verdict} ({checks['max_rhat']:.3f}, {ess:,.0f})",
    }


def row(model: str, scratch: Path) -> Row:
    paths = [scratch / f"{model}-{command}.json" for command in ("mode", "fit")]
    mode, fit = (json.loads(path.read_bytes()) if path.exists() else None for path in paths)
    cells: Row = {"Model": f"`{model}`", "Unit": (mode or fit or {}).get("unit", "")}
    cells["Published"] = figure(PUBLISHED[model])
    cells["Ours, as published"] = (
        f"{figure(mode['ofl'])} ({mode['ofl'] / PUBLISHED[model] - 1:+.1%})" if mode else "Not run"
    )
    return cells | (posterior(fit) if fit else {"Default posterior (90%)": "Not run"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--scratch", type=Path, required=True)
    parser.add_argument("--only", nargs="*", choices=PUBLISHED)
    given = parser.parse_args()
    given.scratch.mkdir(parents=True, exist_ok=True)
    for model in PUBLISHED if given.only is None else given.only:
        for command in ("mode", "fit"):
            compute(model, command, given.scratch)
    table = markdown([row(model, given.scratch) for model in PUBLISHED])
    write_section("stocks", f"{machine()}\n\n{table}", HERE / "docs" / "stocks.md")


if __name__ == "__main__":
    main()
