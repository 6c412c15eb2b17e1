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
from pytensor.link.jax.dispatch import jax_funcify
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.variables import Variables
from bayescrab.inference.cache import configure_cache, traced_once
from bayescrab.inference.fingerprint import fingerprint
from bayescrab.inference.flatten import from_vector
from bayescrab.inference.threads import in_batches

BATCH = 250  # draws at a time: bounds memory, and keeps one shape for the compilation cache
_ROWS = 24  # in a call to a `RowByRow`
# Our arrays are small: XLA's thread pool and library kernels cost more than they save.
_OPTIONS = {
    "xla_backend_optimization_level": 1,  # as fast as the default here, and quicker to compile
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_parallel_codegen_split_count": 1,
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
}
_REWRITING = threading.RLock()  # PyTensor's rewrites share state


def _configure() -> None:
    jax.config.update("jax_enable_x64", True)
    # Chains run in our own threads, one small computation after another.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    configure_cache()


def jit(function: Callable[..., Any], identity: str | None = None) -> Callable[..., Any]:
    """Compile a JAX function on its first call, or fetch it from the cache.

    With an `identity`, a `fingerprint` of all that it depends on, a cached one is not even traced.
    """
    if identity is not None:
        function = traced_once(function, identity)
    return jax.jit(function, compiler_options=_OPTIONS)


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
    _configure()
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

    def batch(arrays: Sequence[np.ndarray], start: int) -> list[np.ndarray]:
        draws = len(arrays[0])
        rows: slice | np.ndarray = slice(start, start + BATCH)  # a view, where one will do
        if start + BATCH > draws:
            rows = np.minimum(np.arange(start, start + BATCH), draws - 1)
        return [np.asarray(x)[: draws - start] for x in function(*(a[rows] for a in arrays))]

    def apply(*arrays: np.ndarray) -> list[np.ndarray]:
        draws, first = len(arrays[0]), batch(arrays, 0)  # alone, since it may compile
        results = [np.empty((draws, *x.shape[1:]), x.dtype) for x in first]

        def fill(start: int) -> None:
            for result, part in zip(results, batch(arrays, start) if start else first, strict=True):
                result[start : start + BATCH] = part

        in_batches(fill, range(0, draws, BATCH))
        return results

    return apply
