"""Time refits to the mode in CPU seconds, and write them as shares of G in docs/benchmarks.md.

    python benchmarks/refits.py GMACS_FOLDER [-G SECONDS]

G is GMACS's time to Bristol Bay's mode on this machine, or 2.5 times 0.1.0's warm fit of it.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from pages import Row, machine, markdown, write_section

import bayescrab
from bayescrab.analyses.compiled import compiled
from bayescrab.analyses.refit import Refit
from bayescrab.analyses.simulated_data import Simulator
from bayescrab.analyses.simulation import Replicate
from bayescrab.inference.settings import Settings
from bayescrab.inference.threads import serial_algebra


@serial_algebra()
def warm_refit(folder: Path, count: int) -> float:
    """Time a refit to simulated data, with its OFL and SD, as `simulate` makes it."""
    assessment, settings = bayescrab.load(folder), Settings(starts=1)
    model, base = compiled(assessment), Refit(assessment, "mode", settings)()
    truths = np.tile(model.vector(base.result["estimates"]), (count, 1))
    times = []
    for data in Simulator(model, model.graph).draw(truths, np.random.default_rng(0).spawn(count)):
        began = time.process_time()
        outcome = Replicate(assessment, "mode", settings, data=data).after(base)()
        times.append(time.process_time() - began)
        assert outcome.result["converged"] and outcome.result["ofl"]["q95"]
    return float(np.mean(times))


def cold_retro(folder: Path) -> float:
    """Time the whole command, with an empty cache."""

    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    options = ["--peels", "10", "--method", "mode", "--workers", "1"]
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "bayescrab", "retro", str(folder), *options]
        environment, began = os.environ | {"BAYESCRAB_CACHE": scratch}, used()
        subprocess.run([*command, "-o", f"{scratch}/out"], env=environment, stdout=sys.stderr)
    return used() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gmacs", type=Path)
    parser.add_argument("-G", type=float)
    given = parser.parse_args()
    small, large = (given.gmacs / name / "model" for name in ("smbkc-2024", "bbrkc-2025"))
    times = {
        "St Matthew, a warm refit": warm_refit(small, 30),
        "Bristol Bay, a warm refit": warm_refit(large, 8),
        "Bristol Bay, 10 peels from an empty cache": cold_retro(large),
    }
    rows: list[Row] = [{"Refit": name, "CPU seconds": f"{x:.3g}"} for name, x in times.items()]
    for row, seconds in zip(rows, times.values(), strict=True):
        row |= {"Share of G": f"1 / {given.G / seconds:,.1f}"} if given.G else {}
    write_section("refits", f"{machine()}\n\n{markdown(rows)}")


if __name__ == "__main__":
    main()
