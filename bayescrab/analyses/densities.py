"""Variants of a compiled model that let many fits share one compilation."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr

from bayescrab.advice.reference_points import ReferencePoints
from bayescrab.graph.base import Graph
from bayescrab.inference.compile import to_jax
from bayescrab.inference.density import Density
from bayescrab.run.results import Results

_STAND_IN_SD = 1e-3  # as a share of the parameter's range


def starting_at[D: Density](density: D, values: Mapping[str, float]) -> D:
    """Copy a density, with its compiled code, to start from other values of some parameters."""
    parameters = copy(density.graph.parameters)
    given = [values.get(s.name, s.value) for s in parameters.estimated]
    parameters.start = np.clip(given, parameters.lower, parameters.upper)
    density = copy(density)
    density.graph = copy(density.graph)
    density.graph.parameters = parameters
    return density


class Holding(Density):
    """A posterior given some parameters' values. Which ones, and the values, are inputs.

    The model sees the held value. That coordinate stays in the vector as an independent normal
    which nothing else sees, so the other parameters' mode and posterior are exactly conditional.
    """

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self.hold({})

    def hold(self, values: Mapping[str, float]) -> Self:
        """Hold parameters by name, on the scale on which they are estimated."""
        parameters = self.graph.parameters
        self.held = np.array([s.name in values for s in parameters.estimated])
        self.values = np.array([values.get(s.name, 0.0) for s in parameters.estimated])
        precision = self.held / (_STAND_IN_SD * self.space.width) ** 2
        self.data = jax.device_put([self.held, self.values, parameters.start, precision])
        return self

    def log_posterior(self, x: Any, data: list[Any]) -> Any:
        held, values, centre, precision = data
        value, exposed = super().log_posterior(jnp.where(held, values, x), [])
        return value - 0.5 * (precision * (x - centre) ** 2).sum(), exposed


class HeldResults(Results):
    """The results of a `Holding` density, which share the compiled code of `free`."""

    def __init__(self, free: Results, density: Holding) -> None:
        self.graph, self.names, self._free, self._density = free.graph, free.names, free, density

    def _held(self, parameters: np.ndarray) -> np.ndarray:
        return np.where(self._density.held, self._density.values, parameters)

    @cached_property
    def reference_points(self) -> ReferencePoints:
        return lambda parameters: self._free.reference_points(self._held(parameters))

    def forward(self, parameters: np.ndarray) -> tuple[dict[str, np.ndarray], xr.Dataset]:
        return self._free.forward(self._held(parameters))


class WithRealData(Density):
    """A posterior given the real data and, as a second sample, whatever it is told to `observe`."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph, variable_data=True)
        terms = graph.log_densities()
        real = sum(terms[name].sum() for name in graph.observations)
        self._real = to_jax([graph.parameters.vector], [real])

    def log_posterior(self, x: Any, data: list[Any]) -> Any:
        value, exposed = super().log_posterior(x, data)
        return value + self._real(x)[0], exposed
