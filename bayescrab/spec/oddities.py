"""What is legal in a size-structured model but often a mistake. Production models have some."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from statistics import median

from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.counts import count_in, is_one_crab, largest_kg
from bayescrab.spec.data import CatchRow, IndexRow
from bayescrab.spec.domains import NOT_NEGATIVE, POSITIVE, curves, roles
from bayescrab.spec.parameter import Block, Prior, Value
from bayescrab.spec.scalars import scalars

_JUMP = 300  # a gap of this factor between a series' values suggests two units
_PERCENT_CV = 3.0


def oddities(a: SizeStructured) -> list[str]:
    """List the warnings, each as 'key: what is odd'."""
    checks = (_catches, _units, _scales, _copies, _plus_groups, _parameters, _unused)
    return [text for check in checks for text in check(a)]


def _years(years: Iterable[int]) -> str:
    listed = sorted(set(years))
    return ", ".join(map(str, listed[:6])) + f" and {len(listed) - 6} more" * (len(listed) > 6)


def _catches(a: SizeStructured) -> Iterator[str]:
    rows = [row for series in a.catch.values() for row in series.rows if row.catch]
    retained = {
        (r.fleet, r.year, r.season, r.measure, r.sex): r.catch or 0.0
        for r in rows
        if r.kind == "retained"
    }
    known = {(row.fleet, row.year, row.season) for row in rows}
    for name, series in a.catch.items():
        if years := [
            r.year
            for r in series.rows
            if r.kind == "total" and r.catch
            for sex in {r.sex, *a.population.sexes_in(r.sex)}
            if retained.get((r.fleet, r.year, r.season, r.measure, sex), 0) > r.catch
        ]:
            yield f"catch.{name}: total catch is below retained catch in {_years(years)}"
        blank = [r for r in series.fished if not r.effort and r.catch is None]
        if years := [r.year for r in blank if (r.fleet, r.year, r.season) not in known]:
            yield (
                f"catch.{name}: no catch or effort in {_years(years)}, so the fleet fishes then "
                "at an F that no catch informs"
            )


def _units(a: SizeStructured) -> Iterator[str]:
    tables: dict[str, list[tuple[float, CatchRow | IndexRow]]] = {}
    for name, catch in a.catch.items():
        tables[f"catch.{name}"] = [(row.catch or 0.0, row) for row in catch.rows]
    for name, index in a.indices.items():
        tables[f"indices.{name}"] = [(row.index, row) for row in index.rows]
    for key, rows in tables.items():
        if years := [row.year for _, row in rows if row.cv > _PERCENT_CV]:
            yield f"{key}: the CV is over {_PERCENT_CV:g} in {_years(years)}; is it a percentage?"
        for measure in ("biomass", "numbers"):
            ranked = sorted((x, row.year) for x, row in rows if x and row.measure == measure)
            for count, ((low, _), (high, _)) in enumerate(pairwise(ranked), 1):
                if high > _JUMP * low:
                    few = min(ranked[:count], ranked[count:], key=len)
                    yield (
                        f"{key}: values in {_years(year for _, year in few)} differ from the rest "
                        f"by a factor of over {_JUMP}; are they stand-ins, or in another unit?"
                    )
                    break


def _scales(a: SizeStructured) -> Iterator[str]:
    population, units = a.population, a.units
    if population.size_breaks[-1] < 30:
        yield "population.size_breaks: all are under 30; expected millimetres"
    kg = largest_kg(
        [row.values for row in population.weight or []],
        [(entry.a, entry.b) for entry in population.allometry or []],
        population.midpoints[-1],
        units.weight,
    )
    if kg and (count := count_in(units.numbers)) and not is_one_crab(kg / count):
        yield (
            f"units: with weights in {units.weight} and numbers in {units.numbers}, the "
            f"largest crab weighs {kg / count:.3g} kg; is a unit wrong?"
        )
    landed = [
        row.catch
        for series in a.catch.values()
        for row in series.rows
        if row.catch and row.kind == "retained" and row.measure == "biomass"
    ]
    for name, index in a.indices.items():
        q = index.catchability
        seen = [r.index for r in index.rows if r.measure == "biomass" and r.sex != "female"]
        # Only a catchability near 1 makes an index a measure of the stock's weight.
        if landed and seen and isinstance(q, Value) and 0.1 <= q.value <= 3 and _informed(q):
            ratio = median(landed) / median(seen)
            if not 2e-3 < ratio < 20:
                yield (
                    f"indices.{name}: the typical retained catch is {ratio:.2g} times this "
                    "survey's biomass; are they in different units?"
                )


def _informed(value: Value) -> bool:
    if value.prior and value.prior.sigma:
        return value.prior.sigma < 1
    return not value.estimated or (value.bounds is not None and value.bounds[0] >= 0.05)


def _copies(a: SizeStructured) -> Iterator[str]:
    for kind in ("catch", "indices", "compositions"):
        seen: dict[tuple[str, ...], str] = {}
        for name, series in getattr(a, kind).items():
            rows = tuple(row.model_dump_json() for row in series.rows)
            if rows and series.weight and (other := seen.setdefault(rows, name)) != name:
                yield f"{kind}.{name}: has the same rows as {other}, so they count twice"


def _plus_groups(a: SizeStructured) -> Iterator[str]:
    population = a.population
    for name, series in a.compositions.items():
        row = series.rows[0]
        bins = max(
            population.last_bin.get(sex, population.bins) for sex in population.sexes_in(row.sex)
        )
        if len(row.values) < bins:
            yield (
                f"compositions.{name}: has {len(row.values)} of the {bins} size bins, so its last "
                f"stands for all crab from {population.size_breaks[len(row.values) - 1]:g} mm"
            )


def _parameters(a: SizeStructured) -> Iterator[str]:
    first, last = a.population.years
    for scalar in scalars(a):
        value = scalar.owner
        bounds = value.bounds if isinstance(value, Value) and value.fixed else None
        if bounds and not scalar.lower <= scalar.value <= scalar.upper:
            yield f"{scalar.name}: is fixed outside its bounds, [{bounds[0]:g}, {bounds[1]:g}]"
        blocked = value.years if isinstance(value, Block) else []
        if blocked and not any(start <= last + 1 and end >= first for start, end in blocked):
            yield f"{scalar.name}: has none of the model's years, so it changes nothing"
    for key, value, domain in roles(a):
        if domain in (POSITIVE, NOT_NEGATIVE) and _may_be_negative(value):
            yield f"{key}: its bounds and prior allow negative values, which have no meaning"
    for group, mortality in a.mortality.items():
        if mortality.m and not mortality.relative_to and mortality.m.value > 2:
            yield f"mortality.{group}.m: is {mortality.m.value:g} a year; is it a percentage?"
    for key, curve in curves(a):
        fixed = curve.l50 and curve.l95 and not (curve.l50.estimated or curve.l95.estimated)
        if fixed and curve.l50 and curve.l95 and curve.l95.value < curve.l50.value:
            yield f"{key}: l95 is below l50, so the curve falls with size"


def _may_be_negative(value: Value) -> bool:
    if not value.estimated or value.scale == "log" or (value.bounds and value.bounds[0] >= 0):
        return False
    prior = value.prior or Prior()
    if prior.mu is not None and prior.sigma:
        return prior.mu < 3 * prior.sigma
    return prior.dist not in ("LogNormal", "Gamma")


def _unused(a: SizeStructured) -> Iterator[str]:
    """Notice curves and growth that no sex takes, since changing them changes nothing."""
    keys = [f"growth.{sexes}" for sexes in a.growth] + [key for key, _ in curves(a)]
    for key in keys:
        table, _, sexes = key.rpartition(".")
        takers = [
            s for s in a.population.sexes_in(sexes) if s == sexes or f"{table}.{s}" not in keys
        ]
        if not takers:
            yield f"{key}: applies to no sex of this model"
