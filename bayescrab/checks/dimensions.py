"""A model's dimensions against their limits, before any other check loops over them."""

from collections.abc import Iterator

from bayescrab.spec import limits
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.parameter import Block, Walk
from bayescrab.spec.scalars import sections


def problems(a: Assessment) -> Iterator[str]:
    spans = [span for _, x in sections(a) if isinstance(x, Block | Walk) for span in x.years]
    varying = sum(last - first + 1 for first, last in spans)
    sizes = {"years of time blocks and walks": (varying, 20 * limits.PARAMETERS)}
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
