"""JAX as we need it, with the user's own settings left as they were."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import jax
import numpy as np
import pytensor
from jax._src.config import enable_compilation_cache  # the one switch that is for one thread
from pytensor.graph import FunctionGraph

# Our arrays are small: XLA's thread pool and library kernels cost more than they save.
_OPTIONS = {
    "xla_backend_optimization_level": 1,  # as fast as the default here, and quicker to compile
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_parallel_codegen_split_count": 1,
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
}
_STARTING = threading.Lock()


def start() -> None:
    """Start JAX, unless it has started."""
    with _STARTING:
        _start()


@cache
def _start() -> None:
    # Chains run in our own threads, one small computation after another. JAX reads this setting
    # only as it starts.
    asynchronous = jax.config.read("jax_cpu_enable_async_dispatch")
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    try:
        jax.devices()
    finally:
        jax.config.update("jax_cpu_enable_async_dispatch", asynchronous)


def _import_link() -> Any:
    """Import PyTensor's link to JAX, which turns 64 bits on for the whole process.

    That is put off until the user's own first use of the link, as by PyMC's JAX samplers.
    """
    before = jax.config.jax_enable_x64
    from pytensor.link.jax.dispatch import jax_funcify

    if jax.config.jax_enable_x64 != before:
        jax.config.update("jax_enable_x64", before)
        translate = jax_funcify.dispatch(FunctionGraph)

        @jax_funcify.register(FunctionGraph)
        def with_64_bits(graph: FunctionGraph, *args: Any, **kwargs: Any) -> Any:
            if pytensor.config.floatX == "float64" and not jax.config.jax_enable_x64:
                jax.config.update("jax_enable_x64", True)
            return translate(graph, *args, **kwargs)

    return jax_funcify


jax_funcify = _import_link()


@contextmanager
def tracing() -> Iterator[None]:
    """Give this thread the settings under which our functions are traced and compiled."""
    with (
        jax.enable_x64(True),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.default_prng_impl("threefry2x32"),
        enable_compilation_cache(False),  # code from JAX's cache cannot be saved again in ours
    ):
        yield


def on_device(arrays: Any) -> Any:
    """Copy arrays to JAX's memory once, so that each call need not. They keep their 64 bits."""
    with jax.enable_x64(True):
        return jax.device_put(arrays)


@cache
def compiler_options() -> dict[str, Any]:
    """Give those of our options that this XLA has. They change only the speed."""

    def accepted(options: dict[str, Any]) -> bool:
        try:
            jax.jit(abs).lower(np.float32(1)).compile(options)
        except jax.errors.JaxRuntimeError:
            return False
        return True

    return (
        _OPTIONS if accepted(_OPTIONS) else {k: x for k, x in _OPTIONS.items() if accepted({k: x})}
    )
