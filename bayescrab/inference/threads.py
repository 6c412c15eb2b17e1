"""Work on several cores. Compiled code releases the interpreter, so threads are enough."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager

from threadpoolctl import ThreadpoolController

_BLAS = ThreadpoolController()
_worker = threading.local()
_FEW = 4  # batches; fewer do not repay starting threads


def cores() -> int:
    """Count the cores to use, which BAYESCRAB_CORES overrides."""
    given = os.environ.get("BAYESCRAB_CORES", "")
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(int(given) if given.isdigit() else available or 1, 1)


@contextmanager
def serial_algebra() -> Iterator[None]:
    """Keep linear algebra on one thread, so that its rounding does not depend on the cores."""
    with _BLAS.limit(limits=1):
        yield


def _is_worker() -> bool:
    """Say whether this thread is one of `in_threads`'s, so that the cores are already in use."""
    return hasattr(_worker, "unwanted")


def in_threads[T, R](function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Map in parallel."""
    unwanted = threading.Event()
    with serial_algebra():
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


def in_batches[T, R](function: Callable[[T], R], batches: Sequence[T]) -> list[R]:
    """Map over short tasks, in parallel if there are enough and the cores are not yet in use."""

    def unless_unwanted(batch: T) -> R:
        stop_if_unwanted()
        return function(batch)

    if _is_worker() or len(batches) < _FEW or cores() == 1:
        return [unless_unwanted(batch) for batch in batches]
    return in_threads(function, batches)


def stop_if_unwanted() -> None:
    """End a thread's work if its caller has gone, as after Ctrl-C. Long loops must call this."""
    if _is_worker() and _worker.unwanted.is_set():
        raise CancelledError
