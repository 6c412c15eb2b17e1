"""A compiled posterior whose data, held parameters and constraint can change between fits."""

from collections.abc import Callable, Mapping
from copy import copy
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from bayescrab.graph.base import Graph
from bayescrab.inference.backend import on_device
from bayescrab.inference.compile import RowByRow, to_jax
from bayescrab.inference.density import Density

_STAND_IN_SD = 1e-3  # as a share of the parameter's range


def starting_at[D: Density](density: D, values: Mapping[str, float]) -> D:
    """Copy a density, with its compiled code, to start from other values of some parameters."""
    parameters = copy(density.graph.parameters)
    given = [
        values.get(s.name, x) for s, x in zip(parameters.estimated, parameters.start, strict=True)
    ]
    parameters.start = np.clip(given, parameters.lower, parameters.upper)
    density = copy(density)
    density.graph = copy(density.graph)
    density.graph.parameters = parameters
    return density


class Holding(Density):
    """A posterior given some parameters' values. Each method gives a copy that shares its code.

    The model sees the held value. That coordinate stays in the vector as an independent normal
    which nothing else sees, so the other parameters' mode and posterior are exactly conditional.
    """

    state_is_in_data = True

    def __init__(self, graph: Graph, variable_data: bool = True) -> None:
        super().__init__(graph, variable_data)
        count = len(graph.parameters.estimated)
        self.held, self.values = np.zeros(count, bool), np.zeros(count)
        self._stand_in_centre = np.zeros(count)
        self._slopes, self._level = np.zeros(count), np.float64(0)
        self._observed = self.data
        self._many = RowByRow(self._at_row, self.identity)
        self._gather()

    def holding(self, values: Mapping[str, float]) -> Self:
        """Hold further parameters by name, on the scale on which they are estimated."""
        parameters, new = self.graph.parameters, copy(self)
        named = np.array([s.name in values for s in parameters.estimated])
        given = [values.get(s.name, 0.0) for s in parameters.estimated]
        new.held, new.values = self.held | named, np.where(named, given, self.values)
        new._stand_in_centre = np.where(named, parameters.start, self._stand_in_centre)
        return new._gather()

    def observing(self, observed: Mapping[str, np.ndarray]) -> Self:
        """Replace the observed values, by the names of their variables."""
        new = copy(self)
        new.observe(observed)
        new._observed = new.data
        return new._gather()

    def constrained(self, slopes: np.ndarray, level: float) -> Self:
        """Add a standard normal penalty on ``slopes @ parameters - level``."""
        new = copy(self)
        new._slopes, new._level = slopes, np.float64(level)
        return new._gather()

    def seen(self, parameters: np.ndarray) -> np.ndarray:
        """Put the held values in place of their stand-ins, in an array (..., parameter)."""
        return np.where(self.held, self.values, parameters)

    def with_stand_ins(self, mean: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Extend a Gaussian over the free parameters, `steps` being (z, parameter), to them all."""
        centre = np.where(self.held, self.space.inside(self._stand_in_centre), mean)
        return centre, np.vstack([steps, np.diag(_STAND_IN_SD * self.space.width)[self.held]])

    def at_parameters(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the log posterior and its gradient at each row of parameters."""
        table, _ = self._many(np.where(self.held, self._stand_in_centre, rows), self.data)
        return table[:, 0], table[:, 1:]

    def _first_calls(self) -> list[Callable[[], object]]:
        marginal = [lambda: self.at_parameters(self.graph.parameters.start[None])]
        return super()._first_calls() + (marginal if self.graph.hyperparameters else [])

    def _at_row(self, x: Any, data: list[Any]) -> Any:
        value, gradient = jax.value_and_grad(lambda x: self.log_posterior(x, data)[0])(x)
        return jnp.concatenate([value[None], gradient]), ()

    def _gather(self) -> Self:
        precision = self.held / (_STAND_IN_SD * self.space.width) ** 2
        own = [self.held, self.values, self._stand_in_centre, precision, self._slopes, self._level]
        self.data = [*on_device(own), *self._observed]
        return self

    def log_posterior(self, x: Any, data: list[Any]) -> Any:
        held, values, centre, precision, slopes, level, *observed = data
        seen = jnp.where(held, values, x)
        value, exposed = super().log_posterior(seen, observed)
        penalty = (precision * (x - centre) ** 2).sum() + (slopes @ seen - level) ** 2
        return value - 0.5 * penalty, exposed


class WithRealData(Holding):
    """A posterior given the real data and, as a second sample, whatever it is `observing`."""

    state_is_in_data = True

    def __init__(self, graph: Graph) -> None:
        terms = graph.log_densities()
        real = sum(terms[name].sum() for name in graph.observations)
        self._real = to_jax([graph.parameters], [real])
        self._added = self._real.identity
        super().__init__(graph)

    def log_posterior(self, x: Any, data: list[Any]) -> Any:
        value, exposed = super().log_posterior(x, data)
        return value + self._real(x)[0], exposed
