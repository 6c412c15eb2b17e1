"""Measure the test for conflict: its false alarms, and its power when a survey's q drifts.

    python benchmarks/conflict.py [--replicates 100]

Data are drawn from St Matthew 2020 at its mode. Each set is fitted and tested as `fit` would.
"""

import argparse

import numpy as np
from pages import HERE, Row, machine, markdown, write_section

import bayescrab
from bayescrab.analyses.compiled import compiled
from bayescrab.analyses.self_test import NULL_REPLICATES, self_test
from bayescrab.analyses.simulated_data import generators_for, own_data
from bayescrab.inference.modes.finding import find_modes
from bayescrab.inference.modes.laplace import mode_near

DRIFTS = [
    (None, 0.0),
    ("adfg_pot", 0.05),
    ("adfg_pot", -0.05),
    ("nmfs_trawl", 0.05),
    ("nmfs_trawl", -0.05),
]
SINCE = 1995  # the pot survey's first year


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    count, rows = parser.parse_args().replicates, list[Row]()
    model = compiled(bayescrab.load("smbkc-2020"))
    truth, index = find_modes(model.posterior, None, 0)[0], model.graph.observations["index"]
    years = np.maximum(np.array(index.years) - SINCE, 0)
    for survey, rate in DRIFTS:
        replicates, found = count // 4 if survey else count, []
        truths = np.tile(truth.parameters, (replicates, 1))
        for seed, data in enumerate(own_data(model, truths, generators_for(10**6, replicates))):
            data["index"] *= (1 + rate) ** (years * (np.array(index.series) == survey))
            posterior = model.posterior.observing(data)
            mode = mode_near(posterior, truth.with_jacobian)
            flags = self_test(model, posterior, mode, seed, NULL_REPLICATES)["conflict"].in_conflict
            found.append([flags.any(), survey and flags.sel(series=survey)])
        reported, named = np.array(found, float).mean(0)
        rows.append(
            {
                "Data": f"{survey}'s q changes by {rate:+.0%} a year" if survey else "As fitted",
                "Replicates": replicates,
                "Conflict reported": f"{reported:.0%}",
                "That survey named": f"{named:.0%}" if survey else "",
            }
        )
        print(rows[-1], flush=True)
    write_section("conflict", f"{machine()}\n\n{markdown(rows)}", HERE / "docs" / "pstar.md")


if __name__ == "__main__":
    main()
