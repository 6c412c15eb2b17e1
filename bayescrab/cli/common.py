"""The application, and the options and printing that commands share."""

import json
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated, Any

import typer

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


ModelArgument = Annotated[
    str, typer.Argument(help="A bundled model, TOML file, GMACS folder or run.")
]
RunArgument = Annotated[str, typer.Argument(help="A folder written by `fit`.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Write into a folder that is not empty.")
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]
Chains = Annotated[int | None, typer.Option(help="[default: 4]")]
Draws = Annotated[int | None, typer.Option(help="Per chain.  [default: 1000, more if needed]")]
Tune = Annotated[int | None, typer.Option(help="Warm-up steps per chain.  [default: 400]")]
Accept = Annotated[float | None, typer.Option(help="[default: 0.8, higher if needed]")]
Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the model."),
]


def show(result: dict[str, Any], as_json: bool, text: Callable[[dict[str, Any]], str]) -> None:
    """Print a result, and exit with status 3 if it comes from a run that has not converged."""
    shown = json.dumps(result, indent=2, allow_nan=False) if as_json else text(result)
    try:
        typer.echo(shown)
    except BrokenPipeError:  # as after `| head`, which Typer lets pass in silence
        raise
    except OSError as error:
        raise InputError(f"standard output: cannot be written ({error.strerror})") from None
    if not result.get("diagnostics", {}).get("converged", True):
        raise typer.Exit(3)


def analysis_text(result: dict[str, Any]) -> str:
    """Lay out an analysis. Its tables need libraries that `--help` and `check` should not load."""
    from bayescrab.reporting import analysis_text

    return analysis_text.analysis_text(result)
