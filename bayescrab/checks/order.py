"""Which checks each kind of model gets, in the order in which their messages are shown."""

from collections.abc import Iterator

from bayescrab.checks import (
    advice,
    areas,
    average_catch,
    catch,
    compositions,
    confidential,
    covariates,
    curves,
    dimensions,
    domains,
    fleets,
    gmacs,
    growth,
    indices,
    ogives,
    parameters,
    population,
    random_walk,
    samples,
    units,
    years,
)
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.simple import AverageCatch, RandomWalk

_OPTIONS = (  # which few models use
    catch.effort_problems,
    compositions.weighting_problems,
    ogives.problems,
    growth.spread_problems,
    curves.smoothness_problems,
)
_STRUCTURE = (  # on which the engine relies for its indexing
    population.season_problems,
    population.problems,
    growth.problems,
    curves.molt_problems,
    population.mortality_problems,
    population.start_problems,
    fleets.problems,
    samples.problems,
    catch.problems,
    indices.problems,
    compositions.problems,
    growth.data_problems,
    covariates.problems,
    advice.reference_problems,
    domains.problems,
)
_WARNINGS = (
    years.stopping_early,
    catch.warnings,
    indices.warnings,
    compositions.warnings,
    samples.warnings,
    covariates.warnings,
    units.warnings,
    compositions.plus_group_warnings,
    parameters.warnings,
    population.mortality_warnings,
    curves.warnings,
    parameters.prior_warnings,
    curves.unused_warnings,
    parameters.unchanging_warnings,
    ogives.warnings,
    fleets.unobserved_warnings,
    population.maturity_warnings,
    growth.warnings,
    population.female_warnings,
    fleets.landing_warnings,
    advice.buffer_warnings,
    fleets.unfitted_catches,
    advice.warnings,
    gmacs.warnings,
)


def first_problems(a: Assessment) -> list[str]:
    """List the errors that are particular to a kind of model, or to one of its options."""
    if isinstance(a, SizeStructured):
        return [text for check in _OPTIONS for text in check(a)]
    if isinstance(a, RandomWalk):
        return random_walk.problems(a)
    if isinstance(a, AverageCatch):
        return list(average_catch.problems(a))
    assert isinstance(a, Areas)
    return list(areas.problems(a))


def problems(a: Assessment) -> list[str]:
    """List the errors that span the parts of a model."""
    if found := list(dimensions.problems(a)):
        return found
    if isinstance(a, SizeStructured):
        found = [text for check in _STRUCTURE for text in check(a)]
    return (found or list(advice.problems(a))) + list(parameters.problems(a))


def warnings(a: Assessment) -> Iterator[str]:
    """Yield the warnings of a model that has no errors."""
    if isinstance(a, RandomWalk):
        yield from random_walk.advice_warnings(a)
    yield from confidential.warnings(a)
    if isinstance(a, Areas):
        yield from areas.warnings(a)
    elif isinstance(a, SizeStructured):
        for check in _WARNINGS:
            yield from check(a)
    elif isinstance(a, RandomWalk):
        yield from years.stopping_early(a)
        yield from indices.warnings(a)
        yield from average_catch.warnings(a)
        yield from random_walk.warnings(a)
        yield from parameters.prior_warnings(a)
    elif isinstance(a, AverageCatch):
        yield from average_catch.warnings(a)
