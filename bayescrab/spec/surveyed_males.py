"""A size-structured model's surveys of males, and the biomass of some of those males in them."""

import numpy as np

from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.counted_crab import share_counted
from bayescrab.spec.data import Composition, CompositionRow, IndexRow
from bayescrab.spec.schedule import by_year
from bayescrab.spec.state_rule import Crab

# Outside this range of catchability a series is a catch rate, not an estimate of abundance.
_ABSOLUTE = (0.1, 10.0)
MATURE = Crab(group="mature")
type Samples = list[tuple[Composition, CompositionRow]]


def main_surveys(model: SizeStructured) -> dict[str, list[IndexRow]]:
    """Give the longest survey's rows of males, and those of any survey of another era."""
    fisheries = {row.fleet for series in model.catch.values() for row in series.rows}
    surveys = {}
    for name, series in model.indices.items():
        q = series.catchability
        q = model.indices[q].catchability if isinstance(q, str) else q
        males = [
            row
            for row in series.rows
            if row.sex == "male" and row.kind == "total" and row.fleet not in fisheries
        ]
        rows = [row for row in males if row.maturity == "mature"]
        rows = rows or [row for row in males if row.maturity == "all"]
        weighable = any(r.measure == "biomass" or _samples(model, r, rows) for r in rows)
        if weighable and series.weight and _ABSOLUTE[0] <= getattr(q, "value", 0) <= _ABSOLUTE[1]:
            surveys[name] = rows
    chosen: dict[str, list[IndexRow]] = {}
    for name in sorted(
        surveys, key=lambda x: (surveys[x][0].maturity != "mature", -len(surveys[x]))
    ):
        years = [row.year for row in surveys[name]]
        taken = [[row.year for row in rows] for rows in chosen.values()]
        # Surveys of the same years differ in catchability; those of different eras are joined.
        if all(max(years) < min(other) or min(years) > max(other) for other in taken):
            chosen[name] = surveys[name]
    return chosen


def biomass_per_index(
    model: SizeStructured, rows: list[IndexRow], *wanted: Crab
) -> np.ndarray | None:
    """Give, for each row, the weight of the crab that all of `wanted` pick, per unit of index.

    A year without sizes is NaN. The result is None if the data cannot tell those crab apart.
    """
    factors = np.array([_per_index(model, row, _samples(model, row, rows), wanted) for row in rows])
    return None if np.isnan(factors).all() else factors


def _per_index(
    model: SizeStructured, row: IndexRow, samples: Samples, wanted: tuple[Crab, ...]
) -> float:
    def males(crab: Crab) -> np.ndarray:  # (maturity, shell, size)
        return share_counted(model.population, crab, [row.year])[0, 0]

    seen = males(MATURE if row.maturity == "mature" else Crab())
    counted = np.min([males(crab) for crab in wanted], axis=0)
    if (counted > seen).any():
        return np.nan
    if row.measure == "biomass" and (counted == seen).all():
        return 1.0
    weight = _weight(model, row.year)
    in_index = seen * (weight if row.measure == "biomass" else 1)
    index = biomass = 0.0
    for series, sample in samples:
        own = _states(model, sample)
        if any(np.ptp(share[own], axis=(0, 1)).any() for share in (seen, counted)):
            return np.nan  # the sample mixes crab that count with crab that do not
        crab = np.zeros(model.population.bins)
        crab[: len(sample.values)] = sample.values
        crab /= (crab.sum() or 1) if series.as_proportions else 1
        crab *= sample.sample_size if series.scale_by_sample_size else 1
        index += crab @ in_index[own][0, 0]
        biomass += crab @ (counted * weight)[own][0, 0]
    return biomass / index if index else np.nan


def _samples(model: SizeStructured, index: IndexRow, survey: list[IndexRow]) -> Samples:
    """Give the size compositions that together describe the crab in one row of a survey."""

    def unlike(name: str) -> int:
        years = {row.year for row in model.compositions[name].rows}
        return len(years ^ {row.year for row in survey})

    # Two surveys may share a fleet, and then the series with this one's years is its own.
    by_state: dict[tuple[str, str], tuple[str, Composition, CompositionRow]] = {}
    for name in sorted(model.compositions, key=unlike):
        series = model.compositions[name]
        for row in series.rows:
            if (row.year, row.fleet, row.sex) == (index.year, index.fleet, index.sex):
                leader = series.joined_to or name
                by_state.setdefault((row.maturity, row.shell), (leader, series, row))
    found = by_state.values()
    if alike := [(series, row) for _, series, row in found if row.maturity == index.maturity]:
        return alike
    # Only joined series say how many crab of one maturity there are to each of the other.
    joined = len({leader for leader, _, _ in found}) == 1
    maturities = {row.maturity for _, _, row in found}
    whole = maturities == {"all"} or (joined and maturities == {"mature", "immature"})
    return [(series, row) for _, series, row in found] if whole else []


def _states(model: SizeStructured, sample: CompositionRow) -> tuple[np.ndarray, ...]:
    population = model.population
    return np.ix_(
        [sample.maturity in (state, "all") for state in population.maturities],
        [sample.shell in (state, "all") for state in population.shells],
    )


def _weight(model: SizeStructured, year: int) -> np.ndarray:
    """Give a male's weight (maturity, 1, size)."""
    population, sizes = model.population, np.array(model.population.midpoints)

    def of(maturity: str) -> np.ndarray:
        if population.weight:
            return by_year(population.weight, [year], "male", maturity)[0]
        allometry = population.allometries("male", maturity)[-1]
        return allometry.a * sizes**allometry.b

    return np.array([of(maturity) for maturity in population.maturities])[:, None]
