"""Commands that read or write models."""

from typing import Annotated, Any

import typer

import bayescrab
from bayescrab.cli.common import AsJson, ModelArgument, Overwrite, Sets, app, show
from bayescrab.io.folders import CONFIDENTIAL
from bayescrab.reporting.model_text import check_text, list_text
from bayescrab.reporting.text import paragraphs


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
    result: dict[str, Any] = {"model": str(path)}
    if path.with_name(CONFIDENTIAL).is_file():
        result["warnings"] = [f"{path.parent} holds confidential rows; do not pass it on"]
    show(result, as_json, lambda result: paragraphs(result, f"Wrote {result['model']}"))
