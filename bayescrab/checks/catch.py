"""Catches and effort."""

from collections.abc import Iterator, Sequence

from bayescrab.checks.series import FEWEST_ROWS, out_of_order, row_warning, series_warnings
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.simple import DeadCatchRow

_LONE_CATCH = 30  # times the next largest


def problems(a: SizeStructured) -> Iterator[str]:
    handling: dict[tuple[str, int], float] = {}
    for name, series in a.catch.items():
        for row in series.fished:
            known = handling.setdefault((row.fleet, row.year), row.handling_mortality)
            if known != row.handling_mortality:
                yield (
                    f"{row.source or f'catch.{name}'}: found handling_mortality "
                    f"{row.handling_mortality:g}, expected {known:g} as in the other "
                    f"rows of {row.fleet} in {row.year}"
                )
        from_effort = any(row.catch is None and row.effort for row in series.rows)
        if from_effort and not any(row.catch and row.effort for row in series.rows):
            yield f"catch.{name}: F from effort needs at least one row with both catch and effort"


def effort_problems(a: SizeStructured) -> Iterator[str]:
    for name, series in a.catch.items():
        calibrated = {(row.fleet, row.season) for row in series.calibrating}
        for row in series.extrapolated:
            place = row.source or f"catch.{name}, {row.year}"
            if not row.effort:
                yield f"{place}: found neither catch nor effort, expected one with effort_years"
            elif (row.year, row.season) in a.fishing_events(row.fleet):
                yield f"{place}: found no catch, but another series has one, so effort cannot set F"
            elif (row.fleet, row.season) not in calibrated:
                yield (
                    f"{place}: expected a row of {row.fleet} in season {row.season} of "
                    f"catch.{name}.effort_years with both catch and effort"
                )


def warnings(a: SizeStructured) -> Iterator[str]:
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
            yield row_warning(f"catch.{name}", "total catch is below retained catch in {}", odd)
        blank = [r for r in series.fished if not r.effort and r.catch is None]
        if odd := [r for r in blank if (r.fleet, r.year, r.season) not in known]:
            text = (
                "no catch or effort in {}, so the fleet fishes then at an F that no catch informs"
            )
            yield row_warning(f"catch.{name}", text, odd)
        landed = [r for r in blank if r.kind == "retained"]
        if odd := [r for r in landed if (r.fleet, r.year, r.season) in known]:
            text = (
                "the retained catch in {} is blank (as a 0 is, to GMACS), so the model lands crab "
                "then, as GMACS does; to land none, give the series a table with a catch of 0"
            )
            yield row_warning(f"catch.{name}", text, odd)
        unfitted = [r for r in series.rows if r.catch == 0 and r.kind != "retained"]
        if odd := [r for r in unfitted if (r.fleet, r.year, r.season) in known]:
            text = "a catch of 0 in {} cannot be fitted, so the model still predicts some"
            yield row_warning(f"catch.{name}", text, odd)
    for name, series in a.catch.items():
        yield from series_warnings(f"catch.{name}", series.rows, "catch")


def dead_catch_warnings(key: str, rows: Sequence[DeadCatchRow]) -> Iterator[str]:
    """Yield the warnings about a catch of a random walk or an average catch."""
    yield from out_of_order(key, rows)
    ranked = sorted((row for row in rows if row.catch), key=lambda row: row.catch)
    if len(ranked) >= FEWEST_ROWS and ranked[-1].catch > _LONE_CATCH * ranked[-2].catch:
        text = f"the catch in {{}} is over {_LONE_CATCH} times any other; is it in another unit?"
        yield row_warning(key, text, ranked[-1:])
