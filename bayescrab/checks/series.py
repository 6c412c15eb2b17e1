"""Rows that stand out from the rest of their series. Each warning names its lines."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median
from typing import Any

from bayescrab.spec.wording import lines, listed
from bayescrab.spec.zeros import sample_of

_JUMP = 300  # a gap of this factor between a series' values suggests two units
SPIKE = 8  # a little under the factor of a misplaced decimal mark
_PERCENT_CV = 3.0
FEWEST_ROWS = 5  # from which to judge what is usual in a series


def series_warnings(key: str, rows: Sequence[Any], column: str) -> Iterator[str]:
    """Yield the warnings about a series of catches or indices."""
    yield from out_of_order(key, rows)
    if odd := [row for row in rows if (getattr(row, "cv", None) or 0) > _PERCENT_CV]:
        yield row_warning(key, f"the CV is over {_PERCENT_CV:g} in {{}}; is it a percentage?", odd)
    alike: dict[tuple[Any, ...], list[Any]] = {}
    for row in sorted(rows, key=lambda row: row.year):
        if getattr(row, column):
            alike.setdefault(sample_of(row), []).append(row)
    for own in alike.values():
        if jumps := list(_jumps(key, own, column)):
            yield from jumps
        elif column == "index" or getattr(own[0], "kind", "") == "retained":  # bycatch is erratic
            yield from _spikes(key, own, column)
        if column == "index":
            yield from _precise(key, own)
            if odd := [
                repeated_row(a, b) for a, b in pairwise(own) if (a.index, a.cv) == (b.index, b.cv)
            ]:
                yield row_warning(key, "the index and CV in {} repeat those of the row before", odd)


def row_warning(key: str, text: str, rows: Sequence[Any]) -> str:
    """Write the rows' years in place of {}, and their lines at the end."""
    rows = sorted(rows, key=lambda row: row.year)
    if any(row.confidential for row in rows):  # what is odd about it would bracket its value
        text = (
            "something looks mistyped in {}, where a row is confidential; to see what, run "
            f"`check` with --set {key}.confidential=false"
        )
    years = listed(row.year for row in rows)
    return f"{key}: {text.replace('{}', years)}{lines(row.source for row in rows)}"


def repeated_row(first: Any, second: Any) -> Any:
    """Give the row to warn of. To name a confidential row's copy would be to show it."""
    return first if first.confidential else second


def out_of_order(key: str, rows: Sequence[Any]) -> Iterator[str]:
    """Notice one mistyped year in a table that is otherwise in order."""
    years = [row.year for row in rows]
    breaks = [at for at, (a, b) in enumerate(pairwise(years)) if b < a]
    if len(breaks) != 1 or len(rows) < FEWEST_ROWS:
        return
    for at in (breaks[0] + 1, breaks[0]):
        others = years[:at] + years[at + 1 :]
        # A row at either end was more likely added there than mistyped.
        if 0 < at < len(rows) - 1 and others == sorted(others):
            yield row_warning(
                key, "{} is out of order among the years; is it mistyped?", [rows[at]]
            )
            return


def _jumps(key: str, rows: list[Any], column: str) -> Iterator[str]:
    ranked = sorted(rows, key=lambda row: getattr(row, column))
    for count, (low, high) in enumerate(pairwise(getattr(row, column) for row in ranked), 1):
        if high > _JUMP * low:
            text = (
                f"values in {{}} differ from the rest by a factor of over {_JUMP}; "
                "are they stand-ins, or in another unit?"
            )
            yield row_warning(key, text, min(ranked[:count], ranked[count:], key=len))
            return


def _spikes(key: str, rows: list[Any], column: str) -> Iterator[str]:
    """Notice a value far from both of its neighbours, in a series that otherwise moves slowly."""
    values = [getattr(row, column) for row in rows]
    if len(values) < FEWEST_ROWS or median(max(a / b, b / a) for a, b in pairwise(values)) > 2:
        return
    odd = []
    for at, value in enumerate(values):
        near = values[max(at - 1, 0) : at] + values[at + 1 : at + 2]
        # A fishery can all but close, and reopen, so a catch is doubted only for being large.
        low = column == "index" and value * SPIKE < min(near)
        large = column == "index" or (at > 0 and value > median(values))
        if low or (large and value > SPIKE * max(near)):
            odd.append(rows[at])
    if odd:
        text = (
            f"the {column} in {{}} differs from its neighbours by a factor of over {SPIKE}; "
            "is a decimal mark misplaced?"
        )
        yield row_warning(key, text, odd)


def _precise(key: str, rows: list[Any]) -> Iterator[str]:
    usual = median(row.cv for row in rows)
    if len(rows) >= FEWEST_ROWS and (odd := [row for row in rows if row.cv * SPIKE < usual]):
        text = f"the CV in {{}} is far below the usual {usual:.2g}, so the fit is bound to it"
        yield row_warning(key, text, odd)
