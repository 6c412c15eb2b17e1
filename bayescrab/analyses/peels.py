"""An assessment as it would have been some years earlier."""

from typing import Any

from bayescrab.analyses.edits import Fields, checked, rewrite
from bayescrab.analyses.survey_peels import peel_walk
from bayescrab.errors import InputError
from bayescrab.spec.advice import Advice, StockRecruit
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.base import Section, years_in
from bayescrab.spec.biology import Population, Recruitment
from bayescrab.spec.data import Catch, Composition, Index, MaturityOgives, Series, Tags
from bayescrab.spec.parameter import Deviations, Parameter, Walk
from bayescrab.spec.scalars import event_labels
from bayescrab.spec.schedule import ScheduleRow
from bayescrab.spec.simple import RandomWalk, Survey
from bayescrab.spec.year_ends import seen_after

_RECENT_SPANS = ("f_years", "m_years", "season_years", "selectivity_years")
_FEWEST_YEARS = 3


def opens_year(series: Series, row: Any) -> bool:
    """Say whether a row sees the population before anything in its year has happened."""
    if isinstance(series, Survey):
        return True
    surveyed = isinstance(series, Index) or getattr(series, "sampling", "") == "survey"
    return surveyed and row.season == 1 and not getattr(row, "timing", 0)


def is_known(series: Series, row: Any, last: int, terminal_survey: bool) -> bool:
    """Say whether an assessment that ends in `last` has this row."""
    return getattr(row, "year", last) <= last + (terminal_survey and opens_year(series, row))


def peel(assessment: SizeStructured | RandomWalk, years: int, terminal_survey: bool = True) -> Any:
    """Drop the last `years`. With `terminal_survey`, keep a survey that opens the next year."""
    most = len(assessment.years) - _FEWEST_YEARS
    if years > most:
        raise InputError(f"peels: found {years}, expected at most {most} for {assessment.name}")
    # Warnings about the full model's inputs are worked out afresh for the peel.
    assessment = assessment.model_copy(update=assessment.model_dump(include={"notes"}))
    if isinstance(assessment, RandomWalk):
        return peel_walk(assessment, years, terminal_survey)
    return checked(_peel_sizes(assessment, years, terminal_survey), f"peel {years}")


def _peel_sizes(assessment: SizeStructured, years: int, terminal_survey: bool) -> SizeStructured:
    first, last = assessment.years[0], assessment.years[-1] - years
    shorter = _without_later_data(assessment, last, terminal_survey)
    seen_later = seen_after(shorter, last)

    def earlier(span: tuple[int, int]) -> tuple[int, int]:
        end = max(span[1] - years, first)
        return min(span[0], end), end

    def change(section: Section, key: str) -> Fields:
        changes = _without_later_schedules(section, last)
        if isinstance(section, Population):
            changes["years"] = (first, last)
        elif isinstance(section, Recruitment | StockRecruit) and section.years:
            changes["years"] = earlier(section.years)
        elif isinstance(section, Catch) and section.effort_years:
            spans = [(start, min(end, last)) for start, end in section.effort_years]
            changes["effort_years"] = [(start, end) for start, end in spans if start <= end]
        elif isinstance(section, Parameter):
            changes |= _without_later_changes(section, last, last + key.startswith(seen_later))
        elif isinstance(section, Advice):
            changes["reference_years"] = section.reference_years and earlier(
                section.reference_years
            )
            for name in _RECENT_SPANS:
                if span := getattr(section, name):
                    changes[name] = (max(span[0] - years, first), earlier(span)[1])
            changes["state"] = None  # its thresholds and outside figures are for the latest year
            changes["history"] = []
            if section.growth_year and section.growth_year > last:
                # GMACS's equilibrium is fished only by the fleets that fished in this year.
                events = [e for fleet in section.directed for e in shorter.fishing_events(fleet)]
                gmacs = section.conventions == "gmacs"
                changes["growth_year"] = max(events)[0] if gmacs and events else last
        return changes

    return _without_later_starts(rewrite(shorter, change))


def _without_later_data(a: SizeStructured, last: int, terminal_survey: bool) -> SizeStructured:
    def cut[S: Series](series: S) -> S:
        rows = [r for r in dict(series)["rows"] if is_known(series, r, last, terminal_survey)]
        return series.model_copy(update={"rows": rows})

    indices = {name: cut(series) for name, series in a.indices.items()}
    compositions: dict[str, Composition] = {}
    for name, series in a.compositions.items():
        # Joined series are one observation, known only when all of its parts are.
        members = a.joined(series.joined_to or name)
        known = set.intersection(*({row.year for row in cut(member).rows} for member in members))
        if rows := [row for row in cut(series).rows if row.year in known]:
            compositions[name] = series.model_copy(update={"rows": rows})
    shared = [x for s in indices.values() if s.rows for x in (s.catchability, s.extra_cv)]
    shared += [row.q_from for series in indices.values() for row in series.rows]
    shared += [series.q_from for series in compositions.values()]
    tags: Tags | None = a.tags and cut(a.tags)
    ogives: MaturityOgives | None = a.maturity_ogives and cut(a.maturity_ogives)
    return a.model_copy(
        update={
            "catch": {name: cut(s) for name, s in a.catch.items() if cut(s).rows},
            "indices": {name: s for name, s in indices.items() if s.rows or name in shared},
            "compositions": compositions,
            "tags": tags if tags and tags.rows else None,
            "maturity_ogives": ogives if ogives and ogives.rows else None,
            "par_order": [],
        }
    )


def _without_later_changes(parameter: Parameter, last: int, horizon: int) -> Fields:
    """Drop the blocks and steps that begin after `horizon`, of which no data are left to tell."""

    def trimmed(spans: list[tuple[int, int]], end: int) -> list[tuple[int, int]]:
        return [(start, min(stop, end)) for start, stop in spans if start <= horizon]

    blocks = [b.model_copy(update={"years": trimmed(b.years, last + 1)}) for b in parameter.blocks]
    walk = parameter.walk
    walk = walk and walk.model_copy(update={"years": trimmed(walk.years, horizon)})
    return {
        "blocks": [block for block in blocks if block.years],
        "walk": walk if walk and walk.years else None,
    }


def _without_later_schedules(section: Section, last: int) -> Fields:
    changes: Fields = {}
    for key, rows in section:
        if isinstance(rows, list) and rows and isinstance(rows[0], ScheduleRow):
            # A schedule's first rows also stand for the years before them.
            firsts: dict[tuple[str, str], int] = {}
            for row in sorted(rows, key=lambda row: row.year or 0):
                firsts.setdefault((row.sex, row.maturity), row.year or 0)
            changes[key] = [
                r for r in rows if (r.year or 0) <= max(last + 1, firsts[r.sex, r.maturity])
            ]
    return changes


def _without_later_starts(a: SizeStructured) -> SizeStructured:
    """Keep, of the deviations' values given by year, those that still have a deviation."""
    recruited = {str(y): str(y) for y in years_in(a.recruitment.years or a.population.years)}
    labels = {"recruitment.deviations": recruited, "recruitment.sex_ratio": recruited}
    for fleet in a.fleets:
        for key, female in (("deviations", False), ("female_deviations", True)):
            events = a.fishing_events(fleet, female)
            # Labels lose their season once no year is left with two events.
            labels[f"fleets.{fleet}.fishing.{key}"] = {
                old: new
                for (year, season), new in zip(events, event_labels(events), strict=True)
                for old in (f"{year}-{season}", new)
            }

    def change(section: Section, key: str) -> Fields:
        if not isinstance(section, Deviations) or not isinstance(section.value, dict):
            return {}
        kept = {y: y for y in section.labels} if isinstance(section, Walk) else labels[key]
        return {"value": {kept[label]: x for label, x in section.value.items() if label in kept}}

    return rewrite(a, change)
