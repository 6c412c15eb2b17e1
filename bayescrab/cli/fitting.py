"""Commands that compute a point estimate or a posterior."""

from itertools import count
from pathlib import Path
from typing import Annotated, Unpack

import typer

import bayescrab
from bayescrab.cli.common import Shown, command, folder_name
from bayescrab.cli.options import (
    ModelArgument,
    Overwrite,
    SamplerFlags,
    SearchFlags,
    Sets,
)
from bayescrab.io.model_file import saved_settings
from bayescrab.reporting.advice_text import summary_text
from bayescrab.reporting.mode_text import point_text


@command
def evaluate(
    model: ModelArgument,
    at: Annotated[
        str | None, typer.Option(help="A .par or .pin file.  [default: the starting values]")
    ] = None,
    sets: Sets = None,
) -> Shown:
    """Give the objective, MMB and reference points at given parameter values."""
    assessment = bayescrab.load(model, sets or ())  # before the slow imports, to fail quickly
    return Shown(bayescrab.evaluate(assessment, at), point_text)


@command
def mode(model: ModelArgument, sets: Sets = None, **flags: Unpack[SearchFlags]) -> Shown:
    """Find the posterior mode, its asymptotic SDs and its rivals."""
    assessment = bayescrab.load(model, sets or ())
    return Shown(bayescrab.mode(assessment, **flags), point_text)


@command
def fit(
    model: ModelArgument,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", help="The run folder.  [default: a new one in runs]"),
    ] = None,
    sets: Sets = None,
    overwrite: Overwrite = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with the unfinished fit in the run folder.")
    ] = False,
    **flags: Unpack[SamplerFlags],
) -> Shown:
    """Sample the posterior, and give the OFL and ABC. A run as MODEL brings its own options."""
    assessment = bayescrab.load(model, sets or ())
    if output is None and not resume:
        stem = folder_name(assessment.name)
        folders = (Path("runs", stem if n == 1 else f"{stem}-{n}") for n in count(1))
        output = str(next(folder for folder in folders if not folder.exists()))
    given = saved_settings(model)
    given |= {key: x for key, x in flags.items() if x is not None}
    tree = bayescrab.fit(assessment, output, **given, overwrite=overwrite, resume=resume)
    return Shown(bayescrab.advise(tree), lambda x: f"{summary_text(x)}\n\nSaved in {output}")
