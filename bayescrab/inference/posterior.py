"""A graph's log posterior, compiled once for every refit."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
import pytensor.tensor as pt

from bayescrab.graph.base import Graph
from bayescrab.graph.size_structured import SizeGraph
from bayescrab.inference.compile.backend import on_device
from bayescrab.inference.compile.executables import ROWS, jit, over_rows
from bayescrab.inference.compile.graphs import JaxFunction
from bayescrab.inference.compile.lbfgs import Search, gradient_loop
from bayescrab.inference.hints import Hints, hints_for
from bayescrab.inference.transforms.bounds import FAR, Bounds

_SOFTNESS = 0.05  # the share of a parameter's range within which its position bends


class Conditions(NamedTuple):
    """What a posterior is conditional on, beside the data. Each has an entry for each parameter."""

    held: Any  # 1 where the model sees `values` in place of the parameter
    values: Any
    centre: Any  # a normal penalty on the parameter's own distance from here,
    precision: Any  # which gives the sampler something proper to draw for a held one
    slopes: Any  # a standard normal penalty on sum(slopes * parameters - level)
    level: Any


class Posterior:
    """The log posterior of the estimated parameters, on the scale on which they are estimated.

    Each method that changes it gives a copy that shares its machine code. Optimisers work on
    positions, which `bounds` turns into parameters.

    `with_real_data` counts the graph's own data as a second sample, beside those it is `observing`.
    """

    def __init__(self, graph: Graph, with_real_data: bool = False) -> None:
        self.graph, parameters = graph, graph.parameters
        self.names, self.start = [s.name for s in parameters.estimated], parameters.start
        span, count = parameters.upper - parameters.lower, len(self.names)
        self.width = np.where(np.isfinite(span), span, 10 * (np.abs(self.start) + 0.1))
        lower, upper = np.clip([parameters.lower, parameters.upper], -FAR, FAR)
        self.bounds = Bounds(lower, upper, _SOFTNESS * self.width, np.zeros(count))
        data = graph.observations
        self._observed = {kind: pt.constant(x.observed) for kind, x in data.items()}
        self._counted = {kind: pt.constant(np.ones(len(x.observed))) for kind, x in data.items()}
        terms = graph.log_densities(self._observed)
        total = sum((x * self._counted.get(name, 1)).sum() for name, x in terms.items())
        if with_real_data:
            total += sum(x.sum() for name, x in graph.log_densities().items() if name in data)
        exposed = graph.catches.exposed if isinstance(graph, SizeGraph) else pt.zeros((0, 0, 0))
        variable = [*self._observed.values(), *self._counted.values(), *parameters.peeling]
        function = JaxFunction([parameters], [total, exposed], variable)
        self.identity, self._constants = function.identity, function.constants
        self._function = jax.jit(function)  # traced once, for the optimiser and for NUTS
        self._loop = jit(gradient_loop(self._at_position), self.identity)
        unbounded = np.outer([-FAR, FAR, 1, 0], np.ones(count))
        self._maps = on_device((np.array(self.bounds), unbounded))
        self._no_search = on_device(Search(np.zeros((count, count)), np.float64(0)))
        self._changes: dict[Any, Any] = {}
        self.conditions = Conditions(*np.zeros((len(Conditions._fields), count)))
        self.arguments = on_device((self._constants.packed(), np.array(self.conditions)))

    @cached_property
    def hints(self) -> Hints:
        return hints_for(self.graph)

    @property
    def held(self) -> np.ndarray:
        return self.conditions.held > 0

    def starting_at(self, values: Mapping[str, float]) -> Self:
        """Start searches from other values of some parameters, by name."""
        new = copy(self)
        given = [values.get(name, x) for name, x in zip(self.names, self.start, strict=True)]
        new.start = np.clip(given, self.bounds.lower, self.bounds.upper)
        return new

    def holding(self, values: Mapping[str, float]) -> Self:
        """Hold further parameters, by name."""
        named = np.array([name in values for name in self.names])
        given = [values.get(n, x) for n, x in zip(self.names, self.conditions.values, strict=True)]
        return self.conditioned(held=1.0 * (self.held | named), values=np.array(given))

    def constrained(self, slopes: np.ndarray, level: float) -> Self:
        """Add a standard normal penalty on ``slopes @ parameters - level``."""
        return self.conditioned(slopes=slopes, level=np.full(len(slopes), level / len(slopes)))

    def conditioned(self, **changes: np.ndarray) -> Self:
        """Change some of the `Conditions`."""
        new = copy(self)
        new.conditions = self.conditions._replace(**changes)
        new.arguments = self.arguments[0], on_device(np.array(new.conditions))
        return new

    def observing(self, observed: Mapping[str, np.ndarray]) -> Self:
        """Replace the observed values of some kinds of data."""
        return self._with_constants({self._observed[kind]: x for kind, x in observed.items()})

    def counting(self, rows: Mapping[str, np.ndarray]) -> Self:
        """Multiply the weights of the rows of some kinds of data; 0 leaves a row out."""
        return self._with_constants({self._counted[kind]: x for kind, x in rows.items()})

    def until(self, last_year: int, counted: np.ndarray) -> Self:
        """Keep later years, and the `scalars` that are not `counted`, out of every prior."""
        peeling = self.graph.parameters.peeling
        return self._with_constants({peeling.last_year: last_year, peeling.counted: counted})

    def _with_constants(self, changes: dict[Any, Any]) -> Self:
        new = copy(self)
        new._changes = self._changes | changes
        new.arguments = on_device(self._constants.packed(new._changes)), self.arguments[1]
        return new

    def seen(self, x: np.ndarray) -> np.ndarray:
        """Put the held values in their places in an array (..., parameter)."""
        return np.where(self.held, self.conditions.values, x)

    def inside(self, x: np.ndarray) -> np.ndarray:
        """Move any parameters that are on or beyond a bound a little way inside it."""
        (lower, upper, *_), margin = self.bounds, 1e-4 * self.width
        return np.where((x <= lower) | (x >= upper), np.clip(x, lower + margin, upper - margin), x)

    def log_density(self, x: Any, arguments: Any) -> tuple[Any, Any]:
        """Give the log posterior, and `FittedCatches.exposed`, in JAX."""
        constants, given = arguments[0], Conditions(*arguments[1])
        seen = jnp.where(given.held > 0, given.values, x)
        value, exposed = self._function(constants, seen)
        penalty = given.precision @ (x - given.centre) ** 2
        return value - (penalty + (given.slopes * seen - given.level).sum() ** 2) / 2, exposed

    def _at_position(self, position: Any, bounds: Any, barrier: Any, arguments: Any) -> Any:
        def with_barrier(position: Any) -> tuple[Any, Any]:
            x, log_slopes = Bounds(*bounds).forward(position, jnp)
            value, exposed = self.log_density(x, arguments)
            return value + barrier * (1 - Conditions(*arguments[1]).held) @ log_slopes, exposed

        return jax.value_and_grad(with_barrier, has_aux=True)(position)

    def _call(self, rows: Any, count: Any, search: Search, barrier: float | None) -> Any:
        bounds = self._maps[barrier is None]
        return self._loop(rows, count, search, bounds, np.float64(barrier or 0), self.arguments)

    def __call__(self, points: np.ndarray, barrier: float | None = None) -> tuple[Any, np.ndarray]:
        """Give the log posterior and its gradient at parameters (..., parameter).

        With a `barrier` the points are positions, and that multiple of the log Jacobian is added.
        At 1 this is their density. Towards 0, its maximum becomes that of the objective.
        """
        table = over_rows(lambda rows, n: self._call(rows, n, self._no_search, barrier)[0], points)
        return table[..., 0][()], table[..., 1:]

    def exposed(self, x: np.ndarray) -> np.ndarray:
        """Give `FittedCatches.exposed`, which the compiled gradient has to hand."""
        return np.asarray(self._call(np.tile(x, (ROWS, 1)), np.int64(1), self._no_search, None)[1])

    def lbfgs(
        self, position: np.ndarray, scale: np.ndarray, barrier: float, tolerance: float
    ) -> np.ndarray:
        """Go uphill along the columns of `scale`, for about as long as a Hessian would take."""
        square, count = np.zeros((len(position),) * 2), np.int64(max(len(position), 100))
        square[:, : scale.shape[1]] = scale
        search = Search(square, np.float64(tolerance))
        table, _ = self._call(np.tile(position, (ROWS, 1)), count, search, barrier)
        return np.asarray(table)[0, 1:]
