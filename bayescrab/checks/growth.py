"""Growth, and the tags and molt increments that it is fitted to."""

from collections.abc import Iterator

from bayescrab.checks.schedules import schedule_problems
from bayescrab.spec.assessment import SizeStructured, for_sex
from bayescrab.spec.parameter import Parameter
from bayescrab.spec.schedule import rows_in_force


def problems(a: SizeStructured) -> Iterator[str]:
    population, bins = a.population, a.population.bins
    for sexes, growth in a.growth.items():
        if growth.matrix:
            covered = population.sexes if sexes == "both" else [sexes]
            yield from schedule_problems(
                a, f"growth.{sexes}.matrix", growth.matrix, covered, rows=bins
            )
            for row in growth.matrix:
                if sum(row.values) and abs(sum(row.values) - 1) > 0.02:
                    place = row.source or f"growth.{sexes}.matrix"
                    total = sum(row.values)
                    yield f"{place}: found a growth row that sums to {total:g}, expected 1"
        if growth.increments is not None and len(growth.increments) != bins:
            yield f"growth.{sexes}.increments: found {len(growth.increments)}, expected {bins}"


def spread_problems(a: SizeStructured) -> Iterator[str]:
    males = a.growth.get("male")
    for sex, growth in a.growth.items():
        if growth.spread == "male" and not (males and isinstance(males.spread, Parameter)):
            yield f"growth.{sex}.spread: found 'male', expected growth.male.spread to have a value"


def data_problems(a: SizeStructured) -> Iterator[str]:
    population = a.population
    low, high = population.size_breaks[0], population.size_breaks[-1]
    for tag in a.tags.rows if a.tags else []:
        place = tag.source or "tags"
        if not low <= tag.release_size <= tag.recapture_size < high:
            yield (
                f"{place}: found sizes {tag.release_size:g} and {tag.recapture_size:g}, "
                f"expected release and then recapture from {low:g} to under {high:g}"
            )
        if tag.fleet not in a.fleets or tag.sex not in population.sexes:
            yield f"{place}: found {tag.sex} in fleet '{tag.fleet}', expected those of the model"
        if not population.years[0] <= tag.year <= population.years[1] + 1:
            yield f"{place}: found year {tag.year}, expected one of the model's"
    for row in a.increments.rows if a.increments else []:
        place = row.source or "increments"
        growth = for_sex(a.growth, row.sex) if row.sex in population.sexes else None
        if growth is None or growth.increment in (None, "by_bin"):
            yield f"{place}: increments need linear, power or two_point growth for {row.sex}"
        if a.increments and a.increments.likelihood == "lognormal" and row.cv is None:
            yield f"{place}: found no cv, which the lognormal likelihood needs"


def warnings(a: SizeStructured) -> Iterator[str]:
    for sexes, growth in a.growth.items():
        rows = rows_in_force(
            growth.matrix or [], a.years[-1], "female" if sexes == "female" else "male"
        )
        smaller = sum(sum(row.values[:at]) for at, row in enumerate(rows))
        if smaller > sum(sum(row.values[at + 1 :]) for at, row in enumerate(rows)):
            yield f"growth.{sexes}.matrix: shrinks crab; expected a row for each premolt size"
