"""From sections of text, tables and figures to one HTML file that needs nothing else."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from bayescrab.reporting.pictures import Painter, painter
from bayescrab.reporting.review_text import cell, heading
from bayescrab.review.findings import Finding
from bayescrab.review.inspection import Inspection
from bayescrab.run.saved import recorded
from bayescrab.spec.simple import Simple
from bayescrab.tables.export import write_table, writing


@dataclass(frozen=True)
class Text:
    text: str
    style: str = ""  # a class of the template: good, bad or note


@dataclass(frozen=True)
class Table:
    name: str  # of its file
    table: pd.DataFrame
    caption: str = ""  # without one, the table is too long to read and is only saved
    columns: list[str] | None = None  # those shown; by default all


@dataclass(frozen=True)
class Picture:
    name: str  # of its file
    figure: Figure
    caption: str


type Block = Text | Table | Picture | Finding


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Iterable[Block]  # made one at a time, so that only one figure is in memory
    area: str = ""


def write_page(
    runs: dict[str, Inspection],
    sections: Iterable[Section],
    path: Path,
    tables: bool,
    figures: str | None,
) -> list[Path]:
    """Write the page and, if asked, each table and figure. Gives the paths of those."""
    files: list[Path] = []

    def file_for(section: Section, name: str, suffix: str) -> Path:
        # Names come from users' files: they may hold slashes, or differ only in case.
        stem = re.sub(r"[^a-z0-9]+", "_", f"{section.area} {name}".lower()).strip("_")[:80]
        file = path.with_suffix("") / f"{stem}.{suffix}"
        files.append(file.with_stem(f"{stem}_{len(files)}") if file in files else file)
        return files[-1]

    def save(section: Section, block: Block) -> None:
        if isinstance(block, Table) and tables:
            write_table(block.table, file_for(section, block.name, "csv"))
        if isinstance(block, Picture) and figures:
            with writing(file_for(section, block.name, figures)) as partial:
                block.figure.savefig(partial, format=figures, dpi=200)

    shown = []
    with painter(many=not isinstance(next(iter(runs.values())).assessment, Simple)) as paint:
        for section in sections:
            blocks = []
            for block in section.blocks:
                if rendered := _rendered(block, paint):
                    blocks.append(rendered)
                save(section, block)
            if blocks:
                title = f"{section.area}: {section.title}" if section.area else section.title
                shown.append({"title": title, "blocks": blocks})
        page = _html(runs, shown)
    with writing(path) as partial:
        partial.write_text(page, encoding="utf-8")
    return files


def _html(runs: dict[str, Inspection], sections: list[dict[str, Any]]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayescrab.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    first = next(iter(runs.values()))
    return environment.get_template("report.html").render(
        assessment=first.assessment,
        tier=first.summary["tier"],
        failed={
            label: recorded(run.tree, "diagnostics")["problems"]
            for label, run in runs.items()
            if not run.converged
        },
        sections=sections,
    )


def _rendered(block: Block, paint: Painter) -> dict[str, Any] | None:
    match block:
        case Text():
            return {"kind": "text", "text": block.text, "style": block.style}
        case Finding():
            return {"kind": "finding", "found": block.found, "action": block.action}
        case Picture():
            return {"kind": "picture", "data": paint(block.figure), "caption": block.caption}
    if not block.caption or block.table.empty:
        return None
    table = block.table[block.columns or block.table.columns].dropna(axis=1, how="all")
    table = table.drop(columns=["converged", "warning"], errors="ignore")  # the page says so
    table = table.astype(object).where(table.notna(), None)
    columns = list(map(str, table.columns))
    return {
        "kind": "table",
        "caption": block.caption,
        "headings": [heading(column) for column in columns],
        "is_text": [any(isinstance(x, str) for x in table[column]) for column in table],
        "rows": [list(map(cell, columns, row)) for row in table.itertuples(index=False)],
    }
