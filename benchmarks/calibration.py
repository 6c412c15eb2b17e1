"""Test the promise of P* on St Matthew, as written and as proposed, and write the manual's table.

    python benchmarks/calibration.py -o SCRATCH

Finished fits are kept in the folder, so a stopped run goes on where it left off.
"""

import argparse
from pathlib import Path

from pages import HERE, Row, machine, markdown, write_section

import bayescrab

TRUTH = "smbkc-2020"


def row(label: str, model: str, folder: Path, replicates: int) -> Row:
    result = bayescrab.simulate(model, folder, truth=TRUTH, replicates=replicates, method="mode")
    ofl, pstar = result["performance"]["ofl"], result["pstar"]
    limits = f"{ofl['coverage_low']:.0%} to {ofl['coverage_high']:.0%}"
    return {
        "Model, at its mode": label,
        "Replicates": ofl["replicates"],
        "OFL bias": f"{ofl['bias']:+.1%} ± {ofl['bias_se']:.1%}",
        "Median": f"{ofl['median_bias']:+.1%}",
        "Coverage": f"{ofl['coverage']:.0%} ({limits})",
        "Implied P*": f"{pstar['implied']:.3f}",
        "Realised P*": f"{pstar['realised']:.3f} ± {pstar['realised_mcse']:.3f}",
        "Unconverged": sum(not replicate["converged"] for replicate in result["replicates"]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--scratch", type=Path, required=True)
    parser.add_argument("--replicates", type=int, default=200)
    given = parser.parse_args()
    proposed = bayescrab.propose(TRUTH, given.scratch / "model", overwrite=True)["model"]
    rows = [
        row(f"As {name}", model, given.scratch / name, given.replicates)
        for name, model in (("written", TRUTH), ("proposed", proposed))
    ]
    write_section("calibration", f"{machine()}\n\n{markdown(rows)}", HERE / "docs" / "propose.md")


if __name__ == "__main__":
    main()
