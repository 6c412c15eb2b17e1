"""The command line: parse, call the public API, print."""

import atexit
import gc
import os
import sys
import threading
from importlib import import_module

from bayescrab.cli.common import app
from bayescrab.errors import InputError

# Importing a module registers its commands; this is their order in --help.
for _module in ("models", "fetch", "propose", "fitting", "advice", "review", "analyses", "bridge"):
    import_module(f"bayescrab.cli.{_module}")


def main() -> None:
    """Run a command. Bad input gives its message and status 2, not a traceback."""
    gc.set_threshold(100_000, 50, 100)  # imports and graphs make many objects, and free few
    atexit.register(gc.freeze)  # or the last collection would take most of a second
    # XLA logs some harmless notes on its own optimiser as errors. Real failures still raise.
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    try:
        app(prog_name="bayescrab")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except SystemExit as stopped:
        if stopped.code == 130:  # Typer's answer to Ctrl-C
            _abandon_threads()
        raise


def _abandon_threads() -> None:
    """Leave without waiting for a compilation, which cannot be interrupted. No file is open."""
    for thread in threading.enumerate():
        if thread is not threading.current_thread() and not thread.daemon:
            thread.join(0.5)
            if thread.is_alive():
                sys.stderr.flush()
                os._exit(130)
