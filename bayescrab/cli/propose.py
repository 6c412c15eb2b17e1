"""The command that proposes a full probability model."""

from typing import Annotated, Any

import typer

import bayescrab
from bayescrab.cli.common import AsJson, ModelArgument, Overwrite, Sets, app, show


@app.command()
def propose(
    model: ModelArgument,
    output: Annotated[str, typer.Option("--output", "-o", help="The folder to write.")],
    sets: Sets = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Extend a model so that its variances are estimated."""
    result = bayescrab.propose(model, output, overrides=sets or (), overwrite=overwrite)
    show(result, as_json, _text)


def _text(result: dict[str, Any]) -> str:
    keys = [f"  {change['key']}" for change in result["changes"]]
    advice = "Read each reason, then fit it beside your own model: the OFLs can differ greatly."
    lines = [f"Wrote {result['model']}. It changes:", *keys, advice]
    if not keys:
        lines = [f"Wrote {result['model']}. The model needs no change."]
    return "\n".join([*lines, *(f"Warning: {text}" for text in result["improper_terms"])])
