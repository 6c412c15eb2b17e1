"""PyTensor graphs as JAX functions."""

import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import jax
import numpy as np
import pytensor.tensor as pt
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.compile.mode import JAX
from pytensor.graph import FunctionGraph, clone_replace
from pytensor.graph.rewriting.basic import in2out
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.variables import Variables
from bayescrab.inference.compile.backend import jax_funcify, on_device, start, tracing
from bayescrab.inference.compile.constants import Constants, uncompiled
from bayescrab.inference.compile.executables import jit
from bayescrab.inference.compile.fingerprint import fingerprint
from bayescrab.inference.compile.flatten import from_vector
from bayescrab.inference.threads import in_batches

BATCH = 250  # draws at a time: bounds memory, and keeps one shape for the compilation cache
_REWRITING = threading.RLock()  # PyTensor's rewrites share state


class JaxFunction:
    """A graph as a function that JAX can differentiate and compile.

    It takes its `constants`, packed in one vector, and then the inputs. So graphs that differ only
    in their data or fixed values have one `identity`, and share their machine code.

    `inputs` may be intermediate variables: the graph is cut there. A graph's `parameters` stand for
    one vector of all its estimated numbers, on the scale on which they are estimated.
    `variable` lists the constants to which `constants.packed` may give other values.
    """

    def __init__(
        self,
        inputs: Sequence[Tensor | Variables],
        outputs: Sequence[Tensor],
        variable: Sequence[Tensor] = (),
    ) -> None:
        start()
        fresh, cut = _cut(inputs, outputs)
        self.constants = Constants(cut, variable)
        cut = clone_replace(cut, self.constants.stand_ins)
        self._graph = FunctionGraph([*self.constants.inputs, *fresh], cut, clone=True)
        self.identity = fingerprint(self._graph)

    def __call__(self, constants: Any, *arguments: Any) -> Any:
        with tracing():
            with _REWRITING:
                function = self._function
            return function(*self.constants.unpacked(constants), *arguments)

    @cached_property
    def _function(self) -> Callable[..., Any]:
        """Rewrite the graph when it is first traced, which the cache may spare it."""
        graph = self._graph.clone()  # an interrupted rewrite must not spoil the original
        in2out(local_check_parameter_to_ninf_switch).rewrite(graph)
        JAX.optimizer.rewrite(graph)
        with jax.ensure_compile_time_eval():  # its constants must outlive the trace that asks
            return jax_funcify(graph)


def _cut(
    inputs: Sequence[Tensor | Variables], outputs: Sequence[Tensor]
) -> tuple[list[Tensor], list[Tensor]]:
    fresh = []
    replacements: dict[Tensor, Tensor] = {}
    for given in inputs:
        if isinstance(given, Variables):
            fresh.append(pt.vector("parameters", shape=(len(given.estimated),)))
            replacements |= from_vector(given, fresh[-1])
        else:
            fresh.append(given.type())
            replacements[given] = fresh[-1]
    return fresh, clone_replace([pt.as_tensor(x) for x in outputs], replacements)


def at_point(parameters: Variables, outputs: Sequence[Tensor], x: np.ndarray) -> list[np.ndarray]:
    """Compute arrays at one vector of parameters, which is far quicker without compiling."""
    return uncompiled(*_cut([parameters], outputs))(x)


def over_draws(
    inputs: Sequence[Tensor | Variables], outputs: Sequence[Tensor]
) -> Callable[..., list[np.ndarray]]:
    """Compile a graph to take and give NumPy arrays with a leading axis of draws."""
    one_draw = JaxFunction(inputs, outputs)
    constants = on_device(one_draw.constants.packed())

    def many_draws(constants: Any, *arrays: Any) -> Any:
        return jax.vmap(lambda *own: one_draw(constants, *own))(*arrays)

    function = jit(many_draws, one_draw.identity)

    def batch(arrays: Sequence[np.ndarray], first: int) -> list[np.ndarray]:
        draws = len(arrays[0])
        rows: slice | np.ndarray = slice(first, first + BATCH)  # a view, where one will do
        if first + BATCH > draws:
            rows = np.minimum(np.arange(first, first + BATCH), draws - 1)
        results = function(constants, *(array[rows] for array in arrays))
        return [np.asarray(x)[: draws - first] for x in results]

    def apply(*arrays: np.ndarray) -> list[np.ndarray]:
        draws, head = len(arrays[0]), batch(arrays, 0)  # alone, since it may compile
        results = [np.empty((draws, *x.shape[1:]), x.dtype) for x in head]

        def fill(first: int) -> None:
            for result, part in zip(results, batch(arrays, first) if first else head, strict=True):
                result[first : first + BATCH] = part

        in_batches(fill, range(0, draws, BATCH))
        return results

    return apply
