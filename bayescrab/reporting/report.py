"""Write a report: sections, laid out as a web page or a Word document."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from bayescrab.io.folders import staging
from bayescrab.io.outputs import announce, recorded, replace_set
from bayescrab.reporting.blocks import Section
from bayescrab.reporting.labels import Labels
from bayescrab.reporting.layout import Front, lay_out
from bayescrab.reporting.page import write_page
from bayescrab.reporting.pictures import painter
from bayescrab.reporting.report_files import PRINT_DPI, ReportFiles
from bayescrab.reporting.word import write_word

FIGURE_FORMATS = ("png", "svg", "pdf")
_SCREEN_DPI = 130


class Written(NamedTuple):
    files: list[Path]  # the tables and figures
    kept: Path | None  # where an edited report that stood in the way now is


class Contents(NamedTuple):
    front: Front
    sections: Iterable[Section]
    labels: Labels
    many_figures: bool


def write_report(
    contents: Contents, path: Path, tables: bool, figures: str | None, overwrite: bool
) -> Written:
    """Write the format of the path's suffix, and any files in a folder named like the report."""
    folder, beside, as_word = path.parent, path.with_suffix(""), path.suffix.lower() == ".docx"
    formats = {"csv"} if tables or as_word else set()
    if figures or as_word:
        formats.add(figures or "png")
    # What an earlier report saved there is saved again, or it would keep the earlier numbers.
    earlier = {x: entry.main for x, entry in recorded(folder).items() if x.parent == beside}
    if not formats and path.name not in earlier.values():
        earlier = {}
    formats |= {x.suffix[1:] for x in earlier} & {"csv", *FIGURE_FORMATS}
    dpi = PRINT_DPI if as_word or "png" in formats else _SCREEN_DPI
    with staging(folder, path.name) as stage:
        files = ReportFiles(stage / beside.name, "csv" in formats, sorted(formats - {"csv"}))
        with painter(contents.many_figures, dpi) as paint:
            report = lay_out(contents.front, contents.sections, paint, files, contents.labels)
            (write_word if as_word else write_page)(report, stage / path.name)
            saved = [folder / file.relative_to(stage) for file in files.finish()]
        kept = replace_set(stage, folder, path.name, earlier, "none" if overwrite else "edited")
    document = kept.pop(path, None)
    announce(kept)
    return Written(saved, document)
