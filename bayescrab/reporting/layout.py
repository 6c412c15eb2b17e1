"""From sections to a report that is numbered and rounded, ready for either format."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from bayescrab.formatting import printable
from bayescrab.reporting.blocks import Picture, Section, Style, Table, Text
from bayescrab.reporting.cells import cell, heading, shared_decimals
from bayescrab.reporting.labels import Labels
from bayescrab.reporting.pictures import Painter
from bayescrab.reporting.report_files import Entry, ReportFiles, file_stem

SUBSCRIPT = re.compile(r"(?<=\b[BF])_(MSY|OFL)\b")
EMPHASIS = re.compile(r"(?<![\w*])(\*{1,2})(?=[^\s*])(.+?)(?<=[^\s*])\1(?![\w*])")  # as in Markdown


@dataclass(frozen=True)
class Heading:
    text: str
    level: int


@dataclass(frozen=True)
class Caption:
    kind: str  # Table or Figure
    number: int
    text: str
    key: tuple[str, str]  # the area and name by which it is cited

    @property
    def label(self) -> str:
        return f"{self.kind} {self.number}"


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Style
    lead: str
    cited: list[tuple[str, str]]  # the area and name of each table or figure


@dataclass(frozen=True)
class Grid:
    """A table, as the text of its cells."""

    caption: Caption
    headings: list[str]
    is_text: list[bool]  # by column; the others hold numbers
    rows: list[list[str]]


@dataclass(frozen=True)
class Image:
    caption: Caption
    png: Callable[[], bytes]  # waits for the drawing


@dataclass(frozen=True)
class Front:
    title: str
    subtitle: str
    failed: dict[str, list[str]]  # the problems of each run that has not converged


@dataclass
class Report:
    front: Front
    elements: list[Heading | Paragraph | Grid | Image] = field(default_factory=list)
    captions: list[Caption] = field(default_factory=list)

    def cited_by(self, paragraph: Paragraph) -> list[Caption]:
        return [x for key in paragraph.cited for x in self.captions if x.key == key]

    def number(self, kind: str, block: Table | Picture, area: str) -> Caption:
        """Give a table or figure the next number of its kind."""
        number = 1 + sum(caption.kind == kind for caption in self.captions)
        text = f"Area {area}. {block.caption}" if area else block.caption
        caption = Caption(kind, number, printable(text), (area, block.name.strip()))
        self.captions.append(caption)
        return caption


def lay_out(
    front: Front, sections: Iterable[Section], paint: Painter, files: ReportFiles, labels: Labels
) -> Report:
    """Number, round and draw every block, handing each table and figure to `files`."""
    report = Report(front)
    for section in sections:
        area, shown = section.area, list[Paragraph | Grid | Image]()
        for block in section.blocks:
            if isinstance(block, Text):
                # The author's words stay as they are, and a reminder must give the real keys.
                text = block.text if block.style in ("words", "author") else labels(block.text)
                cited = [(area, name) for name in block.see]
                shown.append(Paragraph(printable(text), block.style, block.lead, cited))
                continue
            stem, block = file_stem(area, block.name), replace(block, caption=labels(block.caption))
            if isinstance(block, Picture):
                labels.relabel(block.figure)
                caption, png = report.number("Figure", block, area), paint(block.figure)
                shown.append(Image(caption, png))
                files.add_figure(Entry(stem, caption.label, caption.text), block.figure, png)
            elif (
                block.caption and not block.table.empty and (block.rows is None or block.rows.any())
            ):
                caption = report.number("Table", block, area)
                shown.append(_grid(block, caption, labels))
                files.add_table(Entry(stem, caption.label, caption.text), block.table)
            else:
                files.add_table(Entry(stem), block.table)
        if shown or section.level == 1:
            title = f"{area}: {section.title}" if area else section.title
            report.elements += [Heading(title, section.level), *shown]
    return report


def _grid(block: Table, caption: Caption, labels: Labels) -> Grid:
    table = block.table if block.rows is None else block.table[block.rows]
    if block.columns is None:
        table = table.dropna(axis=1, how="all")
    else:
        table = table[[column for column in block.columns if column in table]]
    table = table.drop(columns=["converged", "warning"], errors="ignore")  # the text says so
    table = table.astype(object).where(table.notna(), None)
    columns = {str(name): table[name].tolist() for name in table}
    decimals = shared_decimals(columns) if block.aligned else {}
    cells = []
    for name, values in columns.items():
        texts = [
            labels(x) if isinstance(x, str) else cell(name, x, decimals.get(name)) for x in values
        ]
        if block.starred is not None and name in block.starred:
            stars = block.starred[name][table.index]
            texts = [f"*{text}" if star else text for text, star in zip(texts, stars, strict=True)]
        cells.append(texts)
    return Grid(
        caption,
        headings=[printable(heading(labels(name) if " " in name else name)) for name in columns],
        is_text=[
            name in ("year", "season") or any(isinstance(x, str) for x in values)
            for name, values in columns.items()
        ],
        rows=[list(map(printable, row)) for row in zip(*cells, strict=True)],
    )
