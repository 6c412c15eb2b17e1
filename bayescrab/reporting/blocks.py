"""What a report is made of, whatever its format."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd
from matplotlib.figure import Figure

from bayescrab.review.inspection import NotApplicable

type Style = Literal[
    "", "good", "bad", "note", "finding", "author", "words"
]  # the last is the author's own

AUTHOR = "[Author:"  # begins every passage that only the author can write
_TECHNICAL = re.compile(r"--\w|`|[A-Za-z]{2}\.[A-Za-z]{2}| = \"|; (set|check|compare|give) ")


@dataclass(frozen=True)
class Text:
    text: str
    style: Style = ""
    lead: str = ""  # bold words before it
    see: Sequence[str] = ()  # names of tables and figures to cite; those not shown are passed over


@dataclass(frozen=True)
class Table:
    name: str  # of its file, and for `Text.see`
    table: pd.DataFrame
    caption: str = ""  # without one, the table is only saved
    columns: Sequence[str] | None = None  # those shown, if the table has them; by default all
    rows: pd.Series | None = None  # marks those shown; by default all
    starred: pd.DataFrame | None = None  # marks cells to show with an asterisk
    aligned: bool = False  # each column holds one quantity, and so takes one number of decimals


@dataclass(frozen=True)
class Picture:
    name: str  # of its file, and for `Text.see`
    figure: Figure
    caption: str


type Block = Text | Table | Picture
type Blocks = Iterator[Block]


@dataclass(frozen=True)
class Section:
    """A subsection that turns out to have nothing to show is left out."""

    title: str
    blocks: Iterable[Block] = ()  # made one at a time, so that only one figure is in memory
    level: Literal[1, 2] = 2
    area: str = ""


def reminder(request: str) -> Text:
    """Mark something for the author to do, which is no part of the chapter."""
    return Text(f"{AUTHOR} {request}]", "author")


def warnings(texts: Iterable[str]) -> Blocks:
    """A warning that names a key, a file or an option is for the author, and not the reader."""
    for text in (f"{text.rstrip('.')}." for text in texts):
        yield (
            reminder(f"check this warning. {text}")
            if _TECHNICAL.search(text)
            else Text(text, "note", lead="Warning:")
        )


def picture(
    plot: Callable[..., Figure], run: Any, caption: str, *more: Any, name: str = ""
) -> Blocks:
    """Give a plot under its function's name, unless it does not apply to the run."""
    try:
        yield Picture(f"{plot.__name__} {name}", plot(run, *more), caption)
    except NotApplicable:
        return


def table(
    build: Callable[..., pd.DataFrame],
    run: Any,
    caption: str = "",
    columns: Sequence[str] | None = None,
) -> Blocks:
    """Give a table under its function's name, unless it does not apply to the run."""
    try:
        yield Table(build.__name__, build(run), caption, columns)
    except NotApplicable:
        return
