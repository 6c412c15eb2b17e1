"""Rows of data that are legal but look like slips. Each warning names its lines."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median
from typing import Any

from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.data_checks import SAMPLE_KEYS
from bayescrab.spec.simple import RandomWalk, Simple
from bayescrab.spec.wording import lines, listed
from bayescrab.spec.zeros import sample_of, zero_notices

_JUMP = 300  # a gap of this factor between a series' values suggests two units
_SPIKE = 8  # a little under the factor of a misplaced decimal mark
_LONE_CATCH = 30  # times the next largest
_PERCENT_CV = 3.0
_FEWEST_ROWS = 5  # from which to judge what is usual in a series


def slips(a: SizeStructured) -> Iterator[str]:
    """Yield the warnings, each as 'key: what is odd (file, lines)'."""
    yield from _catches(a)
    for name, catch in a.catch.items():
        yield from _series(f"catch.{name}", catch.rows, "catch")
    for name, index in a.indices.items():
        yield from zero_notices(name, index.rows, index.zeros)
        yield from _series(f"indices.{name}", index.rows, "index")
    for name, series in a.compositions.items():
        yield from _out_of_order(f"compositions.{name}", series.rows)
        yield from _compositions(a, name)
    yield from _counted_twice(a)


def simple_slips(a: Simple) -> Iterator[str]:
    """Yield the warnings about the tables of a random walk or an average catch."""
    catches = {f"average_catch.{name}": term.rows for name, term in a.average_catch.items()}
    if isinstance(a, RandomWalk):
        catches |= {f"catch.{name}": removal.rows for name, removal in a.catch.items()}
        for name, survey in a.indices.items():
            yield from zero_notices(name, survey.rows, survey.zeros)
            yield from _series(f"indices.{name}", survey.rows, "index")
    for key, rows in catches.items():
        yield from _out_of_order(key, rows)
        ranked = sorted((row for row in rows if row.catch), key=lambda row: row.catch)
        if len(ranked) >= _FEWEST_ROWS and ranked[-1].catch > _LONE_CATCH * ranked[-2].catch:
            text = (
                f"the catch in {{}} is over {_LONE_CATCH} times any other; is it in another unit?"
            )
            yield _warning(key, text, ranked[-1:])


def _series(key: str, rows: Sequence[Any], column: str) -> Iterator[str]:
    """Yield the warnings about a series of catches or indices."""
    yield from _out_of_order(key, rows)
    if odd := [row for row in rows if (getattr(row, "cv", None) or 0) > _PERCENT_CV]:
        yield _warning(key, f"the CV is over {_PERCENT_CV:g} in {{}}; is it a percentage?", odd)
    alike: dict[tuple[Any, ...], list[Any]] = {}
    for row in sorted(rows, key=lambda row: row.year):
        if getattr(row, column):
            alike.setdefault(sample_of(row), []).append(row)
    for own in alike.values():
        if jumps := list(_jumps(key, own, column)):
            yield from jumps
        elif column == "index" or getattr(own[0], "kind", "") == "retained":  # bycatch is erratic
            yield from _spikes(key, own, column)
        if column == "index":
            yield from _precise(key, own)
            if odd := [
                _repeat(a, b) for a, b in pairwise(own) if (a.index, a.cv) == (b.index, b.cv)
            ]:
                yield _warning(key, "the index and CV in {} repeat those of the row before", odd)


def _warning(key: str, text: str, rows: Sequence[Any]) -> str:
    """Write the rows' years in place of {}, and their lines at the end."""
    rows = sorted(rows, key=lambda row: row.year)
    if any(row.confidential for row in rows):  # what is odd about it would bracket its value
        text = (
            "something looks mistyped in {}, where a row is confidential; to see what, run "
            f"`check` with --set {key}.confidential=false"
        )
    years = listed(row.year for row in rows)
    return f"{key}: {text.replace('{}', years)}{lines(row.source for row in rows)}"


def _repeat(first: Any, second: Any) -> Any:
    """Give the row to warn of. To name a confidential row's copy would be to show it."""
    return first if first.confidential else second


def _out_of_order(key: str, rows: Sequence[Any]) -> Iterator[str]:
    """Notice one mistyped year in a table that is otherwise in order."""
    years = [row.year for row in rows]
    breaks = [at for at, (a, b) in enumerate(pairwise(years)) if b < a]
    if len(breaks) != 1 or len(rows) < _FEWEST_ROWS:
        return
    for at in (breaks[0] + 1, breaks[0]):
        others = years[:at] + years[at + 1 :]
        # A row at either end was more likely added there than mistyped.
        if 0 < at < len(rows) - 1 and others == sorted(others):
            yield _warning(key, "{} is out of order among the years; is it mistyped?", [rows[at]])
            return


def _jumps(key: str, rows: list[Any], column: str) -> Iterator[str]:
    ranked = sorted(rows, key=lambda row: getattr(row, column))
    for count, (low, high) in enumerate(pairwise(getattr(row, column) for row in ranked), 1):
        if high > _JUMP * low:
            text = (
                f"values in {{}} differ from the rest by a factor of over {_JUMP}; "
                "are they stand-ins, or in another unit?"
            )
            yield _warning(key, text, min(ranked[:count], ranked[count:], key=len))
            return


def _spikes(key: str, rows: list[Any], column: str) -> Iterator[str]:
    """Notice a value far from both of its neighbours, in a series that otherwise moves slowly."""
    values = [getattr(row, column) for row in rows]
    if len(values) < _FEWEST_ROWS or median(max(a / b, b / a) for a, b in pairwise(values)) > 2:
        return
    odd = []
    for at, value in enumerate(values):
        near = values[max(at - 1, 0) : at] + values[at + 1 : at + 2]
        # A fishery can all but close, and reopen, so a catch is doubted only for being large.
        low = column == "index" and value * _SPIKE < min(near)
        large = column == "index" or (at > 0 and value > median(values))
        if low or (large and value > _SPIKE * max(near)):
            odd.append(rows[at])
    if odd:
        text = (
            f"the {column} in {{}} differs from its neighbours by a factor of over {_SPIKE}; "
            "is a decimal mark misplaced?"
        )
        yield _warning(key, text, odd)


def _precise(key: str, rows: list[Any]) -> Iterator[str]:
    usual = median(row.cv for row in rows)
    if len(rows) >= _FEWEST_ROWS and (odd := [row for row in rows if row.cv * _SPIKE < usual]):
        text = f"the CV in {{}} is far below the usual {usual:.2g}, so the fit is bound to it"
        yield _warning(key, text, odd)


def _catches(a: SizeStructured) -> Iterator[str]:
    rows = [row for series in a.catch.values() for row in series.rows if row.catch]
    retained = {
        (r.fleet, r.year, r.season, r.measure, r.sex): r.catch or 0.0
        for r in rows
        if r.kind == "retained"
    }
    known = {(row.fleet, row.year, row.season) for row in rows}
    for name, series in a.catch.items():
        if odd := [
            r
            for r in series.rows
            if r.kind == "total" and r.catch
            for sex in {r.sex, *a.population.sexes_in(r.sex)}
            if retained.get((r.fleet, r.year, r.season, r.measure, sex), 0) > r.catch
        ]:
            yield _warning(f"catch.{name}", "total catch is below retained catch in {}", odd)
        blank = [r for r in series.fished if not r.effort and r.catch is None]
        if odd := [r for r in blank if (r.fleet, r.year, r.season) not in known]:
            text = (
                "no catch or effort in {}, so the fleet fishes then at an F that no catch informs"
            )
            yield _warning(f"catch.{name}", text, odd)
        landed = [r for r in blank if r.kind == "retained"]
        if odd := [r for r in landed if (r.fleet, r.year, r.season) in known]:
            text = (
                "the retained catch in {} is blank (as a 0 is, to GMACS), so the model lands crab "
                "then, as GMACS does; to land none, give the series a table with a catch of 0"
            )
            yield _warning(f"catch.{name}", text, odd)
        unfitted = [r for r in series.rows if r.catch == 0 and r.kind != "retained"]
        if odd := [r for r in unfitted if (r.fleet, r.year, r.season) in known]:
            text = "a catch of 0 in {} cannot be fitted, so the model still predicts some"
            yield _warning(f"catch.{name}", text, odd)


def _compositions(a: SizeStructured, name: str) -> Iterator[str]:
    key, series = f"compositions.{name}", a.compositions[name]
    rows = series.rows
    if len(rows) < _FEWEST_ROWS:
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
            yield _warning(key, text, [row for row, _ in odd])
    varied = sum(a.values != b.values for a, b in pairwise(rows)) > len(rows) / 2
    repeats = [
        _repeat(a, b)
        for a, b in pairwise(rows)
        if a.values == b.values and sum(map(bool, a.values)) > 1
    ]
    if varied and repeats:
        yield _warning(key, "the sizes in {} repeat those of the row before", repeats)
    *others, largest = sorted(rows, key=lambda row: row.sample_size)
    if largest.sample_size > _SPIKE * others[-1].sample_size:
        text = f"the sample size in {{}} is over {_SPIKE} times any other, so it outweighs them"
        yield _warning(key, text, [largest])


def _usual_total(totals: list[float]) -> float | None:
    """Give 1 or 100 if most rows sum to it, and None if the rows are counts."""
    for usual in (1.0, 100.0):
        if sum(abs(total / usual - 1) < 0.02 for total in totals) > 0.7 * len(totals):
            return usual
    return None


def _counted_twice(a: SizeStructured) -> Iterator[str]:
    """Notice two series with the same samples, as when a new table was meant to replace one."""
    for kind in ("catch", "indices", "compositions"):
        owners: dict[tuple[Any, ...], tuple[str, Any]] = {}
        for name, series in getattr(a, kind).items():
            shared: dict[str, list[tuple[Any, Any]]] = {}
            for row in series.rows if series.weight else []:
                sample = tuple(getattr(row, key, None) for key in SAMPLE_KEYS)
                other, first = owners.setdefault(sample, (name, row))
                if other != name:
                    shared.setdefault(other, []).append((first, row))
            for other, pairs in shared.items():
                same = all(first.model_dump() == row.model_dump() for first, row in pairs)
                if same and len(pairs) == len(series.rows):
                    yield f"{kind}.{name}: has the same rows as {other}, so they count twice"
                # Indices of two eras, with a catchability each, may overlap a little.
                elif kind == "catch" or len(pairs) > 0.7 * len(series.rows):
                    text = f"has the same samples as {other} in {{}}, so both are fitted"
                    yield _warning(f"{kind}.{name}", text, [row for _, row in pairs])
