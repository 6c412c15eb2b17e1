"""The Tier 4 fallback: a size-structured model's survey, as the contents of a random walk."""

import numpy as np

from bayescrab.errors import InputError
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.data import IndexRow
from bayescrab.spec.origin import Document
from bayescrab.spec.schedule import by_year

# Outside this range of catchability a series is a catch rate, not an estimate of abundance.
_ABSOLUTE = (0.1, 10.0)
_KEPT_ADVICE = ("gamma", "alpha", "beta", "pstar", "sigma_b", "buffer", "history")


def random_walk_of(model: SizeStructured) -> Document:
    """Keep a model's main survey, M and control rule. Its notes say what was chosen."""
    indices: Document = {}
    notes = []
    for name, rows in _surveys(model).items():
        factors = _mmb_per_index(model, rows)
        if factors is None:
            if rows[0].measure == "numbers":
                continue
            factors = np.ones(len(rows))
            notes.append(
                f"indices.{name} includes immature males, which the model's data cannot separate, "
                "so MMB and the OFL are those of all surveyed males"
            )
        years = [row.year for row in rows]
        taken = [[row["year"] for row in index["rows"]] for index in indices.values()]
        # Surveys of the same years differ in catchability; those of different eras are joined.
        if all(max(years) < min(other) or min(years) > max(other) for other in taken):
            indices[name] = {
                "rows": [
                    {"year": row.year, "index": row.index * float(factor), "cv": row.cv}
                    for row, factor in zip(rows, factors, strict=True)
                ]
            }
    if not indices:
        raise InputError(
            f"{model.name}: found no survey of male biomass, or of numbers with their sizes, "
            "which a random walk needs; fishery catch rates give no scale"
        )
    first = min(row["year"] for index in indices.values() for row in index["rows"])
    start, end = model.advice.reference_years or model.population.years
    reference = [max(start, first), min(end, model.years[-1])]
    m = _natural_mortality(model)
    return {
        **model.model_dump(include={"format", "stock", "units", "checksums"}),
        "kind": "random-walk",
        "name": f"{model.name}-random-walk",
        "description": "Survey random walk, Tier 4",
        "population": {"years": [first, model.years[-1]]},
        "indices": indices,
        **({"m": m} if m else {}),
        "bmsy": {"years": reference, "at": "survey"},
        "status": "before_catch",  # like B_MSY, from which no catch is taken
        "advice": {"tier": 4, **model.advice.model_dump(include=set(_KEPT_ADVICE))},
        "notes": [
            f"this is a Tier 4 fallback from {model.name}: it starts from the mature males in "
            f"{', '.join(indices)}, with catchability 1"
            + (f" and M = {m['value']:g}" if m else "")
            + f", and B_MSY as their mean over {reference[0]}-{reference[1]}",
            *(note for note in notes if note.split()[0].removeprefix("indices.") in indices),
        ],
    }


def _surveys(model: SizeStructured) -> dict[str, list[IndexRow]]:
    """Give each survey's rows of males, the longest series first."""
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
        if rows and series.weight and _ABSOLUTE[0] <= getattr(q, "value", 0) <= _ABSOLUTE[1]:
            surveys[name] = rows
    return dict(sorted(surveys.items(), key=lambda x: (x[1][0].maturity != "mature", -len(x[1]))))


def _mmb_per_index(model: SizeStructured, rows: list[IndexRow]) -> np.ndarray | None:
    """Convert by the survey's own sizes; a year without any takes the other years' mean."""
    population, years = model.population, [row.year for row in rows]
    if population.maturity_states == 2 and rows[0].maturity != "mature":
        return None
    if population.weight:
        weight = by_year(population.weight, years)
    else:
        allometry = population.allometries("male", "mature")[-1]
        weight = np.tile(
            allometry.a * np.array(population.midpoints) ** allometry.b, (len(rows), 1)
        )
    mature = by_year(population.mature, years) if population.mature else np.ones_like(weight)
    in_biomass = np.array([row.measure == "biomass" for row in rows])
    if in_biomass.all() and (mature == 1).all():
        return np.ones(len(rows))
    crab = np.array([_sizes(model, row) for row in rows])
    measured = crab.any(1)
    if not measured.any():
        # An index that is declared mature needs no sizes.
        return np.ones(len(rows)) if in_biomass.all() and rows[0].maturity == "mature" else None
    index = (crab * np.where(in_biomass[:, None], weight, 1)).sum(1)
    factors = (crab * weight * mature).sum(1) / np.where(measured, index, 1)
    return np.where(measured, factors, factors[measured].mean())


def _sizes(model: SizeStructured, index: IndexRow) -> np.ndarray:
    """Give the relative numbers at size in one survey, over its shell conditions."""
    crab = np.zeros(model.population.bins)
    for series in model.compositions.values():
        for row in series.rows:
            same = all(getattr(row, k) == getattr(index, k) for k in ("year", "fleet", "sex"))
            if same and row.maturity == index.maturity:
                scale = row.sample_size if series.scale_by_sample_size else 1
                crab[: len(row.values)] += scale * np.array(row.values)
    return crab


def _natural_mortality(model: SizeStructured) -> Document | None:
    """Give mature males' base M, with its prior if it has one. None if it is only an offset."""
    mortality = model.mortality[model.population.group("male", "mature")]
    while mortality.same_as:
        mortality = model.mortality[mortality.same_as]
    m = mortality.m
    if m is None or mortality.relative_to:
        return None
    if m.estimated and m.prior and (centre := m.prior.median or m.prior.mu):
        lower, upper = m.bounds or (0.0, 10 * centre)
        kept = m.model_dump(include={"prior", "scale"}, exclude_none=True)
        return {**kept, "value": min(max(centre, lower), upper), "bounds": [max(lower, 0), upper]}
    return {"value": m.value}
