"""Past specifications against the model's own data, which show a figure typed in another unit."""

import math
from collections.abc import Iterator
from statistics import median

from bayescrab.checks.units import largest_crab_kg, measures_biomass
from bayescrab.spec.advice import Specification
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import TONNES
from bayescrab.spec.confidential import marked_rows
from bayescrab.spec.parameter import Value
from bayescrab.spec.recorded_catch import recorded_catch
from bayescrab.spec.simple import RandomWalk

# Units differ 454-fold or more, but for thousand lb and t. Real figures differ by less than this.
_FAR = 100.0
_POUNDS_PER_KG = TONNES["t"] / TONNES["thousand lb"]
_ABOVE_SURVEYS = 20.0  # no real figure is this many times the largest survey's biomass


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


def _largest_catch(a: Assessment) -> float:
    if isinstance(a, Areas):
        return sum(a.weight_factor(area) * _largest_catch(area) for area in a.areas.values())
    if not isinstance(a, SizeStructured):
        return max(recorded_catch(a).values(), default=0.0)
    weight = {"biomass": 1.0, "numbers": largest_crab_kg(a) / (1e3 * TONNES[a.units.weight])}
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
