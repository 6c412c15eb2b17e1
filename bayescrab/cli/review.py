"""Commands that review a saved run."""

from typing import Annotated

import typer

import bayescrab
from bayescrab.cli.common import AsJson, RunArgument, app, show
from bayescrab.reporting.review_text import diagnosis_text, report_text


@app.command()
def diagnose(run: RunArgument, as_json: AsJson = False) -> None:
    """Judge a run's convergence and its fit to the data, and say what to do about them."""
    show(bayescrab.diagnose(run), as_json, diagnosis_text)


@app.command()
def report(
    runs: Annotated[list[str], typer.Argument(help="Folders written by `fit`.")],
    output: Annotated[
        str | None, typer.Option("-o", "--output", help="The .html file to write instead.")
    ] = None,
    tables: Annotated[bool, typer.Option("--tables", help="Save the tables as CSV too.")] = False,
    figures: Annotated[
        str | None, typer.Option(help="Save the figures as png, svg or pdf too.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write report.html in the first run's folder. Several runs are compared."""
    show(bayescrab.report(runs, output, tables=tables, figures=figures), as_json, report_text)
