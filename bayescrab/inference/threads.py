"""Work on several cores. Compiled code releases the interpreter, so threads are enough."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait

from threadpoolctl import ThreadpoolController

_BLAS = ThreadpoolController()
_worker = threading.local()


def cores() -> int:
    """Count the cores to use, which BAYESCRAB_CORES overrides."""
    given = os.environ.get("BAYESCRAB_CORES", "")
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(int(given) if given.isdigit() else available or 1, 1)


def in_threads[T, R](function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Map in parallel. Linear algebra stays on one thread, so results do not depend on cores."""
    unwanted = threading.Event()
    with _BLAS.limit(limits=1):
        pool = ThreadPoolExecutor(
            max(min(cores(), len(items)), 1),
            initializer=lambda: setattr(_worker, "unwanted", unwanted),
        )
        try:
            jobs = [pool.submit(function, item) for item in items]
            for job in jobs:
                while not job.done():
                    wait([job], timeout=0.2)  # on Windows, Ctrl-C cannot end a wait without limit
                job.result()
            return [job.result() for job in jobs]
        finally:
            unwanted.set()
            pool.shutdown(wait=False, cancel_futures=True)


def stop_if_unwanted() -> None:
    """End a thread's work if its caller has gone, as after Ctrl-C. Long loops must call this."""
    if hasattr(_worker, "unwanted") and _worker.unwanted.is_set():
        raise CancelledError
