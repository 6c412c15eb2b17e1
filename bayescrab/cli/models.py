"""Commands that read, download or write models."""

from typing import Annotated, Any

import typer

import bayescrab
from bayescrab.cli.common import Shown, command
from bayescrab.cli.options import (
    Folder,
    ModelArgument,
    Overwrite,
    Sets,
)
from bayescrab.io.folders import CONFIDENTIAL
from bayescrab.io.official import official_models
from bayescrab.reporting.model_text import check_text, list_text, proposal_text
from bayescrab.reporting.text import paragraphs


@command
def list_() -> Shown:
    """List the assessments that can be named as MODEL."""
    return Shown(bayescrab.list_models(), list_text)


@command
def check(model: ModelArgument, sets: Sets = None) -> Shown:
    """Validate a model and summarise its inputs."""
    return Shown(bayescrab.check(model, overrides=sets or ()), check_text)


@command
def convert(
    model: ModelArgument,
    output: Folder,
    sets: Sets = None,
    overwrite: Overwrite = False,
) -> Shown:
    """Write a GMACS model as TOML and CSV."""
    path = bayescrab.convert(model, output, overrides=sets or (), overwrite=overwrite)
    result: dict[str, Any] = {"model": str(path)}
    if path.with_name(CONFIDENTIAL).is_file():
        result["warnings"] = [f"{path.parent} holds confidential rows; do not pass it on"]
    return Shown(result, lambda result: paragraphs(result, f"Wrote {result['model']}"))


@command
def fetch(
    name: Annotated[str, typer.Argument(help=f"One of {', '.join(official_models())}.")],
) -> Shown:
    """Download a model now, for use offline."""
    folder = bayescrab.fetch(name)
    text = f"{folder.name} is in {folder}; its checksums match."
    return Shown({"model": folder.name, "folder": str(folder)}, lambda _: text)


@command
def propose(
    model: ModelArgument,
    output: Folder,
    sets: Sets = None,
    overwrite: Overwrite = False,
) -> Shown:
    """Extend a model so that its variances are estimated."""
    result = bayescrab.propose(model, output, overrides=sets or (), overwrite=overwrite)
    return Shown(result, proposal_text)
