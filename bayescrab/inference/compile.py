"""PyTensor graphs as compiled JAX functions."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
import pytensor.tensor as pt
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.compile.mode import JAX
from pytensor.graph import FunctionGraph, clone_replace
from pytensor.graph.rewriting.basic import in2out
from pytensor.link.jax.dispatch import jax_funcify
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.variables import Variables
from bayescrab.inference.flatten import from_vector
from bayescrab.io.cache import cache_folder

BATCH = 250  # draws at a time: bounds memory, and keeps one shape for the compilation cache
# Our arrays are small: XLA's thread pool and library kernels cost more than they save.
_OPTIONS = {
    "xla_backend_optimization_level": 1,  # as fast as the default here, and quicker to compile
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_parallel_codegen_split_count": 1,
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
}


def _configure() -> None:
    jax.config.update("jax_enable_x64", True)
    # Chains run in our own threads, one small computation after another.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    if jax.config.jax_compilation_cache_dir is None:
        jax.config.update("jax_compilation_cache_dir", os.path.join(cache_folder(), "compiled"))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a JAX function on its first call, or fetch it from the cache."""
    return jax.jit(function, compiler_options=_OPTIONS)


def to_jax(inputs: Sequence[Tensor | Variables], outputs: Sequence[Tensor]) -> Callable[..., Any]:
    """Translate a graph to a function that JAX can differentiate and compile.

    `inputs` may be intermediate variables: the graph is cut there. A graph's `parameters` stand for
    one vector of all its estimated numbers, on the scale on which they are estimated.
    """
    _configure()
    fresh, replacements = [], {}
    for given in inputs:
        if isinstance(given, Variables):
            fresh.append(pt.vector("parameters", shape=(len(given.estimated),)))
            replacements |= from_vector(given, fresh[-1])
        else:
            fresh.append(given.type())
            replacements[given] = fresh[-1]
    cut = clone_replace([pt.as_tensor(x) for x in outputs], replacements)
    graph = FunctionGraph(fresh, cut, clone=True)
    in2out(local_check_parameter_to_ninf_switch).rewrite(graph)
    JAX.optimizer.rewrite(graph)
    return jax_funcify(graph)


def over_draws(
    inputs: Sequence[Tensor | Variables], outputs: Sequence[Tensor]
) -> Callable[..., list[np.ndarray]]:
    """Compile a graph to take and give NumPy arrays with a leading axis of draws."""
    function = jit(jax.vmap(to_jax(inputs, outputs)))

    def apply(*arrays: np.ndarray) -> list[np.ndarray]:
        draws, batches = len(arrays[0]), []
        for start in range(0, draws, BATCH):
            rows: slice | np.ndarray = slice(start, start + BATCH)  # a view, where one will do
            if start + BATCH > draws:
                rows = np.minimum(np.arange(start, start + BATCH), draws - 1)
            batches.append(
                [np.asarray(x)[: draws - start] for x in function(*(a[rows] for a in arrays))]
            )
        return [np.concatenate(parts) for parts in zip(*batches, strict=True)]

    return apply
