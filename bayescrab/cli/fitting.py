"""Commands that compute a point estimate or a posterior."""

from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

import bayescrab
from bayescrab.cli.common import (
    Accept,
    AsJson,
    Chains,
    Draws,
    ModelArgument,
    Overwrite,
    Seed,
    Sets,
    Tune,
    app,
    show,
)
from bayescrab.io.model_file import saved_settings
from bayescrab.reporting.advice_text import summary_text
from bayescrab.reporting.mode_text import point_text

Starts = Annotated[
    int | None, typer.Option(help="Searches for modes, all but one jittered.  [default: 6 or more]")
]


@app.command()
def evaluate(
    model: ModelArgument,
    at: Annotated[
        str | None, typer.Option(help="A .par or .pin file.  [default: the starting values]")
    ] = None,
    sets: Sets = None,
    as_json: AsJson = False,
) -> None:
    """Give the objective, MMB and reference points at given parameter values."""
    assessment = bayescrab.load(model, sets or ())  # before the slow imports, to fail quickly
    show(bayescrab.evaluate(assessment, at), as_json, point_text)


@app.command()
def mode(
    model: ModelArgument,
    starts: Starts = None,
    seed: Seed = 0,
    sets: Sets = None,
    as_json: AsJson = False,
) -> None:
    """Find the posterior mode, its asymptotic SDs and its rivals."""
    assessment = bayescrab.load(model, sets or ())
    show(bayescrab.mode(assessment, starts=starts, seed=seed), as_json, point_text)


@app.command()
def fit(
    model: ModelArgument,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", help="The run folder.  [default: a new one in runs]"),
    ] = None,
    chains: Chains = None,
    draws: Draws = None,
    tune: Tune = None,
    seed: Annotated[
        int | None, typer.Option(help="The same seed gives the same draws.  [default: 0]")
    ] = None,
    starts: Starts = None,
    target_accept: Accept = None,
    sets: Sets = None,
    overwrite: Overwrite = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with the unfinished fit in the run folder.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Sample the posterior, and give the OFL and ABC. A run as MODEL brings its own options."""
    assessment = bayescrab.load(model, sets or ())
    if output is None and not resume:
        stem = "".join(c if c.isalnum() or c in "-_" else "_" for c in assessment.name)
        folders = (Path("runs", stem if n == 1 else f"{stem}-{n}") for n in count(1))
        output = str(next(folder for folder in folders if not folder.exists()))
    given: dict[str, Any] = {"chains": chains, "draws": draws, "tune": tune, "seed": seed}
    given |= {"starts": starts, "target_accept": target_accept}
    given = saved_settings(model) | {key: x for key, x in given.items() if x is not None}
    tree = bayescrab.fit(assessment, output, **given, overwrite=overwrite, resume=resume)
    show(
        bayescrab.advise(tree),
        as_json,
        lambda summary: f"{summary_text(summary)}\n\nSaved in {output}",
    )
