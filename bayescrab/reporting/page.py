"""A report as one HTML file that needs nothing else."""

import base64
from pathlib import Path

import jinja2
from markupsafe import Markup, escape

from bayescrab.formatting import printable
from bayescrab.reporting.blocks import AUTHOR
from bayescrab.reporting.layout import EMPHASIS, SUBSCRIPT, Report
from bayescrab.tables.export import writing


def write_page(report: Report, path: Path) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayescrab.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {
        "kind": lambda element: type(element).__name__,
        "base64": lambda data: base64.b64encode(data).decode(),
        "typeset": _typeset,
        "emphasised": _emphasised,
    }
    page = environment.get_template("report.html").render(report=report, author=AUTHOR)
    with writing(path) as partial:
        partial.write_text(printable(page), encoding="utf-8")


def _typeset(text: str) -> Markup:
    """Escape text, and then lower the subscripts of B_MSY and its like."""
    return Markup(SUBSCRIPT.sub(r"<sub>\1</sub>", str(escape(text))))


def _emphasised(text: Markup) -> Markup:
    tags = {"*": "em", "**": "strong"}
    return Markup(EMPHASIS.sub(lambda x: f"<{tags[x[1]]}>{x[2]}</{tags[x[1]]}>", str(text)))
