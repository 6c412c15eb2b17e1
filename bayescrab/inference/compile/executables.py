"""JAX functions as machine code."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from bayescrab.inference.compile.backend import compiler_options, start, tracing
from bayescrab.inference.compile.cache import compiled_once
from bayescrab.inference.compile.fingerprint import fingerprint
from bayescrab.inference.threads import in_batches

ROWS = 24  # in one call of a compiled loop, since a call costs more than a small model's gradient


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


def row_by_row(function: Callable[..., Any], identity: str | None) -> Callable[..., np.ndarray]:
    """Compile ``function(row, *shared) -> vector`` for an array (..., column) of rows."""
    once = jax.jit(function)  # traced once, for its shape and for the loop

    def looped(rows: Any, count: Any, *shared: Any) -> Any:
        empty = jnp.zeros((ROWS, *jax.eval_shape(once, rows[0], *shared).shape))
        return jax.lax.fori_loop(
            0, count, lambda i, table: table.at[i].set(once(rows[i], *shared)), empty
        )

    compiled = jit(looped, identity and fingerprint(identity, function.__name__))
    return lambda rows, *shared: over_rows(lambda *batch: compiled(*batch, *shared), rows)


def over_rows(function: Callable[[np.ndarray, np.int64], Any], rows: np.ndarray) -> np.ndarray:
    """Apply a function of `ROWS` rows, and of how many of them count, to an array (..., column)."""
    flat = np.reshape(rows, (-1, rows.shape[-1]))

    def from_row(first: int) -> np.ndarray:
        batch, count = np.zeros((ROWS, flat.shape[1])), min(ROWS, len(flat) - first)
        batch[:count] = flat[first : first + count]
        return np.asarray(function(batch, np.int64(count)))[:count]

    table = np.concatenate(in_batches(from_row, range(0, len(flat), ROWS)))
    return table.reshape(*rows.shape[:-1], -1)
