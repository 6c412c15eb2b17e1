"""Write a report: the chapter's sections, laid out as a web page or a Word document."""

from pathlib import Path
from typing import NamedTuple

from bayescrab.reporting import chapter
from bayescrab.reporting.chapter.subject import Subject
from bayescrab.reporting.layout import lay_out
from bayescrab.reporting.page import write_page
from bayescrab.reporting.pictures import painter
from bayescrab.reporting.report_files import PRINT_DPI, ReportFiles
from bayescrab.reporting.word import write_word
from bayescrab.spec.simple import Simple

_SCREEN_DPI = 130


class Written(NamedTuple):
    files: list[Path]  # the tables and figures
    kept: Path | None  # where an edited Word file that stood in the way now is


def write_report(
    subject: Subject, path: Path, tables: bool, figures: str | None, overwrite: bool
) -> Written:
    """Write the format of the path's suffix, and any files in a folder named like the report."""
    as_word, kept = path.suffix.lower() == ".docx", None
    if as_word:
        tables, figures = True, figures or "png"
    files = ReportFiles(path.with_suffix(""), tables, figures)
    dpi = PRINT_DPI if as_word or figures == "png" else _SCREEN_DPI
    with painter(not isinstance(subject.run.assessment, Simple), dpi) as paint:
        report = lay_out(chapter.front(subject), chapter.sections(subject), paint, files)
        if as_word:
            kept = write_word(report, path, overwrite)
        else:
            write_page(report, path)
        return Written(files.finish(), kept)
