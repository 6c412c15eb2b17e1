"""The files that a command has read, which it must not replace."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from bayescrab.errors import InputError

_READ: ContextVar[set[Path] | None] = ContextVar("read", default=None)


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Remember what is read within this block, or within a function that it decorates."""
    token = _READ.set(set() if _READ.get() is None else _READ.get())
    try:
        yield
    finally:
        _READ.reset(token)


def note_input(path: Path) -> None:
    if (read := _READ.get()) is not None:
        read.add(path.absolute())


def is_input(path: Path) -> bool:
    """Say whether this is an input under any name, or a folder that holds one."""
    for read in _READ.get() or ():
        with suppress(OSError):
            if any(os.path.samefile(path, place) for place in (read, *read.resolve().parents)):
                return True
    return False


def refuse_inputs(outputs: Iterable[Path]) -> None:
    for path in outputs:
        if is_input(path):
            raise InputError(
                f"{path}: is an input of this command, and its output would replace it; "
                "choose another output with -o"
            )
