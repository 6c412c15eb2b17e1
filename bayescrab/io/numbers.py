"""Numbers and crab years as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from bayescrab.errors import InputError

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_CRAB_YEAR = re.compile(r"(\d{4}) ?[/\-\u2013] ?(\d{4}|\d\d)", re.ASCII)
_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d?\d?([{other} '])\d\d\d(\1\d\d\d)*([{mark}]\d*)?", re.ASCII)
    for mark, other in _OTHER.items()
}


class Typed(NamedTuple):
    """A cell whose text should be a number."""

    text: str
    column: str
    source: str


def plain_number(text: str) -> int | float | None:
    """Read a number with a decimal point. Python's own would also take 1_000, nan and inf."""
    text = _ascii(text)
    if len(text) > 100 or not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
        return None
    return int(text) if len(text) < 19 and text.lstrip("+-").isdigit() else float(text)


def number(text: str, mark: str) -> int | float | None:
    """Read a number that has `mark` as its decimal mark, and perhaps thousands or a % sign."""
    text = _ascii(text)
    if text.endswith("%"):
        share = number(text[:-1].rstrip(), mark) if text.count("%") == 1 else None
        return None if share is None else float(Decimal(str(share)) / 100)
    if grouped := _GROUPED[mark].fullmatch(text):
        text = text.replace(grouped[1], "")
    return None if _OTHER[mark] in text else plain_number(text.replace(mark, "."))


def crab_year(text: str) -> int | None:
    """Read 2019/20 as 2019, the year in which that crab year starts."""
    if (years := _CRAB_YEAR.fullmatch(_ascii(text))) and str(int(years[1]) + 1).endswith(years[2]):
        return int(years[1])
    return None


def decimal_mark(cells: Iterable[Typed], comma_separated: bool) -> str:
    """Find a table's decimal mark from the cells that allow only one; never guess at 1,234."""
    proof: dict[str, Typed] = {}
    unclear: list[Typed] = []
    ungrouped: dict[str, Typed] = {}
    for cell in cells:
        point, comma = number(cell.text, "."), number(cell.text, ",")
        if (point is None) != (comma is None):
            proof.setdefault("." if comma is None else ",", cell)
        elif point != comma:
            unclear.append(cell)
        if re.match(r"\d{4}", cell.text):
            ungrouped.setdefault(cell.column, cell)
    if len(proof) == 2:
        (_, first), (mark, second) = proof.items()
        raise InputError(
            f"{second.source}: found '{second.text}' with a decimal {_NAMES[mark]}, but "
            f"'{first.text}' ({first.source}) has a {_NAMES[_OTHER[mark]]}; expected one style"
        )
    mark = next(iter(proof), ".")
    for cell in unclear:
        if mark in cell.text:
            clear = bool(proof) or comma_separated
        else:  # a thousands mark, unless the same column writes its thousands without one
            clear = bool(proof) and cell.column not in ungrouped
        if not clear:
            decimal, whole = cell.text.replace(",", "."), re.sub("[.,]", "", cell.text)
            raise InputError(
                f"{cell.source}: found '{cell.text}' as {cell.column}, which could be {decimal} or "
                f"{whole}; expected {whole}, or a fourth decimal place"
            )
    return mark


def _ascii(text: str) -> str:
    """Undo full-width digits and typeset signs, but not superscripts: 10 cubed is not 103."""
    if text.isascii():
        return text
    plain = (unicodedata.normalize("NFKC", c) if "\uff01" <= c <= "\uff5e" else c for c in text)
    return "".join(plain).replace("\u2212", "-").replace("\u2019", "'")
