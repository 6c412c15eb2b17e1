"""Size compositions."""

from collections.abc import Iterator
from itertools import pairwise

from bayescrab.checks.schedules import heading_problems
from bayescrab.checks.series import FEWEST_ROWS, SPIKE, out_of_order, repeated_row, row_warning
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.data import Composition
from bayescrab.spec.wording import listed

_LEADERS_OWN = ("likelihood", "weight", "sample_size_multiplier", "log_dispersion", "correlation")


def problems(a: SizeStructured) -> Iterator[str]:
    for name, series in a.compositions.items():
        width = max(len(row.values) for row in series.rows)
        for row in series.rows:
            place = row.source or f"compositions.{name}, {row.year}"
            yield from heading_problems(a.population, row)
            expected = min(width, a.population.bins)
            if len(row.values) != expected:
                yield f"{place}: found {len(row.values)} size bins, expected {expected}"
        if series.joined_to is None:
            yield from _joined(a, name)
        elif getattr(a.compositions.get(series.joined_to), "joined_to", "") is not None:
            yield (
                f"compositions.{name}.joined_to: found '{series.joined_to}', "
                "expected a series that is not itself joined to another"
            )
        else:
            leader = a.compositions[series.joined_to]
            for key in _LEADERS_OWN:
                if key in series.model_fields_set and getattr(series, key) not in (
                    getattr(leader, key),
                    Composition.model_fields[key].get_default(call_default_factory=True),
                ):
                    yield f"compositions.{name}.{key}: set it on '{series.joined_to}', which leads"


def _joined(a: SizeStructured, name: str) -> Iterator[str]:
    members = a.joined(name)
    years = [[row.year for row in member.rows] for member in members]
    if any(other != years[0] for other in years):
        yield f"compositions.{name}: expected series joined to it to have the same years in order"
        return
    for rows in zip(*(member.rows for member in members), strict=True):
        if not sum(sum(row.values) * row.sample_size for row in rows):
            place = rows[0].source or f"compositions.{name}, {rows[0].year}"
            yield (
                f"{place}: found a composition or sample size of all zeros, expected some crab; "
                f"if none were measured, list {rows[0].year} in compositions.{name}.drop_years"
            )


def weighting_problems(a: SizeStructured) -> Iterator[str]:
    fished = {(r.fleet, r.year, r.season) for series in a.catch.values() for r in series.fished}
    for name, series in a.compositions.items():
        leader = a.compositions.get(series.joined_to or name, series)
        if series.weight_by_f != leader.weight_by_f:
            yield f"compositions.{name}.weight_by_f: expected the same in all of a joined set"
        for row in series.rows if series.weight_by_f else []:
            if (row.fleet, row.year, row.season) not in fished:
                place = row.source or f"compositions.{name}, {row.year}"
                yield f"{place}: found no catch row for that season, which weight_by_f needs"


def warnings(a: SizeStructured) -> Iterator[str]:
    for name, series in a.compositions.items():
        yield from out_of_order(f"compositions.{name}", series.rows)
        yield from _odd_rows(a, name)


def _odd_rows(a: SizeStructured, name: str) -> Iterator[str]:
    key, series = f"compositions.{name}", a.compositions[name]
    rows = series.rows
    if len(rows) < FEWEST_ROWS:
        return
    totals = [sum(row.values) for row in rows]
    if not series.joined_to and not _usual_total(totals):
        # Joined series may sum to 1 together.
        members = zip(*(member.rows for member in a.joined(name)), strict=True)
        totals = [sum(sum(row.values) for row in parts) for parts in members]
    if usual := _usual_total(totals):
        odd = [(r, x) for r, x in zip(rows, totals, strict=True) if x and abs(x / usual - 1) > 0.05]
        if odd:
            sums = listed(f"{total:.4g}" for _, total in odd)
            text = f"the proportions in {{}} sum to {sums}, where the other rows sum to {usual:g}"
            yield row_warning(key, text, [row for row, _ in odd])
    varied = sum(a.values != b.values for a, b in pairwise(rows)) > len(rows) / 2
    repeats = [
        repeated_row(a, b)
        for a, b in pairwise(rows)
        if a.values == b.values and sum(map(bool, a.values)) > 1
    ]
    if varied and repeats:
        yield row_warning(key, "the sizes in {} repeat those of the row before", repeats)
    *others, largest = sorted(rows, key=lambda row: row.sample_size)
    if largest.sample_size > SPIKE * others[-1].sample_size:
        text = f"the sample size in {{}} is over {SPIKE} times any other, so it outweighs them"
        yield row_warning(key, text, [largest])


def _usual_total(totals: list[float]) -> float | None:
    """Give 1 or 100 if most rows sum to it, and None if the rows are counts."""
    for usual in (1.0, 100.0):
        if sum(abs(total / usual - 1) < 0.02 for total in totals) > 0.7 * len(totals):
            return usual
    return None


def plus_group_warnings(a: SizeStructured) -> Iterator[str]:
    population = a.population
    for name, series in a.compositions.items():
        row = series.rows[0]
        bins = max(
            population.last_bin.get(sex, population.bins) for sex in population.sexes_in(row.sex)
        )
        if len(row.values) < bins:
            yield (
                f"compositions.{name}: has {len(row.values)} of the {bins} size bins, so its last "
                f"stands for all crab from {population.size_breaks[len(row.values) - 1]:g} mm"
            )
