"""Compiled code on disk, within a limit of size.

JAX keeps machine code, but can look it up only after a graph has been rewritten and traced, which
takes several seconds. So the traced functions are kept too, by their graph's fingerprint.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import pytensor

from bayescrab.errors import InputError
from bayescrab.inference.fingerprint import fingerprint
from bayescrab.io.cache import cache_folder
from bayescrab.io.folders import replacing

COMPILED_BYTES, TRACED_BYTES = 750 * 10**6, 250 * 10**6
_PACKAGES = ("jax", "jaxlib", "blackjax", "pytensor", "pymc", "numpy", "scipy")
_CHECKSUM_BYTES = 32


def configure_cache() -> None:
    """Give JAX's cache a folder and a limit, unless the user has."""
    if jax.config.jax_compilation_cache_dir is None:
        jax.config.update("jax_compilation_cache_dir", os.path.join(cache_folder(), "compiled"))
    unlimited = jax.config.values["jax_compilation_cache_max_size"] == -1
    if unlimited and "JAX_COMPILATION_CACHE_MAX_SIZE" not in os.environ:
        # With a limit, JAX locks the folder and drops the least recently used.
        jax.config.update("jax_compilation_cache_max_size", COMPILED_BYTES)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


def traced_once(function: Callable[..., Any], identity: str) -> Callable[..., Any]:
    """Wrap a JAX function of arrays so that it is traced once for all processes.

    `identity` and the function's name must settle all that it does, given the code in this folder.
    """

    def call(*arguments: Any) -> Any:
        if not jax.config.values["jax_enable_compilation_cache"]:
            return function(*arguments)
        arrays, layout = jax.tree.flatten(arguments)
        types = [jax.ShapeDtypeStruct(x.shape, x.dtype) for x in arrays]
        key = fingerprint(identity, function.__qualname__, str(layout), str(types), _software())
        path = Path(jax.config.jax_compilation_cache_dir, "traced", str(key))
        if (saved := _read(path)) is None:
            flat = jax.jit(lambda *arrays: function(*layout.unflatten(arrays)))
            saved = bytes(jax.export.export(flat)(*types).serialize())
            _write(path, saved)
        return jax.export.deserialize(bytearray(saved)).call(*arrays)

    return call


@cache
def _software() -> list[Any]:
    """Describe all the code that stands between a graph and its traced function."""
    source = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    flags = sorted(
        (k, v) for k, v in os.environ.items() if k.startswith("JAX_") and "CACHE" not in k
    )
    versions = [version(package) for package in _PACKAGES]
    return [source, versions, flags, pytensor.config.get_config_hash(), jax.default_backend()]


def _read(path: Path) -> bytes | None:
    """Give a file's content, or None if it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(path)  # marks it as recently used
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def _write(path: Path, content: bytes) -> None:
    """Store a file if the disk allows, and drop the least recently used beyond the limit."""
    with suppress(OSError, InputError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as partial:
            partial.write_bytes(hashlib.sha256(content).digest() + content)
        files, total = {file: file.stat() for file in path.parent.iterdir()}, 0
        for file in sorted(files, key=lambda file: -files[file].st_mtime):
            total += files[file].st_size
            if total > TRACED_BYTES:
                file.unlink(missing_ok=True)
