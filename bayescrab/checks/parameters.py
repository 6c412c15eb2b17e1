"""What any parameter may have: bounds, a prior, and changes over time."""

import math
from collections.abc import Iterator

from bayescrab.checks.domains import NOT_NEGATIVE, POSITIVE, roles
from bayescrab.spec import limits
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import years_in
from bayescrab.spec.parameter import Block, Deviations, Parameter, Prior, Value, Walk
from bayescrab.spec.scalars import scalars


def problems(a: Assessment) -> Iterator[str]:
    listed = scalars(a)
    labels: dict[str, set[str | None]] = {}
    for scalar in listed:
        labels.setdefault(scalar.group, set()).add(scalar.label)
    for scalar in {id(scalar.owner): scalar for scalar in listed}.values():
        owner = scalar.owner
        for key, table in owner.by_label().items() if isinstance(owner, Deviations) else ():
            if stray := ", ".join(sorted(table.keys() - labels[scalar.group])):
                yield f"{scalar.group}.{key}: found {stray}, which have no deviation"
        if isinstance(owner, Parameter):
            years = [year for block in owner.blocks for year in years_in(*block.years)]
            if len(set(years)) < len(years):
                yield f"{scalar.name}.blocks: found overlapping years, expected each in one block"
        if isinstance(owner, Walk) and len(labels[scalar.group]) < len(owner.labels):
            yield f"{scalar.group}.years: found overlapping years, expected each once"
    if (count := sum(scalar.estimated for scalar in listed)) > limits.PARAMETERS:
        yield f"estimated parameters: found {count:,}, over the limit of {limits.PARAMETERS:,}"
    if not count:
        yield "found no estimated parameter, expected at least one with bounds or a prior"


def warnings(a: SizeStructured) -> Iterator[str]:
    first, last = a.population.years
    for scalar in scalars(a):
        value = scalar.owner
        bounds = value.bounds if isinstance(value, Value) and value.fixed else None
        if bounds and not scalar.lower <= scalar.value <= scalar.upper:
            yield f"{scalar.name}: is fixed outside its bounds, [{bounds[0]:g}, {bounds[1]:g}]"
        blocked = value.years if isinstance(value, Block | Walk) else []
        if blocked and not any(start <= last + 1 and end >= first for start, end in blocked):
            name = scalar.group if isinstance(value, Walk) else scalar.name
            yield f"{name}: has none of the model's years, so it changes nothing"
    for key, value, domain in roles(a):
        if domain in (POSITIVE, NOT_NEGATIVE) and _may_be_negative(value):
            yield f"{key}: its bounds and prior allow negative values, which have no meaning"


def _may_be_negative(value: Value) -> bool:
    if not value.estimated or value.scale == "log" or (value.bounds and value.bounds[0] >= 0):
        return False
    prior = value.prior or Prior()
    if prior.mu is not None and prior.sigma:
        return prior.mu < 3 * prior.sigma
    return prior.dist not in ("LogNormal", "Gamma")


def prior_warnings(a: Assessment) -> Iterator[str]:
    """Notice a prior that its bounds cut off, as a new prior under old bounds may be."""
    for scalar in scalars(a):
        value, prior = scalar.owner, scalar.prior
        centre = prior.mu if prior.median is None else prior.median
        if not (scalar.estimated and isinstance(value, Value) and value.bounds):
            continue
        if centre is None or not isinstance(prior.sigma, float):
            continue
        lower, upper = value.bounds
        if prior.median is None:
            low, high = centre - prior.sigma, centre + prior.sigma
        else:
            factor = math.exp(min(prior.sigma, 100))
            low, high = centre / factor, centre * factor
        if high < lower or low > upper:
            yield (
                f"{scalar.name}: its prior is centred on {centre:g}, well outside its bounds, "
                f"[{lower:g}, {upper:g}]"
            )


def unchanging_warnings(a: SizeStructured) -> Iterator[str]:
    vectors = {f"initial.log_numbers.{k}": x for k, x in (a.initial.log_numbers or {}).items()}
    vectors["recruitment.sizes.shares"] = a.recruitment.sizes.shares or []
    for key, vector in vectors.items():
        if any(x.blocks or x.walk or x.effects for x in vector):
            yield f"{key}: cannot change over time, so its blocks, walks and effects do nothing"
