"""The command line: parse, call the public API, print."""

import sys
from importlib import import_module

from bayescrab.cli.common import app
from bayescrab.errors import InputError

# Importing a module registers its commands; this is their order in --help.
for _module in ("models", "fitting", "advice"):
    import_module(f"bayescrab.cli.{_module}")


def main() -> None:
    """Run a command. Bad input gives its message and status 2, not a traceback."""
    try:
        app(prog_name="bayescrab")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
