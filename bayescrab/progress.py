"""Progress bars and stage timings. Bars go to standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Self

from rich import progress as bars
from rich.console import Console


class Progress:
    """Use as a context manager. Away from a terminal or notebook, each stage prints one line."""

    def __init__(self, show: bool = True) -> None:
        self.seconds: dict[str, float] = {}
        self._console = console = Console(stderr=True, quiet=not show)
        # In a notebook without ipywidgets, Rich warns at every refresh.
        live = bool(find_spec("ipywidgets")) if console.is_jupyter else console.is_terminal
        self._bars = bars.Progress(
            bars.TextColumn("{task.description}"),
            bars.BarColumn(),
            bars.MofNCompleteColumn(),
            bars.TimeElapsedColumn(),
            console=console,
            transient=True,
            refresh_per_second=4,
            disable=not show or not live,
        )
        self._last = ""

    def __enter__(self) -> Self:
        self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._bars.stop()

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        """Add the time taken to `seconds[stage]`."""
        start = time.perf_counter()
        yield
        self.seconds[stage] = self.seconds.get(stage, 0.0) + time.perf_counter() - start

    def task(self, description: str, total: int | None = None) -> Callable[[], None]:
        """Show one bar in place of any others; the result advances it."""
        self._replace(description)
        task = self._bars.add_task(description, total=total)
        return lambda: self._bars.advance(task)

    def chains(self, description: str, chains: int, done: int, total: int) -> Callable[[int], None]:
        """Show a bar for each chain; the result advances the one that it is given."""
        self._replace(f"{description}: {chains} chains of {total}")
        tasks = [
            self._bars.add_task(f"chain {n + 1} {description}", total=total, completed=done)
            for n in range(chains)
        ]
        return lambda chain: self._bars.advance(tasks[chain])

    def _replace(self, description: str) -> None:
        for task in self._bars.task_ids:
            self._bars.remove_task(task)
        if self._bars.disable and description != self._last:
            self._console.print(description, markup=False, highlight=False)
        self._last = description
