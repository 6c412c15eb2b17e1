"""An average catch, alone or beside a random walk."""

from collections.abc import Iterator

from bayescrab.checks.advice import unused_problems
from bayescrab.checks.catch import dead_catch_warnings
from bayescrab.checks.expected import first_few, once_a_year
from bayescrab.spec.base import years_in
from bayescrab.spec.simple import AverageCatch, Simple


def problems(a: AverageCatch) -> Iterator[str]:
    if a.advice.tier != 5:
        yield f"advice.tier: found {a.advice.tier}, expected 5 for a model with no biomass"
    yield from unused_problems(a)
    yield from term_problems(a)


def term_problems(a: Simple) -> Iterator[str]:
    found: list[str] = []
    for name, term in a.average_catch.items():
        found += once_a_year(f"average_catch.{name}", term.rows)
        absent = sorted(set(years_in(*term.years)) - {row.year for row in term.rows})
        if absent or not term.years:
            found.append(
                f"average_catch.{name}: found no catch for {first_few(absent) or 'any year'}, "
                "expected a row for each of its years (0 if nothing was caught)"
            )
    yield from found
    if not a.average_catch:
        if a.advice.tier == 5:
            yield "average_catch: is missing, and Tier 5 needs it"
    elif not found and not (a.mean_catch() and a.mean_catch_cv()):
        yield "average_catch: found the same total in every year, expected catches that vary"


def warnings(a: Simple) -> Iterator[str]:
    for name, term in a.average_catch.items():
        yield from dead_catch_warnings(f"average_catch.{name}", term.rows)
