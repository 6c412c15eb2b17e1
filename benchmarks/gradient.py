"""Time one gradient and 4,000 draws' reference points, in CPU time.

    python benchmarks/gradient.py MODEL... [--stretch 10]

--stretch also times the gradient with the years, and all their data, repeated that many times.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import bayescrab
from bayescrab.advice.reference_points import reference_points
from bayescrab.checks.validation import validate
from bayescrab.graph.build import build
from bayescrab.inference.compile.graphs import jit, to_jax
from bayescrab.spec.assessment import Assessment

REPEATS = 100


def quickest(function: Callable[[], Any], tries: int) -> float:
    times = []
    for _ in range(tries):
        began = time.process_time()
        function()
        times.append(time.process_time() - began)
    return min(times)


def gradient_ms(assessment: Assessment) -> float:
    """Time the objective's gradient inside a compiled loop, as the sampler uses it."""
    graph = build(assessment)
    total = to_jax([graph.parameters], [sum(x.sum() for x in graph.log_densities().values())])

    def again(_: int, carry: Any) -> Any:
        value, gradient = jax.value_and_grad(lambda x: total(x)[0])(carry[0])
        return carry[0] + 1e-300 * gradient, value

    loop = jit(lambda x: jax.lax.fori_loop(0, REPEATS, again, (x, 0.0)))
    assert np.isfinite(loop(graph.parameters.start)[1])
    return 1e3 / REPEATS * quickest(lambda: loop(graph.parameters.start)[1].block_until_ready(), 10)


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
