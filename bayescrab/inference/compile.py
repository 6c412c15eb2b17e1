"""PyTensor graphs as compiled JAX functions."""

import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pytensor.tensor as pt
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.compile.mode import JAX
from pytensor.graph import FunctionGraph, clone_replace
from pytensor.graph.rewriting.basic import in2out
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.variables import Variables
from bayescrab.inference.backend import compiler_options, jax_funcify, start, tracing
from bayescrab.inference.cache import compiled_once
from bayescrab.inference.fingerprint import fingerprint
from bayescrab.inference.flatten import from_vector
from bayescrab.inference.threads import in_batches

BATCH = 250  # draws at a time: bounds memory, and keeps one shape for the compilation cache
_ROWS = 24  # in a call to a `RowByRow`
_REWRITING = threading.RLock()  # PyTensor's rewrites share state


def jit(function: Callable[..., Any], identity: str | None = None) -> Callable[..., Any]:
    """Compile a JAX function of arrays, in 64 bits, on its first call with each set of shapes.

    With an `identity`, a `fingerprint` of all that it depends on, it is kept in the cache.
    """
    executables: dict[Any, Any] = {}
    compiling = threading.Lock()

    def call(*arguments: Any) -> Any:
        arrays, layout = jax.tree.flatten(arguments)
        signature = layout, tuple([(x.shape, x.dtype) for x in arrays])
        if signature not in executables:
            start()
            with compiling, tracing():
                if signature not in executables:
                    executables[signature] = _executable(function, identity, *signature)
        with jax.enable_x64(True):
            return executables[signature](*arrays)

    return call


def _executable(
    function: Callable[..., Any], identity: str | None, layout: Any, shapes: Sequence[Any]
) -> Any:
    types = [jax.ShapeDtypeStruct(*shape) for shape in shapes]
    flat = jax.jit(lambda *arrays: function(*layout.unflatten(arrays)))
    if identity is None:
        return flat.lower(*types).compile(compiler_options())

    def compile_() -> Any:
        whole = jax.export.export(flat)(*types).call  # with its constants, for XLA to fold
        return jax.jit(whole).lower(*types).compile(compiler_options())

    return compiled_once(compile_, f"{identity} {function.__qualname__} {layout} {types}")


class RowByRow:
    """Compiles ``function(row, *shared) -> (vector, extra)`` for any number of rows.

    A call costs more than a small model's gradient, so each takes many rows, in a loop.
    """

    def __init__(self, function: Callable[..., Any], identity: str | None) -> None:
        once = jax.jit(function)  # traced once, for its shapes and for the loop

        def looped(rows: Any, count: Any, *shared: Any) -> Any:
            def fill(row: Any, carry: Any) -> Any:
                vector, extra = once(rows[row], *shared)
                return carry[0].at[row].set(vector), extra

            vector, extra = jax.eval_shape(once, rows[0], *shared)
            empty = jnp.zeros((_ROWS, *vector.shape)), jax.tree.map(jnp.zeros_like, extra)
            return jax.lax.fori_loop(0, count, fill, empty)

        self._compiled = jit(looped, identity and fingerprint(identity, function.__name__))

    def __call__(self, rows: np.ndarray, *shared: Any) -> tuple[np.ndarray, Any]:
        """Give the vector of each row of an array (..., column), and the last row's extra."""
        flat = np.reshape(rows, (-1, rows.shape[-1]))

        def from_row(first: int) -> tuple[np.ndarray, Any]:
            batch, count = np.zeros((_ROWS, flat.shape[1])), min(_ROWS, len(flat) - first)
            batch[:count] = flat[first : first + count]
            vectors, extra = self._compiled(batch, np.int64(count), *shared)
            return np.asarray(vectors)[:count], extra

        vectors, extras = zip(*in_batches(from_row, range(0, len(flat), _ROWS)), strict=True)
        return np.concatenate(vectors).reshape(*rows.shape[:-1], -1), extras[-1]


class JaxFunction:
    """A graph as a JAX function. It is rewritten when first traced, which a cache may spare it."""

    def __init__(self, graph: FunctionGraph) -> None:
        self._graph, self.identity = graph, fingerprint(graph)

    def __call__(self, *arguments: Any) -> Any:
        with tracing():
            with _REWRITING:
                function = self._function
            return function(*arguments)

    @cached_property
    def _function(self) -> Callable[..., Any]:
        graph = self._graph.clone()  # an interrupted rewrite must not spoil the original
        in2out(local_check_parameter_to_ninf_switch).rewrite(graph)
        JAX.optimizer.rewrite(graph)
        with jax.ensure_compile_time_eval():  # its constants must outlive the trace that asks
            return jax_funcify(graph)


def to_jax(inputs: Sequence[Tensor | Variables], outputs: Sequence[Tensor]) -> JaxFunction:
    """Translate a graph to a function that JAX can differentiate and compile.

    `inputs` may be intermediate variables: the graph is cut there. A graph's `parameters` stand for
    one vector of all its estimated numbers, on the scale on which they are estimated.
    """
    start()
    fresh = []
    replacements: dict[Tensor, Tensor] = {}
    for given in inputs:
        if isinstance(given, Variables):
            fresh.append(pt.vector("parameters", shape=(len(given.estimated),)))
            replacements |= from_vector(given, fresh[-1])
        else:
            fresh.append(given.type())
            replacements[given] = fresh[-1]
    cut = clone_replace([pt.as_tensor(x) for x in outputs], replacements)
    return JaxFunction(FunctionGraph(fresh, cut, clone=True))


def over_draws(
    inputs: Sequence[Tensor | Variables], outputs: Sequence[Tensor]
) -> Callable[..., list[np.ndarray]]:
    """Compile a graph to take and give NumPy arrays with a leading axis of draws."""
    one_draw = to_jax(inputs, outputs)

    def many_draws(*arrays: Any) -> Any:
        return jax.vmap(one_draw)(*arrays)

    function = jit(many_draws, one_draw.identity)

    def batch(arrays: Sequence[np.ndarray], first: int) -> list[np.ndarray]:
        draws = len(arrays[0])
        rows: slice | np.ndarray = slice(first, first + BATCH)  # a view, where one will do
        if first + BATCH > draws:
            rows = np.minimum(np.arange(first, first + BATCH), draws - 1)
        return [np.asarray(x)[: draws - first] for x in function(*(a[rows] for a in arrays))]

    def apply(*arrays: np.ndarray) -> list[np.ndarray]:
        draws, head = len(arrays[0]), batch(arrays, 0)  # alone, since it may compile
        results = [np.empty((draws, *x.shape[1:]), x.dtype) for x in head]

        def fill(first: int) -> None:
            for result, part in zip(results, batch(arrays, first) if first else head, strict=True):
                result[first : first + BATCH] = part

        in_batches(fill, range(0, draws, BATCH))
        return results

    return apply
