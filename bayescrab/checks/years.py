"""What ends before a model does, as things do when a year is added and they are not extended."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import Row, Section, years_in
from bayescrab.spec.open_years import seen_after
from bayescrab.spec.parameter import Deviations, Parameter
from bayescrab.spec.schedule import ScheduleRow
from bayescrab.spec.simple import RandomWalk
from bayescrab.spec.wording import listed

_RECENT = 5  # years; what ended longer ago was meant to
_LONGEST_STEP = 3  # years between one assessment and the next
_AVERAGED = {
    "m_years": "M",
    "season_years": "seasons",
    "selectivity_years": "selectivity",
}


@dataclass(frozen=True)
class Ending:
    """Something that ends in `year`, and might have been meant to reach `due`.

    A `doubt` of "proof" shows that a year was added, "likely" earns a warning by itself, and
    "possible" is common in finished models, so earns one only if it lags no more than a proof.
    """

    key: str
    year: int
    due: int
    effect: str
    doubt: Literal["proof", "likely", "possible"]


def endings(a: Assessment) -> list[Ending]:
    """List all that ends within the model's last few years, but before it could."""
    if isinstance(a, Areas):
        areas = a.areas.items()
        return [replace(x, key=f"areas.{n}.{x.key}") for n, area in areas for x in endings(area)]
    found: list[Ending] = []
    if isinstance(a, SizeStructured):
        last = a.years[-1]
        found = [*_parts(a, "", last, seen_after(a, last)), *_periods(a), *_series(a)]
    elif isinstance(a, RandomWalk):
        found = list(_random_walk(a))
    # What counts from the last year trails it on purpose.
    return [x for x in found if x.due - _RECENT <= x.year < x.due and x.key not in a.open_years]


def stopping_early(a: Assessment) -> Iterator[str]:
    """Yield a warning for each thing that seems to have been left in an earlier last year."""
    found = endings(a)
    added = min((x.due - x.year for x in found if x.doubt == "proof"), default=0)
    alike: dict[tuple[int, int, str], list[str]] = {}
    for x in found:
        reported = any(note.startswith(f"{x.key}: still ends") for note in a.notes)
        # The reference period may have trailed the old last year too.
        left = x.due - x.year <= added or (added and x.key == "advice.reference_years")
        if (left or x.doubt != "possible") and not reported:
            alike.setdefault((x.year, x.due, x.effect), []).append(x.key)
    for (year, due, effect), keys in alike.items():
        verb = "ends" if len(keys) == 1 else "end"
        remedy = '; to carry on, end in "last"' if keys[0].endswith(("years", "_year")) else ""
        yield f"{', '.join(keys)}: {verb} in {year} and not {due}, so {effect}{remedy}"
    if isinstance(a, RandomWalk):
        for name, series in a.catch.items():
            if later := [row.year for row in series.rows if row.year > a.years[-1] and row.catch]:
                yield f"catch.{name}: {listed(later)} is after population.years, so is not used"


def _run(years: Sequence[int]) -> int:
    """Count the consecutive years at the end of some."""
    present, count = set(years), 0
    while present and max(present) - count in present:
        count += 1
    return count


def _parts(node: Any, key: str, last: int, seen: tuple[str, ...]) -> Iterator[Ending]:
    """Find the blocks, walks, fixed deviations and yearly tables in a part of a model."""
    if isinstance(node, Parameter):
        yield from _changes(node, key, last, last + 1 if key.startswith(seen) else last)
    elif isinstance(node, Deviations):
        if node.fixed and isinstance(node.value, dict) and any(node.value.values()):
            years = [int(label[:4]) for label in node.value if label[:4].isdigit()]
            yield _yearly(f"{key}.value", years, last, "later deviations are fixed at 0")
    elif isinstance(node, list) and node and isinstance(node[0], ScheduleRow):
        # A table of a few periods is meant to carry on. One with a row each year is not.
        if _run(years := [row.year for row in node if row.year]) >= 3:
            yield _yearly(key, years, last, "the last row is used again")
    elif isinstance(node, list) and node and isinstance(node[0], Section):
        for number, item in enumerate([] if isinstance(node[0], Row) else node, 1):
            yield from _parts(item, f"{key}[{number}]", last, seen)
    elif isinstance(node, Section | dict) and key not in ("scenarios", "gmacs"):
        for name, item in dict(node).items():
            yield from _parts(item, f"{key}.{name}" if key else name, last, seen)


def _yearly(key: str, years: Sequence[int], due: int, effect: str, run: int = 3) -> Ending:
    """Doubt something that came every year for `run` years, and then missed just the last."""
    end = max(years, default=0)
    missed = end == due - 1 and _run(years) >= run
    return Ending(key, end, due, effect, "likely" if missed else "possible")


def _changes(parameter: Parameter, key: str, last: int, due: int) -> Iterator[Ending]:
    spans = {
        f"{key}.blocks[{number}].years": block.years
        for number, block in enumerate(parameter.blocks, 1)
    }
    for own in (spans, {f"{key}.walk.years": parameter.walk.years} if parameter.walk else {}):
        listed_spans = [(end, start, name) for name in own for start, end in own[name]]
        if not listed_spans:
            continue
        end, start, name = max(listed_spans)
        effect = "the parameter goes back to its base value"
        if end == last:
            yield Ending(name, end, due, f"{effect} for the last survey", "likely")
        # A short block, such as a die-off, is more often meant to end.
        elif end - start >= 2 and end >= last - _LONGEST_STEP:
            yield Ending(name, end, due, effect, "proof")
        else:
            yield Ending(name, end, due, effect, "likely" if end == last - 1 else "possible")


def _period(key: str, end: int, due: int, effect: str, likely: Sequence[int]) -> Ending:
    """Doubt a period that ends some `likely` number of years early."""
    return Ending(key, end, due, effect, "likely" if due - end in likely else "possible")


def _mean_f(span: tuple[int, int], last: int) -> Ending:
    recent = span[1] >= last - _LONGEST_STEP
    effect = "the OFL assumes the bycatch of earlier years"
    return Ending("advice.f_years", span[1], last, effect, "proof" if recent else "possible")


def _periods(a: SizeStructured) -> Iterator[Ending]:
    advice, last = a.advice, a.years[-1]
    if span := advice.reference_years:
        # Tier 3 commonly leaves out the last recruits, which the data barely see.
        likely = (1, 2) if advice.tier == 4 else (2,)
        yield _period(
            "advice.reference_years", span[1], last, "B_MSY leaves out later years", likely
        )
    if advice.f_years:
        yield _mean_f(advice.f_years, last)
    for key, what in _AVERAGED.items():
        if span := getattr(advice, key):
            effect = f"the OFL assumes the {what} of earlier years"
            yield _period(f"advice.{key}", span[1], last, effect, (1,))
    if year := advice.growth_year:
        effect = "the OFL assumes the growth and weights of an earlier year"
        yield _period("advice.growth_year", year, last, effect, (1,))
    if span := a.recruitment.years:
        effect = "later recruitment is not estimated"
        yield _period("recruitment.years", span[1], last, effect, range(1, _LONGEST_STEP + 1))
    if span := advice.stock_recruit.years:
        effect = "the curve leaves out later recruits"
        yield _period("advice.stock_recruit.years", span[1], last, effect, (1,))
    for key, crab in advice.state.parts.items() if advice.state else ():
        if span := getattr(crab, "relative_to", None):
            effect = "the State rule's average leaves out later years"
            yield _period(f"advice.state.{key}.relative_to", span[1], last, effect, ())
    for name, covariate in a.covariates.items():
        key, years = f"covariates.{name}", [row.year + covariate.lag for row in covariate.rows]
        if covariate.missing is not None and not _left_out(a, key, last - covariate.lag):
            yield _yearly(key, years, last, "`missing` stands in (a row with NA confirms that)")
    yield from _history(a, last)


def _history(a: Assessment, last: int) -> Iterator[Ending]:
    if years := [row.year for row in a.advice.history]:
        yield _yearly("advice.history", years, last, "overfishing cannot be determined", run=1)


def _series(a: SizeStructured) -> Iterator[Ending]:
    last = a.years[-1]
    rows = [row for series in a.catch.values() for row in series.rows]
    fishing = {row.fleet for row in rows if row.year == last}
    landing = {row.fleet for row in rows if row.kind == "retained"}
    for name, catch in a.catch.items():
        if not catch.rows or _left_out(a, f"catch.{name}", last):
            continue
        years, row = [row.year for row in catch.rows], catch.rows[-1]
        if row.fleet in fishing:
            yield _yearly(f"catch.{name}", years, last, "this catch is not fitted then", run=5)
        else:
            # When a fishery closes its discards end too, so its landings speak for it.
            run = 3 if row.kind == "retained" or row.fleet not in landing else len(years) + 1
            effect = "the fleet takes nothing then (a row with a catch of 0 confirms that)"
            yield _yearly(f"catch.{name}", years, last, effect, run)
    surveys = {
        f"{k}.{name}": x for k in ("indices", "compositions") for name, x in getattr(a, k).items()
    }
    if a.maturity_ogives:
        surveys["maturity_ogives"] = a.maturity_ogives
    ahead = {row.fleet for series in surveys.values() for row in series.rows if row.year > last}
    for key, series in surveys.items():
        if series.rows and series.weight and not getattr(series, "joined_to", None):
            row = max(series.rows, key=lambda row: row.year)
            years = [row.year for row in series.rows]
            opens = row.season == 1 and not getattr(row, "timing", 0)
            opens = opens and getattr(series, "sampling", "survey") == "survey"
            # A survey that opens the year may come in the year after the last, but need not.
            due = last + 1 if opens and (row.year == last or row.fleet in ahead) else last
            run = 5 if due == last or row.fleet in ahead else len(years) + 1
            if not _left_out(a, key, due):
                yield _yearly(key, years, due, "any newer data are not fitted", run)


def _left_out(a: Assessment, key: str, year: int) -> bool:
    """Say whether the user gave a blank row for a year, which reading left out with a note."""
    notes = (note for note in a.notes if note.startswith(f"{key}: left out"))
    return any(str(year) in note for note in notes)


def _random_walk(a: RandomWalk) -> Iterator[Ending]:
    last = a.years[-1]
    if a.bmsy.years:
        end = max(years_in(*a.bmsy.years))
        yield _period("bmsy.years", end, last, "B_MSY leaves out later years", (1,))
    if a.advice.f_years:
        yield _mean_f(a.advice.f_years, last)
    for name, catch in a.catch.items():
        years = [row.year for row in catch.rows]
        yield _yearly(f"catch.{name}", years, last, "later catches count as 0")
    for name, survey in a.indices.items():
        years = [row.year for row in survey.rows]
        effect = "any newer data are not fitted"
        if max(years, default=0) == last:
            yield Ending(f"indices.{name}", last, last + 1, effect, "possible")
        else:
            yield _yearly(f"indices.{name}", years, last, effect, run=5)
    yield from _history(a, last)
