"""Where jobs run. Both places are `concurrent.futures` executors."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import loky

from bayescrab.errors import InputError
from bayescrab.inference.threads import cores

_CONNECT_SECONDS = 10


class LocalProcesses(Executor):
    """Fresh processes, each in a pool of its own: one that dies takes only its job with it."""

    def __init__(self, workers: int) -> None:
        self._threads = ThreadPoolExecutor(workers)
        self._pools: dict[int, Executor] = {}  # by the thread that waits on each
        self._environment = {"BAYESCRAB_CORES": str(max(cores() // workers, 1))}
        # Nothing is sent. However this process ends, the system closes its end of the pipe.
        self._lifeline, self._held = multiprocessing.Pipe(duplex=False)

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._threads.submit(self._in_process, function, *args, **kwargs)

    def _in_process(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        thread = threading.get_ident()
        if thread not in self._pools:
            self._pools[thread] = loky.ProcessPoolExecutor(
                1, initializer=_begin_work, initargs=(self._lifeline,), env=self._environment
            )
        try:
            return self._pools[thread].submit(function, *args, **kwargs).result()
        except loky.BrokenProcessPool:
            self._pools.pop(thread)
            raise

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Stop at once, as after Ctrl-C: whoever wants the results has already waited for them."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        for pool in list(self._pools.values()):
            pool.shutdown(kill_workers=True)  # type: ignore[call-arg]
        self._threads.shutdown(wait)
        self._held.close()
        self._lifeline.close()


def _begin_work(lifeline: Any) -> None:
    """Make a new process last as long as the one that started it: no longer, and no shorter."""

    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    # loky takes a compiled model for a leak, and would start again in a process that lacks it.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = float("inf")


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """Connect to a Dask scheduler, which gives a lost worker's job to another."""
    expected = "expected a Dask scheduler's address, such as tcp://HOST:8786"
    if not address.strip():
        raise InputError(f"scheduler: found nothing, {expected}")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler: needs Dask; install bayescrab with its dask extra") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot reach '{address}' ({error}); {expected}") from None
    with client:
        yield client.get_executor(pure=False)
