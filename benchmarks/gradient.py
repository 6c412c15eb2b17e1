"""Time one gradient and 4,000 draws' reference points, in CPU time.

    python benchmarks/gradient.py MODEL... [--stretch 10]

--stretch also times the gradient with the years, and all their data, repeated that many times.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import bayescrab
from bayescrab.advice.reference_points import reference_points
from bayescrab.checks.validation import validate
from bayescrab.graph.build import build
from bayescrab.inference.compile.executables import ROWS
from bayescrab.inference.posterior import Posterior
from bayescrab.spec.assessment import Assessment


def quickest(function: Callable[[], Any], tries: int) -> float:
    times = []
    for _ in range(tries):
        began = time.process_time()
        function()
        times.append(time.process_time() - began)
    return min(times)


def gradient_ms(assessment: Assessment) -> float:
    """Time the objective's gradient inside a compiled loop."""
    posterior = Posterior(build(assessment))
    rows = np.tile(posterior.inside(posterior.start), (3 * ROWS, 1))  # too few for more threads
    assert np.isfinite(posterior(rows)[0]).all()
    return 1e3 / len(rows) * quickest(lambda: posterior(rows), 10)


def stretched(assessment: Assessment, times: int) -> Assessment:
    document = assessment.model_dump(mode="json", exclude_none=True)
    first, last = document["population"]["years"]
    span = last - first + 1
    document["population"]["years"] = document["recruitment"]["years"] = [
        first,
        first + span * times - 1,
    ]
    for kind in ("catch", "indices", "compositions"):
        for series in document[kind].values():
            rows = [row for row in series["rows"] if row["year"] <= last]
            series["rows"] = [
                row | {"year": row["year"] + span * n} for n in range(times) for row in rows
            ]
    return validate(document, "the stretched model")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--stretch", type=int)
    given = parser.parse_args()
    for model in given.models:
        assessment = bayescrab.load(model)
        print(f"{assessment.name}: {gradient_ms(assessment):.3f} ms a gradient", flush=True)
        graph = build(assessment)
        advise, draws = reference_points(graph), np.tile(graph.parameters.start, (4000, 1))
        advise(draws[:1])
        print(f"  {quickest(lambda: advise(draws), 1):.1f} s for reference points", flush=True)  # noqa: B023
        if given.stretch:
            ms = gradient_ms(stretched(assessment, given.stretch))
            print(f"  {ms:.3f} ms a gradient at {given.stretch} times the years", flush=True)


if __name__ == "__main__":
    main()
