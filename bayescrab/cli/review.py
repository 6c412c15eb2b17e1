"""Commands that review a saved run."""

from typing import Annotated, Unpack

import typer

import bayescrab
from bayescrab.cli.common import Shown, command
from bayescrab.cli.options import (
    AdviceFlags,
    RunArgument,
    advice_keywords,
)
from bayescrab.reporting.review_text import diagnosis_text, report_text


@command
def diagnose(run: RunArgument) -> Shown:
    """Judge a run's convergence and its fit to the data, and say what to do about them."""
    return Shown(bayescrab.diagnose(run), diagnosis_text)


@command
def share(
    run: RunArgument,
    output: Annotated[str, typer.Option("--output", "-o", help="A new folder.")],
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier run for sharing.")
    ] = False,
) -> Shown:
    """Write a copy of a run without its confidential rows, for `advise` and `diagnose`."""
    folder = bayescrab.share(run, output, overwrite=overwrite)
    text = (
        f"Wrote {folder}, which is without the confidential rows. The full run, {run}, holds them."
    )
    return Shown({"run": str(folder)}, lambda _: text)


@command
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
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace edited files, and keep no copy.")
    ] = False,
    **flags: Unpack[AdviceFlags],
) -> Shown:
    """Write a draft SAFE chapter in the first run's folder. Several runs are compared."""
    result = bayescrab.report(
        runs,
        output,
        format=format,
        tables=tables,
        figures=figures,
        earlier=earlier or (),
        overwrite=overwrite,
        **advice_keywords(flags),
    )
    return Shown(result, report_text)
