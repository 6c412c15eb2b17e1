"""Commands that give advice from a saved run."""

import json
from pathlib import Path
from typing import Annotated, Unpack

import typer

import bayescrab
from bayescrab.cli.common import Shown, command
from bayescrab.cli.options import (
    AdviceFlags,
    AdviceSets,
    Overwrite,
    RunArgument,
    Seed,
    Units,
    advice_keywords,
    parse_span,
)
from bayescrab.reporting.advice_text import advice_text, projection_text


@command
def advise(
    run: RunArgument,
    output: Annotated[
        str | None, typer.Option("--output", "-o", help="Write tables and plots to this folder.")
    ] = None,
    overwrite: Overwrite = False,
    **flags: Unpack[AdviceFlags],
) -> Shown:
    """Give the OFL and ABC from a saved run. Options left out keep the model's settings."""
    summary = bayescrab.advise(run, output, overwrite=overwrite, **advice_keywords(flags))
    return Shown(summary, advice_text)


@command
def project(
    run: RunArgument,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", help="Default: RUN/projection. An earlier one is kept."),
    ] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help="bycatch, ofl, abc, abc=SHARE, fmsy, f=F, catch=WEIGHT or state; repeat for more. "
            "No fishing (none) is always included."
        ),
    ] = None,
    years: Annotated[int, typer.Option(help="How many, starting with the OFL's.")] = 20,
    recruitment: Annotated[
        str | None,
        typer.Option(
            help="ar1 (the default) carries on from recent years; or process, resample, mean or "
            "curve."
        ),
    ] = None,
    recruitment_years: Annotated[
        str | None,
        typer.Option(
            metavar="FIRST-LAST",
            help="Take recruits from these years, by default by resampling them.",
        ),
    ] = None,
    m_years: Annotated[
        str | None, typer.Option(metavar="FIRST-LAST", help="Resample M from these years.")
    ] = None,
    draws: Annotated[int | None, typer.Option(help="Use about this many; default all.")] = None,
    seed: Seed = None,
    units: Units = None,
    sets: AdviceSets = None,
    overwrite: Overwrite = False,
) -> Shown:
    """Project a saved run under fishing policies, with rebuilding times."""
    folder = output or (Path(run).parent if Path(run).is_file() else Path(run)) / "projection"
    projection = bayescrab.project(
        run,
        folder,
        policies=policy,
        years=years,
        recruitment=recruitment,
        recruitment_years=parse_span("--recruitment-years", recruitment_years),
        m_years=parse_span("--m-years", m_years),
        draws=draws,
        seed=seed,
        units=units,
        overrides=sets or (),
        overwrite=overwrite or not output,
    )
    typer.echo(f"Tables, fan charts and draws are in {folder}", err=True)
    return Shown(json.loads(projection.attrs["summary"]), projection_text)
