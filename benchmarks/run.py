"""Time whole fits of models, each in a process of its own.

    python benchmarks/run.py MODEL... [--seeds 0 1 2] [--against CHECKOUT] [--write]

The first seed starts from an empty compilation cache, and the rest reuse it. With `--keep`, the
tables hold every fit in that folder, so they can be built up model by model. Needs a POSIX system.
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
from statistics import geometric_mean, median
from typing import Any

from pages import HERE, Row, commit, machine, markdown, write_section

STAGES = ("compile", "mode", "sample", "advice")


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
    environment = {"BAYESCRAB_CACHE": str(cache), "PYTHONPATH": str(checkout)}
    environment["JAX_COMPILATION_CACHE_DIR"] = str(cache)  # for an older checkout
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
    seconds = summary["seconds"]
    return {
        "Cache": state,
        "Converged": "yes" if checks["converged"] else "**no**",
        "Wall": round(wall),
        "Stolen": round(lost),
        "CPU": round(usage.ru_utime + usage.ru_stime),
        **{stage.capitalize(): round(seconds[stage]) for stage in STAGES},
        "Self-test": f"{seconds.get('self_test', 0) / (wall - seconds.get('self_test', 0)):.0%}",
        "Iterations": sampler["draws"] * sampler["thin"] + sampler["discarded_draws"],
        "Warm-up": sampler.get("warm_up"),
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


def time_model(model: str, given: argparse.Namespace, kept: Path, scratch: Path) -> None:
    """Fit each seed, and add its row to those in the folder `kept`."""
    path = Path(model).resolve()
    name = path.parent.name if path.name == "model" else path.stem
    for seed in given.seeds:
        output = kept / f"{name}-{seed}"
        row = {"Model": name, "Seed": seed} | fit(HERE, model, seed, scratch / "cache", output)
        if given.against:
            output = output.with_name(f"{output.name}-other")
            other = fit(given.against.resolve(), model, seed, scratch / "other-cache", output)
            row |= {f"Other's {key}": other[key] for key in ("Converged", "Wall", "OFL")}
            row["Ratio"] = f"{float(str(row['Wall'])) / float(str(other['Wall'])):.2f}"
        if given.gmacs and path.is_dir() and seed == given.seeds[0]:
            row["GMACS's mode"] = time_gmacs(given.gmacs, path, scratch / "gmacs")
        print(row, file=sys.stderr, flush=True)
        record = {"row": row, "commit": commit(HERE)}
        record["other"] = given.against and commit(given.against)
        with (kept / "rows.jsonl").open("a", encoding="utf-8") as file:
            print(json.dumps(record), file=file)


def caption(records: list[Any]) -> str:
    ours, others = (
        ", ".join(dict.fromkeys(x[key] for x in records if x[key])) for key in ("commit", "other")
    )
    return machine(ours) + (
        f" The other is commit {others}, timed in the same run." if others else ""
    )


def by_model(rows: list[Any]) -> list[Row]:
    """Give one row for each model, over its seeds. Times are medians of those with a warm cache."""
    table: list[Row] = []
    for name in dict.fromkeys(row["Model"] for row in rows):
        own = [row for row in rows if row["Model"] == name]
        cold = [row["Wall"] for row in own if row["Cache"] == "cold"]
        warm = [row["Wall"] for row in own if row["Cache"] == "warm"]
        ratios = [float(row["Ratio"]) for row in own if "Ratio" in row]
        table.append(
            {
                "Model": name,
                "Converged": f"{sum(row['Converged'] == 'yes' for row in own)} of {len(own)}",
                "Cold, s": cold[0] if cold else "",
                "Warm, s": round(median(warm)) if warm else "",
                "Iterations": ", ".join(str(row["Iterations"]) for row in own),
                "Self-test": own[-1]["Self-test"],
                "GB": max(row["GB"] for row in own),
                "OFL": own[0]["OFL"],
                "Time / other's": f"{geometric_mean(ratios):.2f}" if ratios else "",
            }
        )
    return table


def table(kept: Path) -> str:
    records = list(map(json.loads, (kept / "rows.jsonl").read_text(encoding="utf-8").splitlines()))
    return f"{caption(records)}\n\n{markdown(by_model([x['row'] for x in records]))}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--against", type=Path, help="time this checkout too, and give the ratio")
    parser.add_argument("--gmacs", type=Path, help="time this GMACS executable too")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the runs and rows")
    parser.add_argument("--write", action="store_true", help="replace the tables in the manual")
    given = parser.parse_args()
    if not given.models and not (given.keep and (given.keep / "rows.jsonl").is_file()):
        parser.error("expected a model, or a --keep folder that has fits")
    if given.gmacs and not given.gmacs.is_file():
        parser.error(f"--gmacs: {given.gmacs} is not a file")
    if given.against and not (given.against / "bayescrab" / "__init__.py").is_file():
        parser.error(f"--against: {given.against} is not a checkout of bayescrab")
    with tempfile.TemporaryDirectory() as temporary:
        (kept := given.keep or Path(temporary)).mkdir(parents=True, exist_ok=True)
        for model in given.models:
            with tempfile.TemporaryDirectory() as scratch:
                time_model(model, given, kept, Path(scratch))
        if given.write:
            write_section("run", table(kept))
        else:
            print(table(kept))


if __name__ == "__main__":
    main()
