"""A model with future years added, and a row for each observation that they will bring.

Its reference points keep today's years. The new rows' values only hold places.
"""

from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any

from bayescrab.analyses.edits import Fields, rewrite
from bayescrab.spec.advice import Advice
from bayescrab.spec.assessment import SizeStructured, curve_years
from bayescrab.spec.base import Section, years_in
from bayescrab.spec.biology import Population, Recruitment
from bayescrab.spec.covariates import Covariate, CovariateRow
from bayescrab.spec.data import Catch, Composition, Index
from bayescrab.spec.parameter import Parameter
from bayescrab.spec.simple import BmsyProxy, Period, RandomWalk, Survey
from bayescrab.spec.sources import owners_of

CYCLE = 10  # years; a survey repeats the pattern of its last so many
LAPSED = 5  # years; a series that has been missing for so long has ended


def extended(a: SizeStructured | RandomWalk, years: int) -> Any:
    """Add some years. The copy is not validated, since no user wrote it."""
    last = a.years[-1]
    end, recent = last + years, (a.years[-5:][0], last)
    ends = _index_ends(a) if isinstance(a, SizeStructured) else {}

    def change(section: Section, key: str) -> Fields:
        match section:
            case Population() | Period():
                return {"years": (a.years[0], end)}
            case Recruitment(years=(first, _)):
                return {"years": (first, end)}
            case BmsyProxy():
                return {"years": section.years or [a.population.years]}
            case Advice():
                return {"f_years": section.f_years or recent} | _reference_years(a)
            case Covariate():
                return _typical_covariate(section, a.years, end)
            case Parameter():
                return _carried_on(section, key, ends.get(key, last), end)
            case Catch() | Index() | Composition() | Survey():
                return {"rows": [*section.rows, *_future_rows(a, section, end)]}
        return {}

    return rewrite(a, change)


def _reference_years(a: SizeStructured | RandomWalk) -> Fields:
    if isinstance(a, RandomWalk):
        return {}
    fitted, curve = curve_years(a) or a.years, a.advice.stock_recruit
    return {
        "reference_years": a.advice.reference_years or a.population.years,
        "stock_recruit": curve.model_copy(update={"years": (fitted[0], fitted[-1])}),
    }


def _typical_covariate(covariate: Covariate, years: list[int], end: int) -> Fields:
    mean, lag = fmean(covariate.baseline(years) or [0.0]), covariate.lag
    known = [row for row in covariate.rows if row.year + lag <= years[-1] + 1]
    later = range(max([years[-1], *(row.year + lag for row in known)]) + 1, end + 2)
    return {
        "rows": known + [CovariateRow(year=year - lag, value=mean) for year in later],
        "baseline_years": covariate.baseline_years or (years[0], years[-1]),
    }


def _index_ends(a: SizeStructured) -> dict[str, int]:
    """Give the last year in which each index's parameters are seen, if before the model's last."""
    return {
        f"indices.{owner}.{key}": min(max(row.year for row in index.rows), a.years[-1])
        for name, index in a.indices.items()
        for key in ("catchability", "extra_cv")
        for owner in owners_of(a.indices, name, key)
        if owner == name
    }


def _carried_on(parameter: Parameter, key: str, last: int, end: int) -> Fields:
    """Carry on the walk and the block that reach `last`. One year of other M is a die-off."""
    changes = [*parameter.blocks, *filter(None, [parameter.walk])]
    latest = max((stop for block in parameter.blocks for _, stop in block.years), default=0)

    def longer(change: Any) -> Any:
        first, stop = max(change.years)
        superseded = change is not parameter.walk and stop < latest
        if stop < last or superseded or (key.startswith("mortality") and first == stop):
            return change
        spans = [*sorted(change.years)[:-1], (first, max(stop, end + 1))]
        return change.model_copy(update={"years": spans})

    carried = list(map(longer, changes))
    walk = carried.pop() if parameter.walk else None
    return {"blocks": carried, "walk": walk}


def _future_rows(a: SizeStructured | RandomWalk, series: Any, end: int) -> Iterator[Any]:
    rows = _placeholders(series)
    for year, source in schedule(a, series, rows, end).items():
        yield from (row.model_copy(update={"year": year}) for row in rows if row.year == source)


def _placeholders(series: Any) -> list[Any]:
    """List the rows that were observed, in a form that a later year can copy."""
    if isinstance(series, Catch):
        return [
            r.model_copy(update={"catch": r.catch or 1.0, "effort": None}) for r in series.fished
        ]
    if isinstance(series, Composition):
        return series.rows
    fitted = {getattr(row, "year", row): cv for row, _, cv in series.fitted}
    return [
        row if row.index else row.model_copy(update={"index": 1.0, "cv": fitted[row.year]})
        for row in series.rows
        if row.year in fitted and row.index is not None
    ]


def schedule(
    a: SizeStructured | RandomWalk, series: Any, rows: Sequence[Any], end: int
) -> dict[int, int]:
    """Give each future year of a series, with the past year that it is like.

    A fishery that was sampled in its last years is sampled in every year that it is open.
    """
    seen, last = sorted({row.year for row in rows}), a.years[-1]
    if not seen:
        return {}
    future = years_in((max(seen[-1], last) + 1, end))
    if isinstance(a, SizeStructured) and (events := a.fishing_events(fleet := rows[-1].fleet)):
        fished = sorted({year for year, _ in events})
        since = a.advice.f_years[0] if a.advice.f_years else last - 4
        active = fleet in a.advice.directed or fished[-1] >= since
        return dict.fromkeys(future, seen[-1]) if active and seen[-1] >= fished[-LAPSED:][0] else {}
    if seen[-1] <= last - LAPSED:
        return {}
    now = max(seen[-1], last)
    cycle = min(CYCLE, now - seen[0] + 1)
    sources = {year: now - (now - year) % cycle for year in future}
    return {year: source for year, source in sources.items() if source in seen}
