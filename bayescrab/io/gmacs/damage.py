"""Where a file that could not be read first went wrong.

Line breaks mean nothing to GMACS, so a lost number can go unnoticed for pages. But people put each
row or setting on a line of its own, and the first that does not fill its line shows the damage.
"""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

_BACK_IN_STEP = 3  # after this many changes of width that all fit, an odd line was only odd


class Item(NamedTuple):
    """Words that were read together, and that normally fill a line."""

    start: int
    width: int
    what: str


def first_misfit(items: list[Item], lines: list[int]) -> tuple[int, str] | None:
    """Give the position from which reading was out of step, and what is wrong there.

    `lines` holds each word's line number.
    """
    misfit, changes, above = None, 0, Item(0, 0, "")
    for item in (item for item in items if item.start < len(lines)):
        widths = _widths(item, lines)
        in_table = above.width == item.width and _widths(above, lines) == [above.width]
        if not (widths == [item.width] if in_table else _fits(item, widths)):
            misfit, changes = misfit or _describe(item, widths, in_table), 0
        elif item.width != above.width and (changes := changes + 1) >= _BACK_IN_STEP:
            misfit = None
        above = item
    return misfit


def _widths(item: Item, lines: list[int]) -> list[int]:
    """Count the words on each line that an item touches."""
    widths, at = [], item.start
    while at < min(item.start + item.width, len(lines)):
        line = line_of(at, lines)
        widths.append(len(line))
        at = line.stop
    return widths


def _fits(item: Item, widths: list[int]) -> bool:
    if set(widths) <= {1}:  # a list written downwards
        return True
    # A long row may be wrapped; but a short one may have taken the lone number below it.
    return sum(widths) == item.width and min(widths) > 1 and len(set(widths[:-1])) <= 1


def _describe(item: Item, widths: list[int], in_table: bool) -> tuple[int, str]:
    skipped, expected = 0, item.width
    if widths[:2] == [1, 1] and not in_table:
        skipped, expected = next(n for n, width in enumerate(widths) if width > 1), 1
    found = widths[skipped]
    values = "1 value" if found == 1 else f"{found} values"
    return item.start + skipped, f"found {values} on the line, expected {expected}: {item.what}"


def run_before(position: int, lines: list[int]) -> int:
    """Give the first of the equally wide lines above a word's. Among them a lost one is unseen."""
    start = line_of(position, lines).start
    width = len(line_of(start - 1, lines)) if start else 0
    while start and len(line_of(start - 1, lines)) == width:
        start -= width
    return lines[start]


def line_of(position: int, lines: list[int]) -> range:
    """Give the positions of the words that share a line with this one."""
    line = lines[position]
    return range(bisect_left(lines, line), bisect_right(lines, line))
