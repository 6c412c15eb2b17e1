"""The population: its seasons, tables by size, mortality, recruitment and starting numbers."""

from collections.abc import Iterator
from itertools import product

from bayescrab.checks.expected import at_most, exactly, no_circle, once_a_year, one_of, within_years
from bayescrab.checks.schedules import schedule_problems
from bayescrab.spec.assessment import SizeStructured, for_sex
from bayescrab.spec.parameter import Value


def season_problems(a: SizeStructured) -> Iterator[str]:
    seasons = a.seasons
    for row in seasons.m_share:
        place = row.source or "seasons.m_share"
        if len(row.values) != seasons.count:
            yield f"{place}: found {len(row.values)} seasons, expected {seasons.count}"
        elif abs(sum(row.values) - 1) > 1e-5:
            yield f"{place}: found shares of M that sum to {sum(row.values):g}, expected 1"
        elif row.bins and row.bins != list(range(1, seasons.count + 1)):
            yield f"{place.rpartition(', line')[0]}: expected columns headed 1 to {seasons.count}"
        if row.sex != "both" or row.maturity != "all":
            yield f"{place}: shares of M cannot differ by sex or maturity"
    yield from once_a_year("seasons.m_share", seasons.m_share)
    for key in ("growth", "recruitment", "mmb"):
        yield from at_most(f"seasons.{key}", getattr(seasons, key), seasons.count)
    yield from at_most("seasons.pulse", max(seasons.pulse, default=1), seasons.count)


def problems(a: SizeStructured) -> Iterator[str]:
    population, bins = a.population, a.population.bins
    for key in ("weight", "mature", "legal"):
        if schedule := getattr(population, key):
            most = float("inf") if key == "weight" else 1.0
            for row in [row for row in schedule if key == "weight" and not any(row.values)]:
                yield f"{row.source or 'population.weight'}: found only zeros, expected weights"
            yield from schedule_problems(
                a, f"population.{key}", schedule, population.sexes, most=most
            )
    for sex in population.sexes:
        yield from at_most(f"population.last_bin.{sex}", population.last_bin.get(sex), bins)
        if for_sex(a.growth, sex) is None:
            yield f"growth: found nothing for {sex}"
        if (for_sex(a.maturing, sex) is None) == (population.maturity_states == 2):
            yield f"maturing: expected a curve for {sex} if, and only if, maturity_states = 2"
        for maturity in population.maturities if population.allometry else []:
            if len(population.allometries(sex, maturity)) != 1:
                group = population.group(sex, maturity)
                yield f"population.allometry: expected one entry for {group}"


def mortality_problems(a: SizeStructured) -> Iterator[str]:
    population = a.population
    groups = [population.group(*g) for g in product(population.sexes, population.maturities)]
    yield from exactly("mortality", a.mortality, groups)
    links = {g: [m.same_as, m.relative_to, m.changes_with] for g, m in a.mortality.items()}
    for group, mortality in a.mortality.items():
        for target in links[group]:
            yield from one_of(f"mortality.{group}", target, groups)
        for step in mortality.by_size:
            yield from at_most(f"mortality.{group}.by_size", step.from_bin, population.bins)
    yield from no_circle("mortality", links)


def start_problems(a: SizeStructured) -> Iterator[str]:
    population, sizes = a.population, a.recruitment.sizes
    yield from within_years(a, "recruitment.years", a.recruitment.years)
    if sizes.bins is not None:
        yield from exactly("recruitment.sizes.bins", sizes.bins, list(population.sexes))
    most = max([len(sizes.shares or []), *(sizes.bins or {}).values()])
    yield from at_most("recruitment.sizes (bins)", most, population.bins)
    for fleet in a.initial.f:
        yield from one_of("initial.f", fleet, [f for f in a.fleets if a.fishing_events(f)])
    if a.initial.log_numbers is not None:
        yield from exactly("initial.log_numbers", a.initial.log_numbers, population.groups)
        for group, vector in a.initial.log_numbers.items():
            if len(vector) != population.bins:
                key = f"initial.log_numbers.{group}"
                yield f"{key}: found {len(vector)} values, expected {population.bins}"


def maturity_warnings(a: SizeStructured) -> Iterator[str]:
    population = a.population
    if population.mature and not any(any(row.values) for row in population.mature):
        yield "population.mature: is 0 at every size, so there is no MMB"


def female_warnings(a: SizeStructured) -> Iterator[str]:
    if len(a.population.sexes) == 1:
        female = {"recruitment.sex_ratio": not a.recruitment.sex_ratio.fixed}
        for name, fleet in a.fleets.items():
            estimated = fleet.fishing.female_offset.estimated and bool(a.fishing_events(name))
            female[f"fleets.{name}.fishing.female_offset"] = estimated
        yield from (
            f"{key}: is estimated, but the model has no females" for key in female if female[key]
        )


def mortality_warnings(a: SizeStructured) -> Iterator[str]:
    for group, mortality in a.mortality.items():
        if mortality.m and not mortality.relative_to:
            yield from rate_warnings(f"mortality.{group}.m", mortality.m)


def rate_warnings(key: str, m: Value) -> Iterator[str]:
    if m.value > 2:
        yield f"{key}: is {m.value:g} a year; is it a percentage?"
