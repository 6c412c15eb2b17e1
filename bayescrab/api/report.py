"""A saved run as a draft SAFE chapter."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypedDict, Unpack

import xarray as xr

from bayescrab.analyses import saved
from bayescrab.api.options import AdviceOptions, with_options
from bayescrab.errors import InputError
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.overrides import Overrides, parse_settings
from bayescrab.io.run_file import refuse_shared
from bayescrab.io.run_folder import MODEL_FOLDER
from bayescrab.io.words import LABELS, TEXT, Words, has_words, read_words
from bayescrab.review.comparison import comparison_warnings
from bayescrab.review.earlier import earlier_assessments, earlier_warnings
from bayescrab.review.inspection import Inspection, folder_of, inspect_each
from bayescrab.run.revise import with_advice
from bayescrab.run.saved import Run, open_run
from bayescrab.run.withholding import settings_for_show
from bayescrab.spec.simple import Simple

type Folder = str | os.PathLike[str]

_FORMATS = ("html", "docx")


class Verdict(TypedDict):
    converged: bool


class Report(TypedDict):
    report: str
    files: list[str]
    kept: str | None
    warnings: list[str]
    diagnostics: Verdict


@with_options
@guarding_inputs()
def report(
    runs: Run | Sequence[Run],
    output: str | os.PathLike[str] | None = None,
    *,
    format: str | None = None,
    tables: bool = False,
    figures: str | None = None,
    earlier: Run | Sequence[Run] = (),
    include: Folder | Sequence[Folder] = (),
    words: Folder | None = None,
    catch: float | None = None,
    units: str | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
    **advice: Unpack[AdviceOptions],
) -> Report:
    """Write a run as a draft SAFE chapter, in HTML or Word, comparing it with any other runs.

    Parameters
    ----------
    runs
        A run folder or DataTree, or a list of them. The first is reported in full.
    output
        The .html or .docx file to write. By default it is named report, in the first run's folder.
    format
        ``html`` or ``docx``. By default that of `output`, or else html. A Word report always
        comes with its `tables` and `figures`.
    tables
        Also save every table as CSV, in a folder named like the report.
    figures
        Also save every figure there, as ``png``, ``svg`` or ``pdf``.
    earlier
        Earlier assessments, for the historical retrospective: saved runs, or tables with the
        columns assessment, year and mmb.
    include
        Folders of `bridge`, `retro`, `sensitivity`, `profile`, `simulate`, `decide` or `mse`. Those
        beside the first run's folder are taken in unasked, if they are of its model.
    words
        The folder of the author's chapter.md and labels.csv. By default the run's own if it has
        either, or else the model's.
    pstar, buffer, sigma_b, tier, spr, gamma, alpha, beta, reference_years, overrides
        As in `advise`. They apply to every one of `runs`, whose files stay as they are.
    catch
        A proposed catch, in `units`, whose probability of exceeding the OFL is wanted.
    units
        The unit of every weight: ``t``, ``kt``, ``lb``, ``thousand lb`` or ``million lb``. By
        default the first run's.
    overwrite
        Keep no copy of a file in the way that has been edited, or that `report` did not write. By
        default it is moved to a folder, superseded.

    Returns
    -------
    dict
        The ``report``'s path, the other ``files`` written, where an edited report was ``kept``
        (or None), ``warnings`` about the runs that are compared, and ``diagnostics.converged``,
        which is true only if every run has converged.

    Examples
    --------
    >>> walk = bayescrab.fit("pirkc-2019-reduced", progress=False)
    >>> bayescrab.report(walk, "chapter.docx", buffer=0.3, units="million lb")["report"]
    'chapter.docx'
    """
    from bayescrab.reporting import chapter
    from bayescrab.reporting.chapter.subject import Subject
    from bayescrab.reporting.chapter.topics import Authored, named_figures
    from bayescrab.reporting.labels import Labels
    from bayescrab.reporting.report import FIGURE_FORMATS, Contents, write_report

    if figures is not None and figures not in FIGURE_FORMATS:
        raise InputError(f"figures: found '{figures}', expected one of {', '.join(FIGURE_FORMATS)}")
    listed = [runs] if isinstance(runs, str | os.PathLike | xr.DataTree) else list(runs)
    if not listed:
        raise InputError("expected a list of one or more runs")
    path = report_path(folder_of(listed[0]), output, format)
    changes = dict(parse_settings(overrides))
    changes |= {f"advice.{key}": x for key, x in advice.items() if x is not None}
    inspections: list[Inspection] = []
    for run in listed:
        tree = with_advice(open_run(run), overrides, **advice)
        refuse_shared(tree.attrs, "report")
        unit = inspections[0].unit if inspections else units
        inspections.append(Inspection(tree, unit, folder_of(run), catch).rejudge())
    opened, first = inspect_each(inspections), inspections[0]
    before = earlier_assessments(first, earlier)
    changes = settings_for_show(changes, first.assessment)
    analyses, cautions = _analyses(
        first, [include] if isinstance(include, str | os.PathLike) else include
    )
    own = words_in(words or _folder_of_words(first))
    subject = Subject(
        opened, before, changes, analyses, Authored(own, named_figures(first.summary, analyses))
    )
    labels, many = (
        Labels([x.assessment for x in inspections], own.labels),
        not isinstance(first.assessment, Simple),
    )
    contents = Contents(chapter.front(subject), chapter.sections(subject), labels, many)
    files, kept = write_report(contents, path, tables, figures, overwrite)
    return {
        "report": str(path),
        "files": [str(file) for file in files],
        "kept": str(kept) if kept else None,
        "warnings": [*comparison_warnings(opened), *earlier_warnings(first, before), *cautions],
        "diagnostics": {"converged": all(run.converged for run in inspections)},
    }


def _analyses(run: Inspection, include: Sequence[Folder]) -> tuple[dict[str, Any], list[str]]:
    """Give the latest result of each command, and warn of a named one of another model."""
    named = list(saved.named(map(Path, include)))
    found = [*(saved.beside(run.folder, run.assessment) if run.folder else ()), *named]
    others = dict.fromkeys(x.folder for x in named if not saved.is_of(x.folder, run.assessment))
    cautions = [
        f"{folder} may be of another model or other data than this run" for folder in others
    ]
    return {x.result["analysis"]: x.result for x in found}, cautions


def _folder_of_words(run: Inspection) -> Path | None:
    places = [".", run.tree.attrs.get(MODEL_FOLDER, ".")]
    return next(filter(has_words, (run.folder / x for x in places)), None) if run.folder else None


def words_in(folder: Folder | None) -> Words:
    if folder is not None and not has_words(Path(folder)):
        raise InputError(f"words: found no {TEXT} or {LABELS} in {folder}, expected their folder")
    return Words() if folder is None else read_words(Path(folder))


def report_path(
    folder: Path | None, output: str | os.PathLike[str] | None, format: str | None
) -> Path:
    if format is not None and format not in _FORMATS:
        raise InputError(f"format: found '{format}', expected {' or '.join(_FORMATS)}")
    suffixes = [f".{name}" for name in ([format] if format else _FORMATS)]
    expected = f"expected a file whose name ends in {' or '.join(suffixes)}"
    if output is None:
        if folder is None:
            raise InputError(f"output: a run held in memory has no folder; {expected}")
        return folder / f"report{suffixes[0]}"
    if Path(output).suffix.lower() not in suffixes:
        raise InputError(f"output: found '{output}', {expected}")
    return Path(output)
