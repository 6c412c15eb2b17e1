"""Time whole fits of models, each in a process of its own.

    python benchmarks/run.py MODEL... [--seeds 0 1 2] [--against CHECKOUT] [--write]

The first seed starts from an empty compilation cache, and the rest reuse it. Needs a POSIX system.
"""

import argparse
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parents[1]
MANUAL = HERE / "docs" / "benchmarks.md"
BEGIN, END = "<!-- written by benchmarks/run.py -->", "<!-- end -->"
STAGES = ("compile", "mode", "sample", "advice")

Row = dict[str, object]


def stolen() -> float:
    """Give the seconds per core that a virtual machine's host has kept from it, on Linux."""
    counters = Path("/proc/stat")
    ticks = int(counters.read_text(encoding="ascii").split()[8]) if counters.exists() else 0
    return ticks / os.sysconf("SC_CLK_TCK") / (os.cpu_count() or 1)


def fit(checkout: Path, model: str, seed: int, cache: Path, output: Path) -> Row:
    """Fit with one checkout's code and its default settings."""
    state = "warm" if cache.exists() else "cold"
    # -P keeps the current folder, which may be another checkout, off the path.
    command = [sys.executable, "-P", "-m", "bayescrab", "fit", model, "-o", str(output)]
    environment = {"JAX_COMPILATION_CACHE_DIR": str(cache), "PYTHONPATH": str(checkout)}
    began, lost = time.perf_counter(), stolen()
    process = subprocess.Popen(
        [*command, "--seed", str(seed)], stdout=sys.stderr, env=os.environ | environment
    )
    usage = os.wait4(process.pid, 0)[2]
    wall, lost = time.perf_counter() - began, stolen() - lost
    if not (output / "summary.json").exists():
        sys.exit(f"{checkout}: the fit of {model} failed")
    summary = json.loads((output / "summary.json").read_text(encoding="utf-8"))
    checks, sampler, ofl = summary["diagnostics"], summary["sampler"], summary["ofl"]
    return {
        "Cache": state,
        "Converged": "yes" if checks["converged"] else "**no**",
        "Wall": round(wall),
        "Stolen": round(lost),
        "CPU": round(usage.ru_utime + usage.ru_stime),
        **{stage.capitalize(): round(summary["seconds"][stage]) for stage in STAGES},
        "Iterations": sampler["draws"] * sampler["thin"],
        "Gradients each": round(sampler["gradients_per_draw"] / sampler["thin"]),
        "R-hat": f"{checks['max_rhat'] or float('inf'):.3f}",
        "ESS": round(min(checks["min_ess_bulk"], checks["min_ess_tail"])),
        "Divergences": checks["divergences"],
        "OFL": f"{ofl['median']:.4g} ± {ofl['mcse'] or 0:.2g}",
        "GB": f"{usage.ru_maxrss / (2**30 if sys.platform == 'darwin' else 2**20):.1f}",
    }


def time_gmacs(executable: Path, folder: Path, scratch: Path) -> str:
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
        return f"did not finish: {said}"
    return f"{seconds:.0f} s, {1e3 * seconds / int(calls[1]):.0f} ms a gradient"


def rows_for(model: str, given: argparse.Namespace, scratch: Path) -> list[Row]:
    path = Path(model).resolve()
    name, rows = path.parent.name if path.name == "model" else path.stem, []
    for seed in given.seeds:
        output = (given.keep or scratch) / f"{name}-{seed}"
        row = {"Model": name, "Seed": seed} | fit(HERE, model, seed, scratch / "cache", output)
        if given.against:
            output = output.with_name(f"{output.name}-other")
            other = fit(given.against.resolve(), model, seed, scratch / "other-cache", output)
            row |= {f"Other's {key}": other[key] for key in ("Converged", "Wall", "OFL")}
            row["Ratio"] = f"{float(str(row['Wall'])) / float(str(other['Wall'])):.2f}"
        print(row, file=sys.stderr, flush=True)
        rows.append(row)
    if given.gmacs and path.is_dir():
        rows[0]["GMACS's mode"] = time_gmacs(given.gmacs, path, scratch / "gmacs")
    return rows


def markdown(rows: list[Row], against: Path | None) -> str:
    def commit(checkout: Path) -> str:
        command = ["git", "-C", str(checkout), "rev-parse", "--short", "HEAD"]
        return subprocess.run(command, capture_output=True, text=True).stdout.strip() or "unknown"

    cpus = Path("/proc/cpuinfo")
    named = cpus.exists() and re.search(r"model name\s*: (.*)", cpus.read_text(encoding="utf-8"))
    caption = (
        f"Commit {commit(HERE)}, on {os.cpu_count()} cores of "
        f"{named[1] if named else platform.processor()}, under {platform.system()} and "
        f"Python {platform.python_version()}."
    )
    if against:
        caption += f" The other is commit {commit(against)}, timed in the same run."
    columns = list(dict.fromkeys(key for row in rows for key in row))
    cells = [
        columns,
        ["---"] * len(columns),
        *([str(row.get(k, "")) for k in columns] for row in rows),
    ]
    return "\n".join([caption, "", *(f"| {' | '.join(line)} |" for line in cells)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--against", type=Path, help="time this checkout too, and give the ratio")
    parser.add_argument("--gmacs", type=Path, help="time this GMACS executable too")
    parser.add_argument("--keep", type=Path, help="a new folder in which to keep the runs")
    parser.add_argument("--write", action="store_true", help=f"replace the table in {MANUAL.name}")
    given = parser.parse_args()
    if given.gmacs and not given.gmacs.is_file():
        parser.error(f"--gmacs: {given.gmacs} is not a file")
    if given.against and not (given.against / "bayescrab" / "__init__.py").is_file():
        parser.error(f"--against: {given.against} is not a checkout of bayescrab")
    rows = []
    for model in given.models:
        with tempfile.TemporaryDirectory() as scratch:
            rows += rows_for(model, given, Path(scratch))
    print(table := markdown(rows, given.against))
    if given.write:
        before, rest = MANUAL.read_text(encoding="utf-8").split(BEGIN)
        after = rest.split(END)[1]
        MANUAL.write_text(f"{before}{BEGIN}\n{table}\n{END}{after}", encoding="utf-8")


if __name__ == "__main__":
    main()
