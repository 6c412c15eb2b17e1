"""Machine code on disk, found by its graph's fingerprint and kept within a limit of size.

JAX has a cache too, but that is one for the whole process, and so is the user's. It also needs a
graph to be rewritten and traced first, which takes seconds, and it never replaces a damaged file.
"""

import os
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pytensor
from jax.experimental.serialize_executable import deserialize_and_load, serialize
from jaxlib.xla_client import get_topology_for_devices

from bayescrab.errors import InputError
from bayescrab.inference.compile.fingerprint import fingerprint
from bayescrab.inference.software import INFERENCE_CODE, LIBRARIES
from bayescrab.io.cache import cache_folder
from bayescrab.io.folders import replacing

MOST_BYTES = 750 * 10**6


def compiled_once(compile_: Callable[[], Any], identity: str) -> Any:
    """Give what `compile_` does, or what it gave before in any process.

    `identity` must settle all that the function does, given the code in this folder.
    """
    path = Path(cache_folder(), "compiled", str(fingerprint(identity, _platform())))
    try:
        saved = zlib.decompress(path.read_bytes())
    except (OSError, zlib.error):  # missing or damaged
        compiled = compile_()
        _write(path, zlib.compress(pickle.dumps(serialize(compiled)), 1))
        return compiled
    with suppress(OSError):
        os.utime(path)  # marks it as recently used
    _link_lapack()
    # A pickle is no more to be trusted than the machine code in it, and no less.
    return deserialize_and_load(*pickle.loads(saved), execution_devices=jax.devices()[:1])


@cache
def _platform() -> list[Any]:
    """Describe the code, settings and processor that stand between a graph and its machine code."""
    flags = sorted(
        (k, v) for k, v in os.environ.items() if k.startswith(("JAX_", "XLA_")) and "CACHE" not in k
    )
    processor = get_topology_for_devices(jax.devices()[:1]).fingerprint()
    return [INFERENCE_CODE, LIBRARIES, flags, pytensor.config.get_config_hash(), processor]


@cache
def _link_lapack() -> None:
    """Have JAX find the routines that saved code calls, which it does only on lowering one."""
    jax.jit(jax.numpy.linalg.cholesky).lower(np.eye(2))


def _write(path: Path, content: bytes) -> None:
    """Store a file if the disk allows, and drop the least recently used beyond the limit."""
    with suppress(OSError, InputError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as partial:
            partial.write_bytes(content)
        files, total = {x: x.stat() for x in path.parent.rglob("*") if x.is_file()}, 0
        for file in sorted(files, key=lambda file: -files[file].st_mtime):
            total += files[file].st_size
            if total > MOST_BYTES:
                file.unlink(missing_ok=True)
