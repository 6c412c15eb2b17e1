"""The catch that a model's own data record, whatever its kind."""

from collections import Counter

from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.simple import RandomWalk, Simple


def recorded_catch(a: Assessment, landed: bool = False) -> dict[int, float]:
    """Give by year the least weight that the data show to have been killed, or `landed`."""
    total = Counter[int]()
    if isinstance(a, Areas):
        for area in a.areas.values():
            factor = a.weight_factor(area)
            total.update({y: factor * x for y, x in recorded_catch(area, landed).items()})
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
