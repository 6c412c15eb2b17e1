"""Checks of options that few models use, such as F from effort and maturity ogives."""

from collections.abc import Iterator

from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.parameter import Parameter


def option_problems(a: SizeStructured) -> Iterator[str]:
    """Yield what is wrong, each as 'place: found ..., expected ...'."""
    for check in (_effort, _weighted_by_f, _maturity_ogives, _shared_spread, _maturing_smoothness):
        yield from check(a)


def _effort(a: SizeStructured) -> Iterator[str]:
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


def _weighted_by_f(a: SizeStructured) -> Iterator[str]:
    fished = {(r.fleet, r.year, r.season) for series in a.catch.values() for r in series.fished}
    for name, series in a.compositions.items():
        leader = a.compositions.get(series.joined_to or name, series)
        if series.weight_by_f != leader.weight_by_f:
            yield f"compositions.{name}.weight_by_f: expected the same in all of a joined set"
        for row in series.rows if series.weight_by_f else []:
            if (row.fleet, row.year, row.season) not in fished:
                place = row.source or f"compositions.{name}, {row.year}"
                yield f"{place}: found no catch row for that season, which weight_by_f needs"


def _maturity_ogives(a: SizeStructured) -> Iterator[str]:
    if a.maturity_ogives is None:
        return
    population = a.population
    if population.maturity_states == 1:
        yield "maturity_ogives: these need population.maturity_states = 2"
    first, last = population.years
    low, high = population.size_breaks[0], population.size_breaks[-1]
    for row in a.maturity_ogives.rows:
        place = row.source or f"maturity_ogives, {row.year}"
        in_years = (first, 1) <= (row.year, row.season) <= (last + 1, 1)
        if not in_years or row.season > a.seasons.count:
            yield f"{place}: found season {row.season} of {row.year}, expected one of the model's"
        if row.fleet not in a.fleets or row.sex not in population.sexes:
            yield f"{place}: found {row.sex} in fleet '{row.fleet}', expected those of the model"
        if not max(row.size_from, low) < min(row.size_to, high):
            yield (
                f"{place}: found sizes {row.size_from:g} to {row.size_to:g}, "
                f"expected a range that overlaps {low:g} to {high:g}"
            )


def _shared_spread(a: SizeStructured) -> Iterator[str]:
    males = a.growth.get("male")
    for sex, growth in a.growth.items():
        if growth.spread == "male" and not (males and isinstance(males.spread, Parameter)):
            yield f"growth.{sex}.spread: found 'male', expected growth.male.spread to have a value"


def _maturing_smoothness(a: SizeStructured) -> Iterator[str]:
    for sex in a.penalties.maturing_smoothness:
        curve = a.maturing.get(sex)
        if not (curve and curve.form == "logit_by_bin" and len(curve.values or []) >= 3):
            yield (
                f"penalties.maturing_smoothness.{sex}: expected maturing.{sex} to have "
                "form 'logit_by_bin' and three or more values"
            )
