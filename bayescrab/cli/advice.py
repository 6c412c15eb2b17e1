"""Commands that give advice from a saved run."""

import json
import re
from pathlib import Path
from typing import Annotated

import typer

import bayescrab
from bayescrab.cli.common import AsJson, Overwrite, RunArgument, Seed, app, show
from bayescrab.errors import InputError
from bayescrab.reporting.advice_text import advice_text, projection_text

Pstar = Annotated[float | None, typer.Option(help="Probability of overfishing, at most 0.5.")]
Buffer = Annotated[float | None, typer.Option(help="Fraction of the OFL removed.")]
SigmaB = Annotated[
    float | None,
    typer.Option(help="Log-scale SD from outside the model, as `sensitivity --standard` gives."),
]
Tier = Annotated[int | None, typer.Option(help="Use this tier's reference points.")]
Spr = Annotated[float | None, typer.Option(help="Tier 3's target, such as 0.35.")]
Gamma = Annotated[float | None, typer.Option(help="Tier 4's F_MSY / M.")]
Alpha = Annotated[float | None, typer.Option(help="The control rule's intercept.")]
Beta = Annotated[float | None, typer.Option(help="Status at which the fishery closes.")]
ReferenceYears = Annotated[
    str | None, typer.Option(metavar="FIRST-LAST", help="The years behind B_MSY.")
]
Catch = Annotated[
    float | None, typer.Option(help="Give the probability that this catch exceeds the OFL.")
]
Units = Annotated[str | None, typer.Option(help="t, kt, lb, 'thousand lb' or 'million lb'.")]
AdviceSets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="advice.KEY=VALUE", help="Change a key of [advice]."),
]


def parse_span(option: str, text: str | None) -> tuple[int, int] | None:
    """Read an option such as 1984-2019."""
    if text is None:
        return None
    if not (years := re.fullmatch(r"\s*(\d{4})\s*[-:,]\s*(\d{4})\s*", text)):
        raise InputError(f"{option}: found '{text}', expected two years, as in 1984-2019")
    return int(years[1]), int(years[2])


@app.command()
def advise(
    run: RunArgument,
    output: Annotated[
        str | None, typer.Option("--output", "-o", help="Write tables and plots to this folder.")
    ] = None,
    pstar: Pstar = None,
    buffer: Buffer = None,
    sigma_b: SigmaB = None,
    tier: Tier = None,
    spr: Spr = None,
    gamma: Gamma = None,
    alpha: Alpha = None,
    beta: Beta = None,
    reference_years: ReferenceYears = None,
    catch: Catch = None,
    units: Units = None,
    sets: AdviceSets = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Give the OFL and ABC from a saved run. Options left out keep the model's settings."""
    summary = bayescrab.advise(
        run,
        output,
        pstar=pstar,
        buffer=buffer,
        sigma_b=sigma_b,
        tier=tier,
        spr=spr,
        gamma=gamma,
        alpha=alpha,
        beta=beta,
        reference_years=parse_span("--reference-years", reference_years),
        catch=catch,
        units=units,
        overrides=sets or (),
        overwrite=overwrite,
    )
    show(summary, as_json, advice_text)


@app.command()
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
    seed: Seed = 0,
    units: Units = None,
    sets: AdviceSets = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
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
    show(json.loads(projection.attrs["summary"]), as_json, projection_text)
