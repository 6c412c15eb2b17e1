"""A graph's log posterior and its gradient, compiled."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pytensor.tensor as pt

from bayescrab.graph.base import Graph
from bayescrab.inference.backend import on_device
from bayescrab.inference.compile import RowByRow, jit, to_jax
from bayescrab.inference.fingerprint import fingerprint
from bayescrab.inference.hints import Hints, hints_for
from bayescrab.inference.kernel import BLOCK, nuts_steps
from bayescrab.inference.space import Space, Transform
from bayescrab.inference.threads import in_threads


class Density:
    """The log posterior over positions in a `Space`.

    With `variable_data`, observed values are inputs, so that `observe` needs no new compilation.
    """

    state_is_in_data = True  # `log_posterior` depends on the graph and its arguments alone
    _added: str | None = "nothing"  # the fingerprint of any graph that a variant adds

    def __init__(
        self, graph: Graph, variable_data: bool = False, hints: Hints | None = None
    ) -> None:
        self.graph, self.hints = graph, hints or hints_for(graph)
        self.space = Space(graph, self.hints)
        observed = {name: x.observed for name, x in graph.observations.items() if variable_data}
        inputs = {name: pt.tensor(name, shape=x.shape) for name, x in observed.items()}
        total = sum(term.sum() for term in graph.log_densities(inputs).values())
        exposed = self.hints.shear.exposed if self.hints.shear else pt.zeros((0, 0, 0))
        function = to_jax([graph.parameters, *inputs.values()], [total, exposed])
        self._log_posterior = jax.jit(function)  # traced once, for the gradient and the NUTS step
        self._names = list(inputs)
        self.observe(observed)
        # A variant's code is cached only if its own body says that this is safe.
        known = vars(type(self)).get("state_is_in_data") and self._added and function.identity
        self.identity = None
        if known and self.space.identity:
            self.identity = fingerprint(
                type(self).__name__, self._added, known, self.space.identity
            )
        self._gradient = RowByRow(self._value_and_gradient, self.identity)
        self._constrain = RowByRow(self.space.constrain, self.space.identity)
        self.nuts_steps = jit(nuts_steps(self.log_density, self.space), self.identity)

    def observe(self, observed: Mapping[str, np.ndarray]) -> None:
        """Replace the observed values, by the names of their variables."""
        self.data = [on_device(observed[name]) for name in self._names]

    def log_density(self, position: Any, transform: Any, barrier: Any, data: list[Any]) -> Any:
        """Give the log posterior plus `barrier` times the log Jacobian, in JAX.

        At 1 this is the density of positions. Towards 0 the Jacobian becomes a vanishing
        barrier at the bounds, and the maximum becomes that of the objective.
        """
        return self._with_exposed(position, transform, barrier, data)[0]

    def _with_exposed(self, position: Any, transform: Any, barrier: Any, data: list[Any]) -> Any:
        x, log_jacobian = self.space.constrain(position, transform)
        value, exposed = self.log_posterior(x, data)
        return value + barrier * log_jacobian, exposed

    def _value_and_gradient(self, *arguments: Any) -> Any:
        (value, exposed), gradient = jax.value_and_grad(self._with_exposed, has_aux=True)(
            *arguments
        )
        return jnp.concatenate([value[None], gradient]), exposed

    def log_posterior(self, x: Any, data: list[Any]) -> Any:
        """Give the log posterior of parameters, and `Shear.exposed`. Variants override this."""
        return self._log_posterior(x, *data)

    def exposed(self, position: np.ndarray, transform: Transform) -> np.ndarray:
        """Give `Shear.exposed`, which the compiled gradient has to hand."""
        return np.asarray(self._gradient(position, transform, np.float64(1), self.data)[1])

    def __call__(
        self, position: np.ndarray, transform: Transform, barrier: float = 1.0
    ) -> tuple[Any, np.ndarray]:
        """Give the log density and its gradient at positions (..., parameter)."""
        table, _ = self._gradient(position, transform, np.float64(barrier), self.data)
        return table[..., 0][()], table[..., 1:]

    def parameters(self, position: np.ndarray, transform: Transform) -> np.ndarray:
        """Give the parameters at positions (..., parameter)."""
        return self._constrain(position, transform)[0]

    def compile(self) -> None:
        """Compile what a fit needs now, side by side, rather than on first use."""
        in_threads(lambda call: call(), self._first_calls())

    def _first_calls(self) -> list[Callable[[], object]]:
        x, transform, one = self.graph.parameters.start, self.space.transform(), np.float64(1)
        no_steps = (np.int64(0), np.zeros((BLOCK, 2), np.uint32), np.zeros(BLOCK), one)
        step = ((x, one, x), one, *no_steps, transform, x, *[np.eye(len(x))] * 2, self.data)
        return [lambda: self(x, transform), lambda: self.nuts_steps(*step)]
