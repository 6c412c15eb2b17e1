"""The command that goes from last year's model to this year's."""

import os
import re
from typing import Annotated

import typer

import bayescrab
from bayescrab.cli.analyses import Output, Starts
from bayescrab.cli.common import AsJson, Overwrite, Seed, analysis_text, app, show


@app.command()
def bridge(
    old: Annotated[str, typer.Argument(help="Last year's model.")],
    new: Annotated[str, typer.Argument(help="This year's model.")],
    output: Output = None,
    seed: Seed = 0,
    starts: Starts = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Go from one model to another in steps, with each one's effect on the OFL."""
    first, last = bayescrab.load(old), bayescrab.load(new)  # before the slow imports
    folder = output or os.path.join("runs", f"{re.sub(r'[^\w-]', '_', last.name)}-bridge")
    result = bayescrab.bridge(first, last, folder, seed=seed, starts=starts, overwrite=overwrite)
    show(result, as_json, lambda x: f"{analysis_text(x)}\n\nSaved in {folder}")
