"""A report as a Word document, whose captions and references Word can renumber."""

import io
from datetime import UTC, datetime
from itertools import batched
from pathlib import Path

from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Emu, Inches
from docx.text.paragraph import Paragraph as WordParagraph

from bayescrab.formatting import NOT_CONVERGED, printable
from bayescrab.reporting import word_styles as styles
from bayescrab.reporting.blocks import AUTHOR
from bayescrab.reporting.layout import (
    EMPHASIS,
    SUBSCRIPT,
    Caption,
    Front,
    Grid,
    Heading,
    Image,
    Paragraph,
    Report,
)
from bayescrab.tables.export import writing

_TALLEST_PICTURE = Inches(7.9)  # leaves room on the page for a heading and a caption
_ROWS_KEPT_TOGETHER = 20
_MOST_STRETCH = 1.8
_LONGEST_WORD = 44  # in characters; a longer name is broken across lines
_MARGINS = 3  # of a cell, in characters
_BOLD_WIDTH = 1.3  # of a heading's characters, against a cell's


def write_word(report: Report, path: Path) -> None:
    document = styles.new_document()
    _add_front(document, report.front)
    after_table = False
    for element in report.elements:
        match element:
            case Heading():
                document.add_heading(element.text, element.level)
            case Paragraph():
                added = _add_paragraph(document, element, report.cited_by(element))
                if after_table:  # a Word table has no space of its own below it
                    added.paragraph_format.space_before = styles.GAP
            case Grid():
                _add_table(document, element)
            case Image():
                _add_picture(document, element)
        after_table = isinstance(element, Grid)
    document.save(contents := io.BytesIO())
    with writing(path) as partial:
        partial.write_bytes(contents.getvalue())


def _add_front(document: Document, front: Front) -> None:
    title = printable(front.title)
    properties = document.core_properties
    properties.title = title[:255]  # the most that a property holds
    properties.author = properties.last_modified_by = properties.comments = ""
    properties.created = properties.modified = datetime.now(UTC)
    header, footer = document.sections[0].header, document.sections[0].footer
    header.paragraphs[0].add_run(title)
    if front.failed:
        header.add_paragraph(NOT_CONVERGED, styles.TEXT["bad"])
    _add_field(footer.paragraphs[0], "PAGE", "1")
    for label, problems in front.failed.items():
        paragraph = document.add_paragraph(style=styles.TEXT["bad"])
        warning = f"Run {label} has not converged. Do not use its advice."
        paragraph.add_run(printable(warning), "Strong")
        paragraph.add_run(printable("".join(f"\n{problem}" for problem in problems)))
    document.add_paragraph(title, "Title")
    document.add_paragraph(printable(front.subtitle), "Subtitle")


def _add_text(paragraph: WordParagraph, text: str, style: str | None = None) -> None:
    for number, piece in enumerate(SUBSCRIPT.split(text)):
        run = paragraph.add_run(piece, style)
        if number % 2:  # splitting on a pattern with a group alternates the text and the group
            run.font.subscript = True


def _add_paragraph(document: Document, text: Paragraph, cited: list[Caption]) -> WordParagraph:
    paragraph = document.add_paragraph(style=styles.TEXT.get(text.style, styles.TEXT[""]))
    if text.lead:
        _add_text(paragraph, f"{text.lead} ", "Strong")
    # Splitting gives plain text, and then each emphasis's stars, its text and the plain after it.
    plain, *rest = EMPHASIS.split(text.text) if text.style == "words" else [text.text]
    _add_text(paragraph, plain)
    for stars, stressed, plain in batched(rest, 3):
        _add_text(paragraph, stressed, "Emphasis" if stars == "*" else "Strong")
        _add_text(paragraph, plain)
    for number, caption in enumerate(cited):
        paragraph.add_run(", " if number else " See ")
        _add_field(paragraph, rf"REF {_bookmark(caption)} \h", caption.label)
    if cited:
        paragraph.add_run(".")
    return paragraph


def _add_field(paragraph: WordParagraph, instruction: str, shown: str) -> None:
    """Add a field with its present value, so that it reads rightly before Word updates it."""

    def mark(kind: str) -> None:
        paragraph.add_run().element.append(OxmlElement("w:fldChar", {qn("w:fldCharType"): kind}))

    mark("begin")
    code = OxmlElement("w:instrText", {qn("xml:space"): "preserve"})
    code.text = f" {instruction} "
    paragraph.add_run().element.append(code)
    mark("separate")
    paragraph.add_run(shown)
    mark("end")


def _bookmark_number(caption: Caption) -> str:
    return f"{1 if caption.kind == 'Table' else 2}{caption.number:08d}"


def _bookmark(caption: Caption) -> str:
    return f"_Ref{_bookmark_number(caption)}"  # as Word names its own, which it hides


def _add_caption(document: Document, caption: Caption) -> WordParagraph:
    paragraph = document.add_paragraph(style="Caption")
    identity = {qn("w:id"): _bookmark_number(caption)}
    start = OxmlElement("w:bookmarkStart", identity | {qn("w:name"): _bookmark(caption)})
    paragraph._p.append(start)
    paragraph.add_run(f"{caption.kind} ")
    _add_field(paragraph, rf"SEQ {caption.kind} \* ARABIC", str(caption.number))
    paragraph._p.append(OxmlElement("w:bookmarkEnd", identity))
    _add_text(paragraph, f". {caption.text}")
    return paragraph


def _add_picture(document: Document, image: Image) -> None:
    paragraph = document.add_paragraph(style=styles.PICTURE)
    shape = paragraph.add_run().add_picture(io.BytesIO(image.png()), width=styles.TEXT_WIDTH)
    if shape.height > _TALLEST_PICTURE:
        shape.width = Emu(shape.width * _TALLEST_PICTURE // shape.height)
        shape.height = _TALLEST_PICTURE
    shape._inline.docPr.set("descr", image.caption.text)  # for screen readers
    _add_caption(document, image.caption)


def _add_table(document: Document, grid: Grid) -> None:
    _add_caption(document, grid.caption).paragraph_format.keep_with_next = True
    lines, widths = [grid.headings, *grid.rows], _column_widths(grid)
    table = document.add_table(len(lines), len(widths), styles.TABLE)
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    style = document.styles[styles.CELL].style_id
    for number, (row, texts) in enumerate(zip(table.rows, lines, strict=True)):
        options = row._tr.get_or_add_trPr()
        options.append(OxmlElement("w:cantSplit"))
        if number == 0:
            options.append(OxmlElement("w:tblHeader"))  # repeated on each page
        keep = number < (len(grid.rows) if len(grid.rows) <= _ROWS_KEPT_TOGETHER else 3)
        for place, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            cell.width = widths[place]
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style  # by its id: a search by name for each cell is slow
            if keep:
                paragraph.paragraph_format.keep_with_next = True
            if not grid.is_text[place]:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            elif place and not grid.is_text[place - 1]:  # or the text would touch the number
                paragraph.paragraph_format.left_indent = Inches(0.05)
            _add_text(paragraph, text, styles.AUTHOR_IN_CELL if text.startswith(AUTHOR) else None)


def _column_widths(grid: Grid) -> list[Emu]:
    """Give each column room for its longest word, and share out the rest by the length of text."""
    least, wanted = [], []
    for heading, *cells in zip(grid.headings, *grid.rows, strict=True):
        words = [len(word) for text in cells for word in text.split()]
        bold = [_BOLD_WIDTH * len(word) for word in heading.split()]
        least.append(min(max([0, *words, *bold]), _LONGEST_WORD) + _MARGINS)
        wanted.append(max(least[-1], min(max(map(len, cells)), 70) + _MARGINS))
    while sum(least) > styles.CHARACTERS_ACROSS:  # break long names rather than numbers
        least[least.index(max(least))] -= 1
    spare, unmet = styles.CHARACTERS_ACROSS - sum(least), sum(wanted) - sum(least)
    share = min(max(spare / unmet, 0), 1) if unmet else 0
    widths = [a + share * (b - a) for a, b in zip(least, wanted, strict=True)]
    across = max(sum(widths), styles.CHARACTERS_ACROSS / _MOST_STRETCH)  # a narrow table stays so
    return [Emu(round(styles.TEXT_WIDTH * width / across)) for width in widths]
