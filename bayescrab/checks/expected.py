"""Expectations that many subjects share, each worded once."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from bayescrab.spec.assessment import SizeStructured


def one_of(key: str, found: str | None, names: Iterable[str]) -> Iterator[str]:
    if found is not None and found not in names:
        yield f"{key}: found '{found}', expected one of {', '.join(names)}"


def exactly(key: str, found: Iterable[str], expected: list[str]) -> Iterator[str]:
    if sorted(found) != sorted(expected):
        yield f"{key}: found {', '.join(found) or 'nothing'}, expected {', '.join(expected)}"


def at_most(key: str, found: int | None, most: int) -> Iterator[str]:
    if found is not None and found > most:
        yield f"{key}: found {found}, expected at most {most}"


def no_circle(key: str, links: dict[str, list[str | None]]) -> Iterator[str]:
    left = dict(links)
    while done := [name for name, targets in left.items() if not left.keys() & set(targets)]:
        left = {name: targets for name, targets in left.items() if name not in done}
    if left:
        yield f"{key}: {', '.join(left)} refer to each other in a circle"


def within_years(a: SizeStructured, key: str, span: tuple[int, int] | None) -> Iterator[str]:
    first, last = a.population.years
    if span and not first <= span[0] <= span[1] <= last:
        yield f"{key}: found {span[0]} to {span[1]}, expected years from {first} to {last}"


def once_a_year(key: str, rows: Sequence[Any]) -> Iterator[str]:
    counts = Counter(row.year for row in rows)
    for year, row in {row.year: row for row in rows if counts[row.year] > 1}.items():
        which = year or "a row with no year"
        yield f"{row.source or key}: found {which} again, expected one row a year"


def first_few(years: list[int]) -> str:
    return ", ".join(map(str, years[:8])) + ("..." if len(years) > 8 else "")
