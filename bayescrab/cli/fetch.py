"""The command that downloads official models."""

from typing import Annotated

import typer

import bayescrab
from bayescrab.cli.common import AsJson, app, show
from bayescrab.io.official import official_models


@app.command()
def fetch(
    name: Annotated[str, typer.Argument(help=f"One of {', '.join(official_models())}.")],
    as_json: AsJson = False,
) -> None:
    """Download an official model, whose name then works as MODEL."""
    folder = bayescrab.fetch(name)
    show(
        {"model": folder.name, "folder": str(folder)},
        as_json,
        lambda result: f"{result['model']} is in {result['folder']}; its checksums match.",
    )
