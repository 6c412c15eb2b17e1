"""The command line: parse, call the public API, print."""

import atexit
import gc
import io
import os
import sys
import threading
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from bayescrab.cli.common import app
from bayescrab.errors import InputError
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.text import NOT_UTF8, UNREADABLE

# Importing a module registers its commands; this is their order in --help.
for _module in ("models", "fitting", "advice", "review", "analyses"):
    import_module(f"bayescrab.cli.{_module}")


def main() -> None:
    """Run a command. Bad input gives its message and status 2, not a traceback."""
    gc.set_threshold(100_000, 50, 100)  # imports and graphs make many objects, and free few
    atexit.register(gc.freeze)  # or the last collection would take most of a second
    # XLA logs some harmless notes on its own optimiser as errors. Real failures still raise.
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows gives redirected output a code page
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        with guarding_inputs():
            app(prog_name="bayescrab")
    except InputError as error:
        garbled = UNREADABLE in str(error) and NOT_UTF8 not in str(error)
        _fail(f"{error}\n  {NOT_UTF8}" if garbled else str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except SystemExit as stopped:
        if stopped.code == 130:  # Typer's answer to Ctrl-C
            _abandon_threads()
        raise


def _fail(message: str) -> NoReturn:
    with suppress(OSError):
        print(f"Error: {message}", file=sys.stderr)
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # or Python would try again at exit, and change the status
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(2)


def _abandon_threads() -> None:
    """Leave without waiting for a compilation, which cannot be interrupted. No file is open."""
    for thread in threading.enumerate():
        if thread is not threading.current_thread() and not thread.daemon:
            thread.join(0.5)
            if thread.is_alive():
                sys.stderr.flush()
                os._exit(130)
