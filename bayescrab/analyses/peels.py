"""An assessment as it would have been some years earlier."""

from typing import Any

from bayescrab.analyses.edits import Fields, checked, rewrite
from bayescrab.analyses.survey_peels import peel_walk
from bayescrab.analyses.terminal_surveys import Terminal, is_known, terminal_surveys
from bayescrab.errors import InputError
from bayescrab.spec.advice import Advice, StockRecruit
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.base import Section, years_in
from bayescrab.spec.biology import Population, Recruitment
from bayescrab.spec.covariates import Covariate
from bayescrab.spec.data import Catch, Composition, MaturityOgives, Series, Tags
from bayescrab.spec.open_years import seen_after
from bayescrab.spec.parameter import Deviations, Parameter, Walk
from bayescrab.spec.scalars import event_labels
from bayescrab.spec.schedule import ScheduleRow
from bayescrab.spec.simple import AveragedCatch, BmsyProxy, RandomWalk, Removal

_RECENT_SPANS = ("f_years", "m_years", "season_years", "selectivity_years")
_FEWEST_YEARS = 3


def peel(assessment: SizeStructured | RandomWalk, years: int, terminal_survey: bool = True) -> Any:
    """Drop the last `years`, and end as the model does: with its terminal surveys, if any."""
    most = len(assessment.years) - _FEWEST_YEARS
    if years > most:
        raise InputError(f"peels: found {years}, expected at most {most} for {assessment.name}")
    last = assessment.years[-1] - years
    terminal = terminal_surveys(assessment) if terminal_survey else frozenset()
    # Warnings about the full model's inputs are worked out afresh for the peel.
    changes: Fields = assessment.model_dump(include={"notes"}) | {"open_years": {}}
    history = [row for row in assessment.advice.history if row.year <= last]
    changes["advice"] = assessment.advice.model_copy(update={"history": history})
    assessment = assessment.model_copy(update=changes)
    if isinstance(assessment, RandomWalk):
        return peel_walk(_walk_data(assessment, last, terminal), years, bool(terminal))
    return checked(_peel_sizes(assessment, years, terminal), f"peel {years}")


def _cut[S: Series](series: S, last: int, terminal: Terminal) -> S:
    rows = [row for row in dict(series)["rows"] if is_known(series, row, last, terminal)]
    return series.model_copy(update={"rows": rows})


def _until(spans: list[tuple[int, int]], last: int) -> list[tuple[int, int]]:
    return [(start, min(end, last)) for start, end in spans if start <= last]


def _walk_data(a: RandomWalk, last: int, terminal: Terminal) -> RandomWalk:
    def change(section: Section, key: str) -> Fields:
        changes: Fields = {}
        if isinstance(section, Removal | AveragedCatch):
            changes["rows"] = [row for row in section.rows if row.year <= last]
        if isinstance(section, AveragedCatch | BmsyProxy) and section.years:
            ahead = isinstance(section, BmsyProxy) and a.ofl_year in a.bmsy_years
            if not (spans := _until(section.years, last + ahead)):
                raise InputError(f"peels: one that ends in {last} leaves no year of {key}.years")
            changes["years"] = spans
        return changes

    indices = {name: _cut(series, last, terminal) for name, series in a.indices.items()}
    return rewrite(a.model_copy(update={"indices": indices}), change)


def _peel_sizes(assessment: SizeStructured, years: int, terminal: Terminal) -> SizeStructured:
    first, full_last = assessment.population.years
    last = full_last - years
    shorter = _without_later_covariates(_without_later_data(assessment, last, terminal), last)
    seen_later = seen_after(shorter, last)

    def earlier(span: tuple[int, int]) -> tuple[int, int]:
        end = max(span[1] - years, first)
        return min(span[0], end), end

    def change(section: Section, key: str) -> Fields:
        changes = _without_later_schedules(section, full_last, last)
        if isinstance(section, Population):
            changes["years"] = (first, last)
        elif isinstance(section, Recruitment | StockRecruit) and section.years:
            changes["years"] = earlier(section.years)
        elif isinstance(section, Catch) and section.effort_years:
            changes["effort_years"] = _until(section.effort_years, last)
        elif isinstance(section, Parameter):
            changes |= _without_later_changes(section, full_last, last, key.startswith(seen_later))
        elif isinstance(section, Advice):
            changes["reference_years"] = section.reference_years and earlier(
                section.reference_years
            )
            for name in _RECENT_SPANS:
                if span := getattr(section, name):
                    changes[name] = (max(span[0] - years, first), earlier(span)[1])
            changes["state"] = None  # its thresholds and outside figures are for the latest year
            if section.growth_year and section.growth_year > last:
                # GMACS's equilibrium is fished only by the fleets that fished in this year.
                events = [e for fleet in section.directed for e in shorter.fishing_events(fleet)]
                gmacs = section.conventions == "gmacs"
                changes["growth_year"] = max(events)[0] if gmacs and events else last
        return changes

    return _without_later_starts(rewrite(shorter, change))


def _without_later_data(a: SizeStructured, last: int, terminal: Terminal) -> SizeStructured:
    def cut[S: Series](series: S) -> S:
        return _cut(series, last, terminal)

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


def _without_later_covariates(a: SizeStructured, last: int) -> SizeStructured:
    """Cut each covariate. One that has not yet varied goes, since nothing could tell its slope."""
    kept, years = {}, years_in((a.years[0], last))
    for name, whole in a.covariates.items():
        ahead = any(row.year > a.years[-1] for row in whole.rows)
        rows = [row for row in whole.rows if row.year <= last + ahead]
        baseline = _until([whole.baseline_years], last) if whole.baseline_years else []
        cut = whole.model_copy(update={"rows": rows, "baseline_years": next(iter(baseline), None)})
        values = set(cut.baseline(years))
        if len(values) > 1 if cut.standardise or cut.missing == "mean" else any(values):
            kept[name] = cut
    return _following(a, kept)


def with_covariates_of(peeled: SizeStructured, full: SizeStructured) -> SizeStructured:
    """Give the full model with its covariates on a peel's scale, which is that of its slopes."""
    scaled = {
        name: full.covariates[name].model_copy(
            update={"baseline_years": own.baseline_years or peeled.population.years}
        )
        for name, own in peeled.covariates.items()
    }
    return _following(full, scaled)


def _following(a: SizeStructured, covariates: dict[str, Covariate]) -> SizeStructured:
    def change(section: Section, _: str) -> Fields:
        if not isinstance(section, Parameter):
            return {}
        return {"effects": {name: x for name, x in section.effects.items() if name in covariates}}

    return rewrite(a.model_copy(update={"covariates": covariates}), change)


def _without_later_changes(parameter: Parameter, full_last: int, last: int, seen: bool) -> Fields:
    """Drop the blocks and steps that no data tell of. If `seen`, a terminal survey does."""

    def trimmed(spans: list[tuple[int, int]], ahead: bool) -> list[tuple[int, int]]:
        # What stops short of the full model's terminal survey stops short of the peel's.
        ends = [(start, min(stop, last + (ahead and stop != full_last))) for start, stop in spans]
        return [(start, stop) for start, stop in ends if start <= min(stop, last + seen)]

    blocks = [b.model_copy(update={"years": trimmed(b.years, True)}) for b in parameter.blocks]
    walk = parameter.walk
    walk = walk and walk.model_copy(update={"years": trimmed(walk.years, seen)})
    return {
        "blocks": [block for block in blocks if block.years],
        "walk": walk if walk and walk.years else None,
    }


def _without_later_schedules(section: Section, full_last: int, last: int) -> Fields:
    changes: Fields = {}
    for key, rows in section:
        if isinstance(rows, list) and rows and isinstance(rows[0], ScheduleRow):
            # A schedule's first rows also stand for the years before them.
            firsts: dict[tuple[str, str], int] = {}
            for row in sorted(rows, key=lambda row: row.year or 0):
                firsts.setdefault((row.sex, row.maturity), row.year or 0)
            end = last + any((row.year or 0) > full_last for row in rows)
            changes[key] = [r for r in rows if (r.year or 0) <= max(end, firsts[r.sex, r.maturity])]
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
        if not isinstance(section, Deviations) or not (tables := section.by_label()):
            return {}
        kept = {y: y for y in section.labels} if isinstance(section, Walk) else labels[key]
        return {
            name: {kept[label]: x for label, x in table.items() if label in kept}
            for name, table in tables.items()
        }

    return rewrite(a, change)
