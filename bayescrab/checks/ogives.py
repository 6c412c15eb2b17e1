"""Maturity ogives: the mature share by size that a survey measured."""

from collections.abc import Iterator

from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.data import MaturityRow
from bayescrab.spec.wording import lines, listed


def problems(a: SizeStructured) -> Iterator[str]:
    if a.maturity_ogives is None:
        return
    population = a.population
    if population.maturity_states == 1:
        yield "maturity_ogives: these need population.maturity_states = 2"
    first, last = population.years
    low, high = population.size_breaks[0], population.size_breaks[-1]
    for row in a.maturity_ogives.rows:
        place = row.source or f"maturity_ogives, {row.year}"
        in_years = (first, 1) <= (row.year, row.season) <= (last + 1, 1)
        if not in_years or row.season > a.seasons.count:
            yield f"{place}: found season {row.season} of {row.year}, expected one of the model's"
        if row.fleet not in a.fleets or row.sex not in population.sexes:
            yield f"{place}: found {row.sex} in fleet '{row.fleet}', expected those of the model"
        if not max(row.size_from, low) < min(row.size_to, high):
            yield (
                f"{place}: found sizes {row.size_from:g} to {row.size_to:g}, "
                f"expected a range that overlaps {low:g} to {high:g}"
            )


def warnings(a: SizeStructured) -> Iterator[str]:
    samples: dict[tuple[object, ...], MaturityRow] = {}
    again = [
        r
        for r in (a.maturity_ogives.rows if a.maturity_ogives else ())
        if samples.setdefault((r.year, r.season, r.fleet, r.sex, r.size_from, r.size_to), r)
        is not r
    ]
    if again:
        yield (
            f"maturity_ogives: sizes in {listed(row.year for row in again)} are given twice, and "
            f"both rows are fitted; delete or pool them{lines(row.source for row in again)}"
        )
