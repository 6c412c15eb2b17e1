"""Signs that a unit is wrong: of sizes, of weights, or of catches against surveys."""

from collections.abc import Iterator
from statistics import median

from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.counts import count_in, is_one_crab, largest_kg
from bayescrab.spec.parameter import Value


def warnings(a: SizeStructured) -> Iterator[str]:
    population, units = a.population, a.units
    if population.size_breaks[-1] < 30:
        yield "population.size_breaks: all are under 30; expected millimetres"
    kg = largest_crab_kg(a)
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


def largest_crab_kg(a: SizeStructured) -> float:
    """Give the weight of one unit of numbers of the largest crab."""
    population = a.population
    weights = [row.values for row in population.weight or []]
    allometries = [(entry.a, entry.b) for entry in population.allometry or []]
    return largest_kg(weights, allometries, population.midpoints[-1], a.units.weight)


def measures_biomass(q: Value) -> bool:
    """Say whether a catchability is held near 1, which makes its index a measure of the stock."""
    if q.prior and q.prior.sigma and q.estimated:
        held = q.prior.sigma < 1
    else:
        held = not q.estimated or (q.bounds is not None and q.bounds[0] >= 0.05)
    return held and 0.1 <= q.value <= 3
