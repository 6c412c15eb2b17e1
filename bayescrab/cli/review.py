"""Commands that review a saved run."""

from typing import Annotated, Unpack

import typer

import bayescrab
from bayescrab.cli.common import Shown, command
from bayescrab.cli.options import (
    AdviceFlags,
    Folder,
    Overwrite,
    RunArgument,
    Units,
    advice_keywords,
)
from bayescrab.formatting import NOT_CONVERGED, figure
from bayescrab.reporting.review_text import diagnosis_text, report_text
from bayescrab.reporting.text import table

Replace = Annotated[
    bool, typer.Option("--overwrite", help="Replace edited files, and keep no copy.")
]
Words = Annotated[
    str | None, typer.Option(metavar="FOLDER", help="Holds your chapter.md and labels.csv.")
]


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
    include: Annotated[
        list[str] | None,
        typer.Option(metavar="FOLDER", help="An analysis that is not beside the run; repeatable."),
    ] = None,
    words: Words = None,
    overwrite: Replace = False,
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
        include=include or (),
        words=words,
        overwrite=overwrite,
        **advice_keywords(flags),
    )
    return Shown(result, report_text)


@command
def compare(
    models: Annotated[
        list[str], typer.Argument(help="Runs, folders of `sensitivity` or `decide`, or models.")
    ],
    output: Annotated[
        str, typer.Option("-o", "--output", help="The .html or .docx file.")
    ] = "comparison.html",
    words: Words = None,
    overwrite: Replace = False,
) -> Shown:
    """Set models side by side on one page: how they differ, their advice, and their fit."""
    result = bayescrab.compare(models, output, words=words, overwrite=overwrite)
    rows = [["Model", f"OFL ({result['unit']})", "Objective", "Differences"]]
    for x in result["models"]:
        name = x["name"] + " (NOT CONVERGED)" * (not x["converged"])
        differences = "-" if x["objective"] is None else str(len(x["differs"]))
        rows.append([name, figure(x["ofl"]), figure(x["objective"], 6), differences])
    notes = [*(f"Warning: {text}" for text in result["warnings"]), f"Wrote {result['report']}"]
    return Shown(result, lambda _: "\n".join([table(rows), "", *notes]))


@command
def export(
    run: RunArgument, output: Folder, units: Units = None, overwrite: Overwrite = False
) -> Shown:
    """Write a run's draws for R's posterior package, and its results for stockplotr and asar."""
    result = bayescrab.export(run, output, units=units, overwrite=overwrite)
    verdict = [] if result["diagnostics"]["converged"] else [NOT_CONVERGED]
    return Shown(result, lambda x: "\n".join([*verdict, f"Wrote {' and '.join(x['files'])}"]))
