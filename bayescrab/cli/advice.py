"""Commands that give advice from a saved run."""

from typing import Annotated

import typer

import bayescrab
from bayescrab.cli.common import AsJson, RunArgument, app, show
from bayescrab.reporting.text import summary_text


@app.command()
def advise(
    run: RunArgument,
    pstar: Annotated[
        float | None, typer.Option(help="Probability of overfishing, at most 0.5.")
    ] = None,
    buffer: Annotated[float | None, typer.Option(help="Fraction of the OFL removed.")] = None,
    sigma_b: Annotated[
        float | None, typer.Option(help="Log-scale SD from outside the model.")
    ] = None,
    tier: Annotated[int | None, typer.Option(help="Use this tier's reference points.")] = None,
    units: Annotated[
        str | None, typer.Option(help="t, kt, lb, 'thousand lb' or 'million lb'.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Give the OFL and ABC from a saved run. Options left out keep the model's settings."""
    summary = bayescrab.advise(
        run, pstar=pstar, buffer=buffer, sigma_b=sigma_b, tier=tier, units=units
    )
    show(summary, as_json, summary_text)
