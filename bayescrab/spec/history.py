"""Past specifications against the model's own data, which show a figure typed in another unit."""

import math
from collections import Counter
from collections.abc import Iterator
from statistics import median

from bayescrab.spec.advice import Specification
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import TONNES
from bayescrab.spec.confidential import marked_rows
from bayescrab.spec.counts import largest_kg
from bayescrab.spec.parameter import Value
from bayescrab.spec.simple import RandomWalk, Simple

# Units differ 454-fold or more, but for thousand lb and t. Real figures differ by less than this.
_FAR = 100.0
_POUNDS_PER_KG = TONNES["t"] / TONNES["thousand lb"]
_ABOVE_SURVEYS = 20.0  # no real figure is this many times the largest survey's biomass


def recorded_catch(a: Assessment, landed: bool = False) -> dict[int, float]:
    """Give by year the least weight that the data show to have been killed, or `landed`."""
    total = Counter[int]()
    if isinstance(a, Areas):
        for area in a.areas.values():
            total.update({y: _factor(a, area) * x for y, x in recorded_catch(area, landed).items()})
    elif isinstance(a, SizeStructured):
        landings = {
            (row.year, row.fleet, row.season, row.sex): row.catch or 0.0
            for series in a.catch.values()
            for row in series.rows
            if (row.kind, row.measure) == ("retained", "biomass")
        }
        for (year, *_), catch in landings.items():
            total.update({year: catch})
    elif isinstance(a, RandomWalk) and not landed:
        for series in a.catch.values():
            total.update({row.year: row.catch for row in series.rows})
    elif isinstance(a, Simple):
        for term in a.average_catch.values():
            share = float(term.retained) if landed else min(term.multiplier, 1)
            total.update({row.year: share * row.catch for row in term.rows})
    return dict(total)


def history_problems(a: Assessment) -> Iterator[str]:
    """Yield a message for the first figure of each history that cannot be in its model's unit."""
    if isinstance(a, Areas):
        for name, area in a.areas.items():
            yield from (f"areas.{name}.{text}" for text in history_problems(area))
    if not a.advice.history:
        return
    unit, scales = a.units.weight, _Scales(a)
    for row in a.advice.history:
        for key, other, what in scales.contradictions(row):
            where = f" ({row.source})" if row.source else ""
            found = f"{getattr(row, key):g} in {row.year}, where {what} is {other:,.6g} {unit}"
            if marked_rows(a):
                found = f"in {row.year} out of scale with {what} (the figures may be confidential)"
            yield (
                f"advice.history{where}: found {key} {found}; "
                f"expected every figure in the model's unit, {unit}"
            )
            return


class _Scales:
    """The sizes of a model's catches and biomass, in its weight unit."""

    def __init__(self, a: Assessment) -> None:
        self.killed, self.landed = recorded_catch(a), recorded_catch(a, landed=True)
        self.largest_catch, self.surveys = _largest_catch(a), _surveyed_biomass(a)

    def contradictions(self, row: Specification) -> Iterator[tuple[str, float, str]]:
        """Yield each key that is out of scale, with the figure that shows it and that's name."""
        killed, landed = self.killed.get(row.year, 0.0), self.landed.get(row.year, 0.0)
        caught = max(killed, row.total_catch or 0.0, row.retained_catch or 0.0)
        if row.retained_catch and landed:
            ratio = max(row.retained_catch / landed, landed / row.retained_catch)
            if ratio > _FAR or math.isclose(ratio, _POUNDS_PER_KG, rel_tol=0.01):
                yield "retained_catch", landed, "that season's retained catch in the model's data"
        floors = dict.fromkeys(("total_catch", "ofl", "abc"), (caught, "that season's catch"))
        floors["tac"] = (row.retained_catch or landed, "that season's retained catch")
        if self.surveys:
            floors["msst"] = (median(self.surveys), "the typical survey's biomass")
            floors["mmb"] = (3 * min(self.surveys), "three times the least survey's biomass")
        else:
            floors |= dict.fromkeys(("msst", "mmb"), (self.largest_catch, "the largest catch"))
        for key in ("total_catch", "retained_catch", "ofl", "abc", "tac", "msst", "mmb"):
            if not (value := getattr(row, key)):
                continue
            if key in floors and value < floors[key][0] / _FAR:
                yield key, *floors[key]
            elif self.surveys:
                if value > _ABOVE_SURVEYS * max(self.surveys):
                    yield key, max(self.surveys), "the largest survey's biomass"
            elif 0 < self.largest_catch * _FAR * (10 if key in ("msst", "mmb") else 1) < value:
                yield key, self.largest_catch, "the largest catch"


def _factor(stock: Areas, area: Assessment) -> float:
    return TONNES[area.units.weight] / TONNES[stock.units.weight]


def _largest_crab(a: SizeStructured) -> float:
    """Give the weight of one unit of numbers of the largest crab, to size a series in numbers."""
    population, unit = a.population, a.units.weight
    weights = [row.values for row in population.weight or []]
    allometries = [(entry.a, entry.b) for entry in population.allometry or []]
    return largest_kg(weights, allometries, population.midpoints[-1], unit) / (1e3 * TONNES[unit])


def _largest_catch(a: Assessment) -> float:
    if isinstance(a, Areas):
        return sum(_factor(a, area) * _largest_catch(area) for area in a.areas.values())
    if not isinstance(a, SizeStructured):
        return max(recorded_catch(a).values(), default=0.0)
    weight = {"biomass": 1.0, "numbers": _largest_crab(a)}
    rows = (row for series in a.catch.values() for row in series.rows)
    return max(((row.catch or 0.0) * weight[row.measure] for row in rows), default=0.0)


def _surveyed_biomass(a: Assessment) -> list[float]:
    """List the survey figures that measure the weight of males, where they found any."""
    found: list[tuple[Value | str, float | None]]
    if isinstance(a, RandomWalk):
        found = [(s.catchability, r.index) for s in a.indices.values() for r in s.rows]
    elif isinstance(a, SizeStructured):
        found = [
            (series.catchability, row.index)
            for series in a.indices.values()
            for row in series.rows
            if row.measure == "biomass" and row.sex != "female"
        ]
    else:
        return []
    return [x / q.value for q, x in found if x and isinstance(q, Value) and measures_biomass(q)]


def measures_biomass(q: Value) -> bool:
    """Say whether a catchability is held near 1, which makes its index a measure of the stock."""
    if q.prior and q.prior.sigma and q.estimated:
        held = q.prior.sigma < 1
    else:
        held = not q.estimated or (q.bounds is not None and q.bounds[0] >= 0.05)
    return held and 0.1 <= q.value <= 3
