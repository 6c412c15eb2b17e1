"""Time whole fits of models, each in a process of its own.

    python benchmarks/run.py MODEL... [--seeds 0 1 2] [--gmacs EXECUTABLE]

The first seed starts from an empty compilation cache, and the rest reuse it. Needs a POSIX system.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# GMACS 2.20.32b with ADMB 13.2, optimised, on one AMD EPYC core: ms a gradient, s to the mode.
BASELINE = {
    "smbkc-2024": (9, None),
    "nsrkc-2024": (22, None),
    "aigkc-east-2025": (31, 54),
    "aigkc-west-2025": (26, 42),
    "bbrkc-2025": (55, 234),
    "snow-2025": (35, None),
}
STAGES = ("compile", "mode", "sample", "advice")
COLUMNS = (
    "Model", "Seed", "Cache", "Converged", "Wall", "Stolen", "CPU", *map(str.capitalize, STAGES),
    "Iterations", "Gradients per iteration", "R-hat", "ESS", "ESS/s", "Divergences", "OFL", "GB",
)  # fmt: skip


def stolen() -> float:
    """Give the seconds per core that a virtual machine's host has kept from it, on Linux."""
    counters = Path("/proc/stat")
    ticks = int(counters.read_text(encoding="ascii").split()[8]) if counters.exists() else 0
    return ticks / os.sysconf("SC_CLK_TCK") / (os.cpu_count() or 1)


def fit(model: Path, seed: int, cache: Path, output: Path) -> list[object]:
    """Fit with default settings, and give the columns from Cache on."""
    state = "warm" if cache.exists() else "cold"
    command = [sys.executable, "-m", "bayescrab", "fit", model, "-o", output, "--seed", str(seed)]
    began, lost = time.perf_counter(), stolen()
    process = subprocess.Popen(
        command, stdout=sys.stderr, env=os.environ | {"JAX_COMPILATION_CACHE_DIR": str(cache)}
    )
    usage = os.wait4(process.pid, 0)[2]
    wall, lost = time.perf_counter() - began, stolen() - lost
    summary = json.loads((output / "summary.json").read_text(encoding="utf-8"))
    checks, sampler = summary["diagnostics"], summary["sampler"]
    ess = min(checks["min_ess_bulk"], checks["min_ess_tail"])
    seconds = [wall, lost, usage.ru_utime + usage.ru_stime]
    return [
        state,
        "yes" if checks["converged"] else "no",
        *map(round, seconds + [summary["seconds"][stage] for stage in STAGES]),
        sampler["draws"] * sampler["thin"],
        round(sampler["gradients_per_draw"] / sampler["thin"]),
        f"{checks['max_rhat']:.3f}",
        round(ess),
        f"{ess / wall:.1f}",
        checks["divergences"],
        f"{summary['ofl']['median']:.4g}",
        f"{usage.ru_maxrss / (2**30 if sys.platform == 'darwin' else 2**20):.1f}",
    ]


def time_gmacs(executable: Path, folder: Path, scratch: Path) -> tuple[object, ...]:
    """Run GMACS to its mode, without a Hessian, on a copy of the folder."""
    shutil.copytree(folder, scratch, copy_function=shutil.copyfile)
    scratch.chmod(0o755)
    report = scratch / "Gmacsall.out"
    report.unlink(missing_ok=True)
    began = time.perf_counter()
    done = subprocess.run(
        [executable.resolve(), "-nohess", "-nox"],
        cwd=scratch,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="latin-1",
    )
    seconds = time.perf_counter() - began
    text = report.read_text(encoding="latin-1") if report.exists() else ""
    if not (calls := re.search(r"Number of function evaluations: *(\d+)", text)):
        # Each release of GMACS reads one layout only.
        said = " ".join(done.stdout.strip().splitlines()[-1:])
        return "", "", f"GMACS did not finish: {said}"
    return round(1e3 * seconds / int(calls[1]), 1), round(seconds), "this run"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", type=Path)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--gmacs", type=Path, help="time this GMACS executable too")
    parser.add_argument("--keep", type=Path, help="a new folder in which to keep the runs")
    given = parser.parse_args()
    if given.gmacs and not given.gmacs.is_file():
        parser.error(f"--gmacs: {given.gmacs} is not a file")
    row(*COLUMNS)
    row(*["---"] * len(COLUMNS))
    baselines = {}
    for model in given.models:
        name = model.resolve().parent.name if model.name == "model" else model.stem
        with tempfile.TemporaryDirectory() as temporary:
            scratch = Path(temporary)
            for seed in given.seeds:
                output = (given.keep or scratch) / f"{name}-{seed}"
                row(name, seed, *fit(model, seed, scratch / "cache", output))
            if given.gmacs and model.is_dir():
                baselines[name] = time_gmacs(given.gmacs, model, scratch / "gmacs")
            elif name in BASELINE:
                baselines[name] = (*BASELINE[name], "recorded")
    print()
    row("Model", "GMACS ms per gradient", "GMACS s to the mode", "Source")
    row(*["---"] * 4)
    for name, figures in baselines.items():
        row(name, *("" if x is None else x for x in figures))


if __name__ == "__main__":
    main()
