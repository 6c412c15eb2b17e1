"""Check default fits, seed by seed, against one long run of fixed length.

    python benchmarks/monte_carlo.py MODEL... -o SCRATCH [--seeds 10...] [--draws 10000]

Each fit's figures are kept in SCRATCH, so a second run goes on where the first stopped. The table
in docs/benchmarks.md is written for the models that are named.
"""

import argparse
import itertools
import json
from pathlib import Path
from typing import Any

import numpy as np
from pages import Row, machine, markdown, short_name, write_section

import bayescrab
from bayescrab.advice.mixture import Mixture

LEVELS = (0.05, 0.5, 0.95)
LONG_SEED = 1000
FEWEST = 5  # seeds that say anything of their spread


def figures(model: str, seed: int, draws: int | None, kept: Path) -> Any:
    """Give the OFL's quantiles, their MCSEs as `advise` computes them, and the verdict."""
    if not kept.exists():
        run = bayescrab.fit(model, seed=seed, draws=draws, progress=False)
        ofl, summary = run["posterior"]["ofl"].values, bayescrab.advise(run)
        found = {
            "quantiles": np.quantile(ofl, LEVELS).tolist(),
            "mcse": [Mixture.of(ofl).quantile_mcse(level) for level in LEVELS],
        } | {key: summary[key] for key in ("diagnostics", "sampler", "seconds")}
        kept.write_text(json.dumps(found), encoding="utf-8")
    return json.loads(kept.read_bytes())


def compared(name: str, long: Any, fits: list[Any]) -> list[Row]:
    points, errors = (np.array([fit[key] for fit in fits]) for key in ("quantiles", "mcse"))
    printed = np.sqrt((errors**2).mean(0))
    spread = points.std(0, ddof=1) / printed if len(fits) >= FEWEST else None
    gap = (points.mean(0) - long["quantiles"]) / np.hypot(printed / len(fits) ** 0.5, long["mcse"])
    mark = "" if long["diagnostics"]["converged"] else " (not converged)"
    converged = sum(fit["diagnostics"]["converged"] for fit in fits)
    return [
        {
            "Model": f"{name} ({converged} of {len(fits)} converged)" if i == 0 else "",
            "OFL": f"{level:.0%}",
            "Long run": f"{long['quantiles'][i]:.1f} ± {long['mcse'][i]:.1g}{mark}",
            "Seeds' mean": f"{points[:, i].mean():.1f}",
            "Gap / its error": f"{gap[i]:+.1f}",
            "Seeds' SD / MCSE": "" if spread is None else f"{spread[i]:.2f}",
        }
        for i, level in enumerate(LEVELS)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+")
    parser.add_argument("-o", "--scratch", type=Path, required=True)
    parser.add_argument("--seeds", type=int, nargs="+", default=[10], help="one, or one a model")
    parser.add_argument("--draws", type=int, default=10_000)
    given, rows = parser.parse_args(), []
    given.scratch.mkdir(parents=True, exist_ok=True)
    for model, seeds in zip(given.models, itertools.cycle(given.seeds), strict=False):
        name = short_name(model)
        fits = [
            figures(model, seed, None, given.scratch / f"{name}-{seed}.json")
            for seed in range(seeds)
        ]
        long = figures(model, LONG_SEED, given.draws, given.scratch / f"{name}-{given.draws}.json")
        rows += compared(name, long, fits)
    caption = f"{machine()} The long runs have {given.draws:,} draws a chain."
    write_section("monte_carlo", f"{caption}\n\n{markdown(rows)}")


if __name__ == "__main__":
    main()
