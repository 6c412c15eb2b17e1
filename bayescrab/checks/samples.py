"""What catches, indices and compositions share: who sampled which crab, and when."""

from collections.abc import Iterator, Mapping
from typing import Any

from bayescrab.checks.series import row_warning
from bayescrab.spec.assessment import SizeStructured, for_sex
from bayescrab.spec.data import SAMPLE_KEYS, Catch, Composition, Index, SampleRow


def problems(a: SizeStructured) -> Iterator[str]:
    tables: dict[str, Mapping[str, Catch | Index | Composition]] = {
        "catch": a.catch,
        "indices": a.indices,
        "compositions": a.compositions,
    }
    for key, table in tables.items():
        for name, series in table.items():
            at_start = key == "indices" or getattr(series, "sampling", "") == "survey"
            samples: dict[tuple[object, ...], SampleRow] = {}
            for row in series.rows:
                place = row.source or f"{key}.{name}, {row.year}"
                yield from (f"{place}: {text}" for text in _sample(a, row, at_start))
                first = samples.setdefault(_sample_of(row), row)
                if first is not row:
                    earlier = f" (as on {first.source.rpartition(', ')[2]})" if first.source else ""
                    yield f"{place}: found {row.year} again{earlier}, expected each sample once"


def _sample_of(row: SampleRow) -> tuple[object, ...]:
    return tuple(getattr(row, key, None) for key in SAMPLE_KEYS)


def _sample(a: SizeStructured, row: SampleRow, at_start: bool) -> Iterator[str]:
    population = a.population
    first, last = population.years
    # A survey may see the population at the very start of the year after the last.
    final = last + (at_start and row.season == 1 and not getattr(row, "timing", 0))
    if not first <= row.year <= final:
        hint = "; to add a year, extend population.years" if row.year == final + 1 else ""
        yield f"found year {row.year}, expected {first} to {final}{hint}"
    if row.season > a.seasons.count:
        yield f"found season {row.season}, expected 1 to {a.seasons.count}"
    if row.fleet not in a.fleets:
        yield f"found fleet '{row.fleet}', expected one of {', '.join(a.fleets)}"
    elif _selects_none(a, row):
        yield f"found crab, but the selectivity of fleet '{row.fleet}' is zero"
    elif getattr(row, "kind", "") == "retained":
        curves = [
            for_sex(a.fleets[row.fleet].retention, sex) for sex in population.sexes_in(row.sex)
        ]
        if all(curve is None or curve.form == "zero" for curve in curves):
            yield f"found retained crab, but fleet '{row.fleet}' retains none"
    if row.sex == "female" and "female" not in population.sexes:
        yield "found sex 'female', but the population has only males"
    if getattr(row, "maturity", "") == "immature" and population.maturity_states == 1:
        yield "found maturity 'immature', which needs population.maturity_states = 2"
    if getattr(row, "shell", "all") != "all" and population.shell_states == 1:
        yield "found a shell condition, which needs population.shell_states = 2"


def _selects_none(a: SizeStructured, row: SampleRow) -> bool:
    """Predictions have a floor, so such data would give a finite and meaningless fit."""
    selectivity = a.fleets[row.fleet].selectivity
    curves = [for_sex(selectivity, sex) for sex in a.population.sexes_in(row.sex)]
    seen = getattr(row, "catch", True)
    return bool(seen and curves) and all(curve and curve.form == "zero" for curve in curves)


def warnings(a: SizeStructured) -> Iterator[str]:
    """Notice two series with the same samples, as when a new table was meant to replace one."""
    for kind in ("catch", "indices", "compositions"):
        owners: dict[tuple[Any, ...], tuple[str, Any]] = {}
        for name, series in getattr(a, kind).items():
            shared: dict[str, list[tuple[Any, Any]]] = {}
            for row in series.rows if series.weight else []:
                other, first = owners.setdefault(_sample_of(row), (name, row))
                if other != name:
                    shared.setdefault(other, []).append((first, row))
            for other, pairs in shared.items():
                same = all(first.model_dump() == row.model_dump() for first, row in pairs)
                if same and len(pairs) == len(series.rows):
                    yield f"{kind}.{name}: has the same rows as {other}, so they count twice"
                # Indices of two eras, with a catchability each, may overlap a little.
                elif kind == "catch" or len(pairs) > 0.7 * len(series.rows):
                    text = f"has the same samples as {other} in {{}}, so both are fitted"
                    yield row_warning(f"{kind}.{name}", text, [row for _, row in pairs])
