"""The application, and how a function becomes one of its commands."""

import json
import re
from collections.abc import Callable, Mapping
from importlib.metadata import version
from inspect import Parameter
from typing import Annotated, Any, NamedTuple

import typer

from bayescrab.api.options import spelled_out
from bayescrab.errors import InputError

app = typer.Typer(
    help="Bayesian assessment of the Bering Sea and Aleutian Islands crab stocks.",
    epilog="Exit status: 0 done, 2 bad input, 3 finished but not converged.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"bayescrab {version('bayescrab')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Options that stand before any command."""


class Shown[R: Mapping[str, Any]](NamedTuple):
    """What a command gives: the object that --json prints, and how to put it in words."""

    result: R
    text: Callable[[R], str]


def command(function: Callable[..., Shown[Any]]) -> None:
    """Register a command, with a flag for each key of its ``**flags``, and --json."""

    def run(as_json: bool, **given: Any) -> None:
        _show(function(**given), as_json)

    signature = spelled_out(function)
    flag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
    as_json = Parameter("as_json", Parameter.KEYWORD_ONLY, default=False, annotation=flag)
    parameters = [*signature.parameters.values(), as_json]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {x.name: x.annotation for x in parameters}  # Typer reads both
    # A trailing underscore lets a command have the name of a built-in, as `list` does.
    app.command(function.__name__.removesuffix("_"), help=function.__doc__)(run)


def _show(shown: Shown[Any], as_json: bool) -> None:
    """Print a result, and exit with status 3 if it comes from a run that has not converged."""
    result, text = shown
    printed = json.dumps(result, indent=2, allow_nan=False) if as_json else text(result)
    try:
        typer.echo(printed)
    except BrokenPipeError:  # as after `| head`, which Typer lets pass in silence
        raise
    except OSError as error:
        raise InputError(f"standard output: cannot be written ({error.strerror})") from None
    if not result.get("diagnostics", {}).get("converged", True):
        raise typer.Exit(3)


def folder_name(model: str) -> str:
    """Make a model's name safe for a default folder."""
    return re.sub(r"[^\w-]", "_", model)
