"""Checks that span the parts of an assessment. The engine relies on them for its indexing."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import product

from bayescrab.spec import limits
from bayescrab.spec.advice_checks import advice_problems
from bayescrab.spec.assessment import Assessment, SizeStructured, for_sex
from bayescrab.spec.base import Row, Section, years_in
from bayescrab.spec.data_checks import data_problems
from bayescrab.spec.domains import domain_problems
from bayescrab.spec.fleet import Curve
from bayescrab.spec.parameter import Block, Deviations, Parameter, Walk
from bayescrab.spec.scalars import scalars
from bayescrab.spec.schedule import ScheduleRow


def problems(assessment: Assessment) -> list[str]:
    """List what is wrong, each as 'place: found ..., expected ...'."""
    if found := list(_beyond_limits(assessment)):
        return found
    if isinstance(assessment, SizeStructured):
        for check in (_seasons, _biology, _mortality, _start, _fleets, data_problems, _advice):
            found += check(assessment)
        found += domain_problems(assessment)
    return (found or list(advice_problems(assessment))) + list(_parameters(assessment))


def _beyond_limits(a: Assessment) -> Iterator[str]:
    sizes = {"years of time blocks and walks": (_varying_years(a), 20 * limits.PARAMETERS)}
    if population := getattr(a, "population", None):
        sizes["population.years"] = population.years[1] - population.years[0] + 1, limits.YEARS
    for key in ("catch", "indices", "compositions"):
        sizes[key] = len(getattr(a, key, ())), limits.SERIES
    if isinstance(a, SizeStructured):
        bins, fleets, seasons = a.population.bins, len(a.fleets), a.seasons.count
        cells = len(a.years) * seasons * len(a.population.groups) * bins * max(bins, fleets)
        sizes |= {
            "size bins": (bins, limits.BINS),
            "seasons": (seasons, limits.SEASONS),
            "fleets": (fleets, limits.FLEETS),
            "years x seasons x groups x bins x (bins or fleets)": (cells, limits.ARRAY),
        }
    for key, (found, most) in sizes.items():
        if found > most:
            yield f"{key}: found {found:,}, over the limit of {most:,}"


def _varying_years(node: object) -> int:
    own = node.years if isinstance(node, Block | Walk) else []
    if isinstance(node, Row) or not isinstance(node, Section | dict | list):
        return 0
    parts = node if isinstance(node, list) else dict(node).values()
    return sum(last - first + 1 for first, last in own) + sum(map(_varying_years, parts))


def _one_of(key: str, found: str | None, names: Iterable[str]) -> Iterator[str]:
    if found is not None and found not in names:
        yield f"{key}: found '{found}', expected one of {', '.join(names)}"


def _exactly(key: str, found: Iterable[str], expected: list[str]) -> Iterator[str]:
    if sorted(found) != sorted(expected):
        yield f"{key}: found {', '.join(found) or 'nothing'}, expected {', '.join(expected)}"


def _at_most(key: str, found: int | None, most: int) -> Iterator[str]:
    if found is not None and found > most:
        yield f"{key}: found {found}, expected at most {most}"


def _no_circle(key: str, links: dict[str, list[str | None]]) -> Iterator[str]:
    left = dict(links)
    while done := [name for name, targets in left.items() if not left.keys() & set(targets)]:
        left = {name: targets for name, targets in left.items() if name not in done}
    if left:
        yield f"{key}: {', '.join(left)} refer to each other in a circle"


def _schedule(
    a: SizeStructured,
    key: str,
    schedule: list[ScheduleRow],
    sexes: Iterable[str],
    rows: int = 1,
    most: float = 1.0,
) -> Iterator[str]:
    bins = a.population.bins
    for row in schedule:
        if len(row.values) != bins:
            yield f"{row.source or key}: found {len(row.values)} values, expected {bins} size bins"
        elif max(row.values) > most + 1e-6:
            yield f"{row.source or key}: found {max(row.values):g}, expected at most {most:g}"
        yield from a.population.heading_problems(row)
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


def _seasons(a: SizeStructured) -> Iterator[str]:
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
    counts = Counter(row.year for row in seasons.m_share)
    for year, row in {row.year: row for row in seasons.m_share if counts[row.year] > 1}.items():
        place = row.source or "seasons.m_share"
        yield f"{place}: found {year or 'a row with no year'} again, expected one row a year"
    for key in ("growth", "recruitment", "mmb"):
        yield from _at_most(f"seasons.{key}", getattr(seasons, key), seasons.count)
    yield from _at_most("seasons.pulse", max(seasons.pulse, default=1), seasons.count)


def _curve(a: SizeStructured, key: str, curve: Curve, sex: str) -> Iterator[str]:
    yield from _at_most(f"{key}.one_at_bin", curve.one_at_bin, a.population.bins)
    yield from _at_most(f"{key}.values (their number)", len(curve.values or []), a.population.bins)
    if curve.first_bin:
        last = curve.first_bin + len(curve.values or []) - 1
        yield from _at_most(f"{key}.values (the last one's bin)", last, a.population.bins)
    if curve.form.endswith("by_bin") and not curve.values:
        yield f"{key}.values: found none, expected at least one"
    if curve.table:
        yield from _schedule(
            a, f"{key}.table", curve.table, a.population.sexes if sex == "both" else [sex]
        )


def _biology(a: SizeStructured) -> Iterator[str]:
    population, bins = a.population, a.population.bins
    for key in ("weight", "mature", "legal"):
        if schedule := getattr(population, key):
            most = float("inf") if key == "weight" else 1.0
            for row in [row for row in schedule if key == "weight" and not any(row.values)]:
                yield f"{row.source or 'population.weight'}: found only zeros, expected weights"
            yield from _schedule(a, f"population.{key}", schedule, population.sexes, most=most)
    for sex in population.sexes:
        yield from _at_most(f"population.last_bin.{sex}", population.last_bin.get(sex), bins)
        if for_sex(a.growth, sex) is None:
            yield f"growth: found nothing for {sex}"
        if (for_sex(a.maturing, sex) is None) == (population.maturity_states == 2):
            yield f"maturing: expected a curve for {sex} if, and only if, maturity_states = 2"
        for maturity in population.maturities if population.allometry else []:
            if len(population.allometries(sex, maturity)) != 1:
                group = population.group(sex, maturity)
                yield f"population.allometry: expected one entry for {group}"
    for sexes, growth in a.growth.items():
        if growth.matrix:
            covered = population.sexes if sexes == "both" else [sexes]
            yield from _schedule(a, f"growth.{sexes}.matrix", growth.matrix, covered, rows=bins)
            for row in growth.matrix:
                if sum(row.values) and abs(sum(row.values) - 1) > 0.02:
                    place = row.source or f"growth.{sexes}.matrix"
                    total = sum(row.values)
                    yield f"{place}: found a growth row that sums to {total:g}, expected 1"
        if growth.increments is not None and len(growth.increments) != bins:
            yield f"growth.{sexes}.increments: found {len(growth.increments)}, expected {bins}"
    for key, curves in (("molting", a.molting), ("maturing", a.maturing)):
        for sexes, curve in curves.items():
            yield from _curve(a, f"{key}.{sexes}", curve, sexes)
            if curve.same_as:
                yield f"{key}.{sexes}: 'same_as' is for fleets; use '{key}.both' to share a curve"


def _mortality(a: SizeStructured) -> Iterator[str]:
    population = a.population
    groups = [population.group(*g) for g in product(population.sexes, population.maturities)]
    yield from _exactly("mortality", a.mortality, groups)
    links = {g: [m.same_as, m.relative_to, m.changes_with] for g, m in a.mortality.items()}
    for group, mortality in a.mortality.items():
        for target in links[group]:
            yield from _one_of(f"mortality.{group}", target, groups)
        for step in mortality.by_size:
            yield from _at_most(f"mortality.{group}.by_size", step.from_bin, population.bins)
    yield from _no_circle("mortality", links)


def _start(a: SizeStructured) -> Iterator[str]:
    population, sizes = a.population, a.recruitment.sizes
    yield from _span(a, "recruitment.years", a.recruitment.years)
    if sizes.bins is not None:
        yield from _exactly("recruitment.sizes.bins", sizes.bins, list(population.sexes))
    most = max([len(sizes.shares or []), *(sizes.bins or {}).values()])
    yield from _at_most("recruitment.sizes (bins)", most, population.bins)
    for fleet in a.initial.f:
        yield from _one_of("initial.f", fleet, [f for f in a.fleets if a.fishing_events(f)])
    if a.initial.log_numbers is not None:
        yield from _exactly("initial.log_numbers", a.initial.log_numbers, population.groups)
        for group, vector in a.initial.log_numbers.items():
            if len(vector) != population.bins:
                key = f"initial.log_numbers.{group}"
                yield f"{key}: found {len(vector)} values, expected {population.bins}"


def _fleets(a: SizeStructured) -> Iterator[str]:
    for name, fleet in a.fleets.items():
        yield from _one_of(f"fleets.{name}.within", fleet.within, a.fleets)
        for sex in a.population.sexes:
            if for_sex(fleet.selectivity, sex) is None:
                yield f"fleets.{name}.selectivity: found nothing for {sex}"
        for role in ("selectivity", "retention"):
            for sexes, curve in getattr(fleet, role).items():
                yield from _curve(a, f"fleets.{name}.{role}.{sexes}", curve, sexes)
                yield from _one_of(f"fleets.{name}.{role}.{sexes}.same_as", curve.same_as, a.fleets)
    yield from _no_circle("fleets (within)", {n: [f.within] for n, f in a.fleets.items()})
    for role, sex in product(("selectivity", "retention"), a.population.sexes):
        curves = {name: for_sex(getattr(fleet, role), sex) for name, fleet in a.fleets.items()}
        yield from _no_circle(f"fleets ({role})", {n: [c and c.same_as] for n, c in curves.items()})


def _span(a: SizeStructured, key: str, span: tuple[int, int] | None) -> Iterator[str]:
    first, last = a.population.years
    if span and not first <= span[0] <= span[1] <= last:
        yield f"{key}: found {span[0]} to {span[1]}, expected years from {first} to {last}"


def _advice(a: SizeStructured) -> Iterator[str]:
    advice = a.advice
    for key in ("reference_years", "f_years", "m_years", "season_years", "selectivity_years"):
        yield from _span(a, f"advice.{key}", getattr(advice, key))
    if advice.growth_year:
        yield from _span(a, "advice.growth_year", (advice.growth_year, advice.growth_year))
    for fleet in advice.directed:
        yield from _one_of("advice.directed", fleet, a.fleets)
    if not any(a.fishing_events(fleet) for fleet in advice.directed):
        yield "advice.directed: expected at least one fleet that has catch rows"


def _parameters(a: Assessment) -> Iterator[str]:
    listed = scalars(a)
    labels: dict[str, set[str | None]] = {}
    for scalar in listed:
        labels.setdefault(scalar.group, set()).add(scalar.label)
    for scalar in {id(scalar.owner): scalar for scalar in listed}.values():
        owner = scalar.owner
        by_label = isinstance(owner, Deviations) and owner.value
        if isinstance(by_label, dict) and (unknown := by_label.keys() - labels[scalar.group]):
            stray = ", ".join(sorted(unknown))
            yield f"{scalar.group}.value: found {stray}, which have no deviation"
        if isinstance(owner, Parameter):
            years = [year for block in owner.blocks for year in years_in(*block.years)]
            if len(set(years)) < len(years):
                yield f"{scalar.name}.blocks: found overlapping years, expected each in one block"
        if isinstance(owner, Walk) and len(labels[scalar.group]) < len(owner.labels):
            yield f"{scalar.group}.years: found overlapping years, expected each once"
    if (count := sum(scalar.estimated for scalar in listed)) > limits.PARAMETERS:
        yield f"estimated parameters: found {count:,}, over the limit of {limits.PARAMETERS:,}"
    if not count:
        yield "found no estimated parameter, expected at least one with bounds or a prior"
