"""Work on several cores. Compiled code releases the interpreter, so threads are enough."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import ThreadpoolController

_BLAS = ThreadpoolController()


def cores() -> int:
    """Count the cores to use, which BAYESCRAB_CORES overrides."""
    given = os.environ.get("BAYESCRAB_CORES", "")
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(int(given) if given.isdigit() else available or 1, 1)


def in_threads[T, R](function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Map in parallel. Linear algebra stays on one thread, so results do not depend on cores."""
    with _BLAS.limit(limits=1):
        pool = ThreadPoolExecutor(max(min(cores(), len(items)), 1))
        try:
            return list(pool.map(function, items))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
