"""Switch off the sampler's moves one at a time, and say what a default fit then costs.

    python benchmarks/ablation.py MODEL... -o SCRATCH [--seeds 3]

A move that a seed's fit does not use is not switched off. Each result is kept in SCRATCH, so a
second run goes on where the first stopped.
"""

import argparse
import json
from contextlib import nullcontext
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from pages import Row, machine, markdown, short_name, write_section

import bayescrab
from bayescrab.graph.build import build
from bayescrab.inference.checkpoint import Checkpoint
from bayescrab.inference.fit import Fit
from bayescrab.inference.mcmc import adaptation
from bayescrab.inference.modes import finding
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.settings import Settings
from bayescrab.progress import Progress

WHOLE, STEPS, JUMPS = "With all", "No independence steps", "No learnt mode jumps"
SWITCHES = {
    WHOLE: nullcontext(),
    STEPS: patch.object(adaptation, "plan_steps", lambda *_: ()),
    JUMPS: patch.object(adaptation, "with_learnt_jumps", lambda _, chains, draws: chains),
}


def fitted(model: str, seed: int, switch: str, scratch: Path) -> Any:
    """Give a fit's verdict, its cost in gradients, and the moves that it used."""
    kept = scratch / f"{short_name(model)}-{seed}-{list(SWITCHES).index(switch)}.json"
    if kept.exists():
        return json.loads(kept.read_bytes())
    posterior = Posterior(build(bayescrab.load(model)))
    given = posterior, lambda x: x[..., 0] * 0, Settings(seed=seed), Progress(False)
    fit, found = Fit(*given, Checkpoint()), {}
    with patch.object(finding, "swapped", side_effect=finding.swapped) as swaps:
        modes = fit.modes()
    if swaps.called and switch == WHOLE:
        with patch.object(finding, "swapped", lambda *_: []):
            found["swaps"] = Fit(*given, Checkpoint()).modes()[0].objective - modes[0].objective
    with SWITCHES[switch]:
        state, draws, verdict, _ = fit.run(modes)
    iterations = state.warm_up + state.discarded + state.iterations
    each = draws.statistic("n_steps").mean(1).sum() / state.thin
    found |= {
        "converged": verdict["converged"],
        "gradients": iterations * each,
        STEPS: bool(state.chains.steps),
        JUMPS: any(not x.stretch.ndim for x in state.chains.jumps),  # only peaks give a stretch
    }
    kept.write_text(json.dumps(found), encoding="utf-8")
    np.save(kept.with_suffix(".npy"), draws.parameters.astype("float32"))
    return found


def cost(fit: Any) -> str:
    return f"{fit['gradients'] / 1000:,.0f}{'' if fit['converged'] else '*'}"


def row(model: str, seeds: int, scratch: Path) -> Row:
    wholes = [fitted(model, seed, WHOLE, scratch) for seed in range(seeds)]
    cells = {WHOLE: map(cost, wholes)}
    for switch in (STEPS, JUMPS):
        cells[switch] = [
            cost(fitted(model, seed, switch, scratch)) if whole[switch] else "-"
            for seed, whole in enumerate(wholes)
        ]
    cells["Swaps' gain"] = [f"{x['swaps']:.1f}" if "swaps" in x else "-" for x in wholes]
    return {"Model": short_name(model)} | {key: " / ".join(x) for key, x in cells.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+")
    parser.add_argument("-o", "--scratch", type=Path, required=True)
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    given.scratch.mkdir(parents=True, exist_ok=True)
    rows = [row(model, given.seeds, given.scratch) for model in given.models]
    write_section("ablation", f"{machine()}\n\n{markdown(rows)}")


if __name__ == "__main__":
    main()
