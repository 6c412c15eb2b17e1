"""Commands that read or write models."""

from typing import Annotated

import typer

import bayescrab
from bayescrab.cli.common import AsJson, ModelArgument, Overwrite, Sets, app, show
from bayescrab.reporting.model_text import check_text, list_text


@app.command("list")
def list_models(as_json: AsJson = False) -> None:
    """List the bundled models."""
    show(bayescrab.list_models(), as_json, list_text)


@app.command()
def check(model: ModelArgument, sets: Sets = None, as_json: AsJson = False) -> None:
    """Validate a model and summarise its inputs."""
    show(bayescrab.check(model, overrides=sets or ()), as_json, check_text)


@app.command()
def convert(
    model: ModelArgument,
    output: Annotated[str, typer.Option("--output", "-o", help="The folder to write.")],
    sets: Sets = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Write a GMACS model as TOML and CSV."""
    path = bayescrab.convert(model, output, overrides=sets or (), overwrite=overwrite)
    show({"model": str(path)}, as_json, lambda result: f"Wrote {result['model']}")
