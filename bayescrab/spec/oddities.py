"""What is legal in a model but often a mistake. Production models have some."""

import math
from collections.abc import Iterator
from statistics import median

from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.counts import count_in, is_one_crab, largest_kg
from bayescrab.spec.covariate_checks import covariate_cautions
from bayescrab.spec.data import Catch, Composition, Index, MaturityRow
from bayescrab.spec.domains import NOT_NEGATIVE, POSITIVE, curves, roles
from bayescrab.spec.history import measures_biomass
from bayescrab.spec.parameter import Block, Prior, Value, Walk
from bayescrab.spec.scalars import Scalar, scalars
from bayescrab.spec.schedule import rows_in_force
from bayescrab.spec.simple import RandomWalk, Simple
from bayescrab.spec.slips import simple_slips, slips
from bayescrab.spec.unfitted_catch import unfitted_catches
from bayescrab.spec.wording import lines, listed
from bayescrab.spec.year_ends import stopping_early

_LARGEST_BUFFER = 0.6  # above this, it may be GMACS's figure, which is the share kept


def oddities(a: SizeStructured) -> list[str]:
    """List the warnings, each as 'key: what is odd'."""
    parameters = scalars(a)
    return [
        *stopping_early(a),
        *slips(a),
        *covariate_cautions(a),
        *_scales(a),
        *_plus_groups(a),
        *_parameters(a, parameters),
        *_priors(parameters),
        *_unused(a),
        *_unchanging(a),
        *_repeated_ogives(a),
        *_unobserved(a, parameters),
        *_biology(a),
        *_landings(a),
        *_buffer(a),
        *unfitted_catches(a),
    ]


def simple_oddities(a: Simple) -> list[str]:
    """List the warnings of a random walk or an average catch."""
    rates = _rate("m", a.m) if isinstance(a, RandomWalk) else ()
    return [*stopping_early(a), *simple_slips(a), *rates, *_priors(scalars(a))]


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
        if landed and seen and isinstance(q, Value) and measures_biomass(q):
            ratio = median(landed) / median(seen)
            if not 2e-3 < ratio < 20:
                yield (
                    f"indices.{name}: the typical retained catch is {ratio:.2g} times this "
                    "survey's biomass; are they in different units?"
                )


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


def _parameters(a: SizeStructured, parameters: list[Scalar]) -> Iterator[str]:
    first, last = a.population.years
    for scalar in parameters:
        value = scalar.owner
        bounds = value.bounds if isinstance(value, Value) and value.fixed else None
        if bounds and not scalar.lower <= scalar.value <= scalar.upper:
            yield f"{scalar.name}: is fixed outside its bounds, [{bounds[0]:g}, {bounds[1]:g}]"
        blocked = value.years if isinstance(value, Block | Walk) else []
        if blocked and not any(start <= last + 1 and end >= first for start, end in blocked):
            name = scalar.group if isinstance(value, Walk) else scalar.name
            yield f"{name}: has none of the model's years, so it changes nothing"
    for key, value, domain in roles(a):
        if domain in (POSITIVE, NOT_NEGATIVE) and _may_be_negative(value):
            yield f"{key}: its bounds and prior allow negative values, which have no meaning"
    for group, mortality in a.mortality.items():
        if mortality.m and not mortality.relative_to:
            yield from _rate(f"mortality.{group}.m", mortality.m)
    for key, curve in curves(a):
        fixed = curve.l50 and curve.l95 and not (curve.l50.estimated or curve.l95.estimated)
        if fixed and curve.l50 and curve.l95 and curve.l95.value < curve.l50.value:
            yield f"{key}: l95 is below l50, so the curve falls with size"


def _rate(key: str, m: Value) -> Iterator[str]:
    if m.value > 2:
        yield f"{key}: is {m.value:g} a year; is it a percentage?"


def _priors(parameters: list[Scalar]) -> Iterator[str]:
    """Notice a prior that its bounds cut off, as a new prior under old bounds may be."""
    for scalar in parameters:
        value, prior = scalar.owner, scalar.prior
        centre = prior.mu if prior.median is None else prior.median
        if not (scalar.estimated and isinstance(value, Value) and value.bounds):
            continue
        if centre is None or not isinstance(prior.sigma, float):
            continue
        lower, upper = value.bounds
        if prior.median is None:
            low, high = centre - prior.sigma, centre + prior.sigma
        else:
            factor = math.exp(min(prior.sigma, 100))
            low, high = centre / factor, centre * factor
        if high < lower or low > upper:
            yield (
                f"{scalar.name}: its prior is centred on {centre:g}, well outside its bounds, "
                f"[{lower:g}, {upper:g}]"
            )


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


def _unchanging(a: SizeStructured) -> Iterator[str]:
    vectors = {f"initial.log_numbers.{k}": x for k, x in (a.initial.log_numbers or {}).items()}
    vectors["recruitment.sizes.shares"] = a.recruitment.sizes.shares or []
    for key, vector in vectors.items():
        if any(x.blocks or x.walk or x.effects for x in vector):
            yield f"{key}: cannot change over time, so its blocks, walks and effects do nothing"


def _repeated_ogives(a: SizeStructured) -> Iterator[str]:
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


def _unobserved(a: SizeStructured, parameters: list[Scalar]) -> Iterator[str]:
    """Notice a fleet whose data were all removed, and whose parameters were left behind."""
    tables: list[Catch | Index | Composition]
    tables = [*a.catch.values(), *a.indices.values(), *a.compositions.values()]
    used: set[str | None] = {row.fleet for series in tables for row in series.rows}
    used |= {row.fleet for row in a.tags.rows} if a.tags else set()
    for fleet in a.fleets.values():
        own = [*fleet.selectivity.values(), *fleet.retention.values()]
        used |= {fleet.within, *(curve.same_as for curve in own)}
    for name in (name for name in a.fleets if name not in used):
        if any(s.estimated and s.group.startswith(f"fleets.{name}.") for s in parameters):
            yield f"fleets.{name}: has estimated parameters but no data; remove the fleet too"


def _buffer(a: SizeStructured) -> Iterator[str]:
    if (buffer := a.advice.buffer) > _LARGEST_BUFFER:
        yield (
            f"advice.buffer: {buffer:g} is the share of the OFL that is removed, "
            f"so the ABC is {1 - buffer:.0%} of it"
        )


def _biology(a: SizeStructured) -> Iterator[str]:
    population = a.population
    if population.mature and not any(any(row.values) for row in population.mature):
        yield "population.mature: is 0 at every size, so there is no MMB"
    for sexes, growth in a.growth.items():
        rows = rows_in_force(
            growth.matrix or [], a.years[-1], "female" if sexes == "female" else "male"
        )
        smaller = sum(sum(row.values[:at]) for at, row in enumerate(rows))
        if smaller > sum(sum(row.values[at + 1 :]) for at, row in enumerate(rows)):
            yield f"growth.{sexes}.matrix: shrinks crab; expected a row for each premolt size"
    if len(population.sexes) == 1:
        female = {"recruitment.sex_ratio": not a.recruitment.sex_ratio.fixed}
        for name, fleet in a.fleets.items():
            estimated = fleet.fishing.female_offset.estimated and bool(a.fishing_events(name))
            female[f"fleets.{name}.fishing.female_offset"] = estimated
        yield from (
            f"{key}: is estimated, but the model has no females" for key in female if female[key]
        )


def _landings(a: SizeStructured) -> Iterator[str]:
    advice, largest = a.advice, a.population.size_breaks[-1]
    landing = {r.fleet for s in a.catch.values() for r in s.fished if r.kind == "retained"}
    if landing and not landing & set(advice.directed):
        yield f"advice.directed: has none of the fleets that land crab ({listed(sorted(landing))})"
    for name in sorted(landing):
        for sexes, curve in a.fleets[name].retention.items():
            if (l50 := curve.l50) and not l50.estimated and not l50.blocks and l50.value > largest:
                yield f"fleets.{name}.retention.{sexes}.l50: is above every size, so few are kept"
