"""A graph's data and fixed values, taken out of it to be arguments of the compiled code.

Whatever depends on them alone, such as a fixed growth matrix, is computed once and passed too.
"""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.graph import Constant, Variable, clone_replace
from pytensor.graph.traversal import graph_inputs, toposort, walk
from pytensor.tensor import TensorVariable as Tensor


def uncompiled(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> Callable[..., list[Any]]:
    """Give a graph as a function that NumPy runs, one operation after another."""
    function = pytensor.function(
        list(inputs), list(outputs), mode=Mode("py", None), on_unused_input="ignore"
    )
    lock = threading.Lock()  # a PyTensor function keeps its working arrays in itself

    def call(*arrays: Any) -> list[Any]:
        with lock, np.errstate(all="ignore"):
            return list(function(*arrays))

    return call


class Constants:
    """`stand_ins` gives, for each array that is taken out, the one of `inputs` to put there."""

    def __init__(self, outputs: Sequence[Tensor], variable: Sequence[Tensor]) -> None:
        taken, self._variable = _largest_constants(outputs, set(variable)), list(variable)
        given = [x.type() for x in variable]
        cut = clone_replace(taken, dict(zip(variable, given, strict=True))) if taken else []
        self._compute = uncompiled(given, cut)
        values = self._compute(*(x.data for x in variable))
        self.inputs = [pt.tensor(shape=np.shape(value)) for value in values]
        self.stand_ins = dict(zip(taken, self.inputs, strict=True))
        self._own = _joined(values)

    def packed(self, changes: Mapping[Tensor, Any] | None = None) -> np.ndarray:
        """Give the values of `inputs` in one vector, since each argument slows a call."""
        if not changes:
            return self._own
        return _joined(self._compute(*(changes.get(x, x.data) for x in self._variable)))

    def unpacked(self, vector: Any) -> list[Any]:
        shapes, vector = [x.type.shape for x in self.inputs], jnp.asarray(vector)
        ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes], dtype=int)
        return [vector[a:b].reshape(x) for a, b, x in zip([0, *ends], ends, shapes, strict=False)]


def _joined(arrays: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(1), *map(np.ravel, arrays)])[1:]


def _largest_constants(outputs: Sequence[Tensor], variable: set[Tensor]) -> list[Tensor]:
    """List the last arrays of floats, on each path to the outputs, that come from data alone.

    Bare numbers, zeros, positions and masks stay in the graph, where they simplify it.
    """
    roots = list(graph_inputs(outputs))
    varying = {x for x in roots if not isinstance(x, Constant)}
    from_data = {
        x
        for x in roots
        if x in variable or (x not in varying and _is_float(x) and x.ndim and x.data.any())
    }
    for node in toposort(outputs):
        for kind in (varying, from_data):
            if not kind.isdisjoint(node.inputs):
                kind.update(node.outputs)
    constant = {x for x in from_data - varying if _is_float(x)}
    reached = walk(outputs, lambda x: x.owner.inputs if x.owner and x not in constant else None)
    return [x for x in reached if x in constant]


def _is_float(x: Variable) -> bool:
    return getattr(x.type, "dtype", None) == "float64"
