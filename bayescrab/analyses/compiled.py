"""One model's compiled functions. Each is made when first needed, and kept for the next job."""

from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.base import Graph
from bayescrab.graph.build import build
from bayescrab.inference.compile.graphs import at_point, over_draws
from bayescrab.inference.posterior import Posterior
from bayescrab.run.results import Results
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.kinds import KINDS

TRAJECTORIES = ("mmb", "recruits", "survey_biomass")


class Prediction(NamedTuple):
    """An `Observation`'s arguments, with a leading axis of samples."""

    expected: np.ndarray
    spread: np.ndarray
    correlation: np.ndarray | None = None


class Compiled:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.names = [scalar.name for scalar in self.graph.parameters.estimated]

    @cached_property
    def posterior(self) -> Posterior:
        return Posterior(self.graph)

    @cached_property
    def with_real_data(self) -> Posterior:
        return Posterior(self.graph, with_real_data=True)

    @cached_property
    def results(self) -> Results:
        return Results(self.graph)

    def vector(self, values: Mapping[str, float]) -> np.ndarray:
        """Put named parameters in the graph's order."""
        return np.array([values[name] for name in self.names])

    def trajectories(self, x: np.ndarray) -> tuple[float, dict[str, np.ndarray]]:
        """Give the objective and the `TRAJECTORIES` at one point, with no compiling."""
        outputs = {k: x.value for k, x in self.graph.outputs.items() if k in TRAJECTORIES}
        total = sum(term.sum() for term in self.graph.log_densities().values())
        objective, *arrays = at_point(self.graph.parameters, [-total, *outputs.values()], x)
        return float(objective), dict(zip(outputs, arrays, strict=True))

    def predictions(self, parameters: np.ndarray) -> dict[str, Prediction]:
        """Give the parameters of each observed variable's distribution."""
        if np.ptp(parameters, axis=0).any():
            arrays = iter(self._predictions(parameters))
        else:  # one point is not worth compiling for
            once = at_point(self.graph.parameters, self._arguments, parameters[0])
            arrays = (np.broadcast_to(x, (len(parameters), *x.shape)) for x in once)
        return {
            name: Prediction(*(next(arrays) for _ in data.arguments))
            for name, data in self.graph.observations.items()
        }

    @property
    def _arguments(self) -> list[Tensor]:
        return [x for data in self.graph.observations.values() for x in data.arguments]

    @cached_property
    def _predictions(self) -> Callable[..., list[np.ndarray]]:
        return over_draws([self.graph.parameters], self._arguments)


def identity_of(assessment: Assessment) -> str:
    """Give an assessment as JSON, without the parts that no fit depends on."""
    unused = {"checksums", "notes", "scenarios"}
    return assessment.model_dump_json(exclude=unused, exclude_none=True)


def compiled(assessment: Assessment) -> Compiled:
    return _latest(str(getattr(assessment, "kind", "")), identity_of(assessment))


@lru_cache(maxsize=2)  # a large model's code takes hundreds of megabytes
def _latest(kind: str, document: str) -> Compiled:
    return Compiled(build(KINDS[kind].model_validate_json(document)))
