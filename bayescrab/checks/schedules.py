"""Tables of known values by size bin, such as weights or a growth matrix."""

from collections.abc import Iterable, Iterator
from itertools import pairwise, product

from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.base import WideRow
from bayescrab.spec.biology import Population
from bayescrab.spec.schedule import ScheduleRow


def schedule_problems(
    a: SizeStructured,
    key: str,
    schedule: list[ScheduleRow],
    sexes: Iterable[str],
    rows: int = 1,
    most: float = 1.0,
) -> Iterator[str]:
    """Expect `rows` rows for each group and year, each with a value up to `most` for each bin."""
    bins = a.population.bins
    for row in schedule:
        if len(row.values) != bins:
            yield f"{row.source or key}: found {len(row.values)} values, expected {bins} size bins"
        elif max(row.values) > most + 1e-6:
            yield f"{row.source or key}: found {max(row.values):g}, expected at most {most:g}"
        yield from heading_problems(a.population, row)
    for sex, maturity in product(sexes, a.population.maturities):
        group = a.population.group(sex, maturity)
        years: dict[int | None, list[ScheduleRow]] = {}
        for row in schedule:
            if row.sex in (sex, "both") and row.maturity in (maturity, "all"):
                years.setdefault(row.year, []).append(row)
        for year, own in (years or {None: []}).items():
            place, when = own and own[-1].source, f" in {year}" if year else ""
            sizes = [row.premolt for row in own if row.premolt is not None]
            if len(own) != rows:
                yield f"{place or key}: found {len(own)} rows for {group}{when}, expected {rows}"
            elif len(set(sizes)) < len(sizes) or 0 < len(sizes) < rows:
                yield f"{place or key}: expected a different premolt in each row for {group}{when}"


def heading_problems(population: Population, row: WideRow) -> Iterator[str]:
    """Check that each heading of a wide table lies in its own bin."""
    for heading, (low, high) in zip(row.bins or [], pairwise(population.size_breaks), strict=False):
        if not low <= heading < high:
            file = row.source.rpartition(", line")[0]
            yield (
                f"{file}: found a column headed {heading:g}, expected a size in {low:g}-{high:g}"
            )
            return
