"""Commands that review a saved run."""

from typing import Annotated

import typer

import bayescrab
from bayescrab.cli import advice
from bayescrab.cli.common import AsJson, RunArgument, app, show
from bayescrab.reporting.review_text import diagnosis_text, report_text


@app.command()
def diagnose(run: RunArgument, as_json: AsJson = False) -> None:
    """Judge a run's convergence and its fit to the data, and say what to do about them."""
    show(bayescrab.diagnose(run), as_json, diagnosis_text)


@app.command()
def share(
    run: RunArgument,
    output: Annotated[str, typer.Option("--output", "-o", help="A new folder.")],
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier run for sharing.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Write a copy of a run without its confidential rows, for `advise` and `diagnose`."""
    folder = bayescrab.share(run, output, overwrite=overwrite)
    text = (
        f"Wrote {folder}, which is without the confidential rows. The full run, {run}, holds them."
    )
    show({"run": str(folder)}, as_json, lambda _: text)


@app.command()
def report(
    runs: Annotated[list[str], typer.Argument(help="Folders written by `fit`.")],
    output: Annotated[
        str | None, typer.Option("-o", "--output", help="The .html or .docx file to write instead.")
    ] = None,
    format: Annotated[
        str | None, typer.Option(help="html, or docx for Word.  [default: that of -o, or html]")
    ] = None,
    tables: Annotated[
        bool, typer.Option("--tables", help="Save the tables as CSV too. Word implies it.")
    ] = False,
    figures: Annotated[
        str | None, typer.Option(help="Save the figures as png, svg or pdf too. Word implies png.")
    ] = None,
    earlier: Annotated[
        list[str] | None,
        typer.Option(
            metavar="RUN|TABLE",
            help="An earlier assessment's run, or a table of assessment, year and mmb, for the "
            "historical retrospective; repeat for more.",
        ),
    ] = None,
    pstar: advice.Pstar = None,
    buffer: advice.Buffer = None,
    sigma_b: advice.SigmaB = None,
    tier: advice.Tier = None,
    spr: advice.Spr = None,
    gamma: advice.Gamma = None,
    alpha: advice.Alpha = None,
    beta: advice.Beta = None,
    reference_years: advice.ReferenceYears = None,
    catch: advice.Catch = None,
    units: advice.Units = None,
    sets: advice.AdviceSets = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace edited files, and keep no copy.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Write a draft SAFE chapter in the first run's folder. Several runs are compared."""
    result = bayescrab.report(
        runs,
        output,
        format=format,
        tables=tables,
        figures=figures,
        earlier=earlier or (),
        pstar=pstar,
        buffer=buffer,
        sigma_b=sigma_b,
        tier=tier,
        spr=spr,
        gamma=gamma,
        alpha=alpha,
        beta=beta,
        reference_years=advice.parse_span("--reference-years", reference_years),
        catch=catch,
        units=units,
        overrides=sets or (),
        overwrite=overwrite,
    )
    show(result, as_json, report_text)
