"""The values that each parameter can take, whether it is estimated or fixed.

Bounds keep an estimated parameter in order; a fixed one, as `--set` makes, has only these.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from bayescrab.spec.assessment import SizeStructured, curves
from bayescrab.spec.biology import Growth
from bayescrab.spec.parameter import Value


class Domain(NamedTuple):
    allows: Callable[[float], bool]
    text: str


POSITIVE = Domain(lambda x: x > 0, "above 0")
NOT_NEGATIVE = Domain(lambda x: x >= 0, "0 or more")
_NOT_ZERO = Domain(lambda x: x != 0, "anything but 0")
_SHARE = Domain(lambda x: 0 <= x <= 1 + 1e-6, "a share from 0 to 1")
_CORRELATION = Domain(lambda x: -1 < x < 1, "between -1 and 1")
_LOG_NUMBERS = Domain(lambda x: x < 50, "a logarithm, below 50")
_LOG_RATE = Domain(lambda x: x < 10, "a logarithm, below 10")
_LOGIT = Domain(lambda x: abs(x) <= 100, "a logit, from -100 to 100")

Role = tuple[str, Value, Domain]


def problems(a: SizeStructured) -> Iterator[str]:
    for key, value, domain in roles(a):
        # The search for a mode moves an estimated parameter off a start of 0.
        if not domain.allows(value.value) and not (value.estimated and value.value == 0):
            yield f"{_place(key, value)}: found {value.value:g}, expected {domain.text}"
        lower, upper = value.bounds or (-math.inf, math.inf)
        if (
            domain is _CORRELATION
            and key.startswith("compositions")
            and value.estimated
            and (lower < -1 or upper > 1)
        ):
            yield f"{_place(key, value)}: expected bounds from -1 to 1, or within them"
    for key, curve in curves(a):
        if curve.l50 and curve.l95 and curve.l50.value == curve.l95.value:
            yield f"{_place(key, curve.l95)}: found l95 equal to l50, expected a larger size"
        full = min(curve.one_at_bin or 0, len(curve.values or []))
        if curve.form == "by_bin" and curve.values and full and not curve.values[full - 1].value:
            yield f"{key}.one_at_bin: found a value of 0 in that bin, expected above 0"
    shares = a.recruitment.sizes.shares
    if shares is not None and not any(share.value > 0 for share in shares):
        yield "recruitment.sizes.shares: expected at least one above 0"
    for sexes, growth in a.growth.items():
        tops = [
            a.population.last_bin.get(s, a.population.bins) for s in a.population.sexes_in(sexes)
        ]
        sizes = a.population.midpoints[: max(tops, default=1) - 1]
        yield from _increments(f"growth.{sexes}", growth, sizes)


def roles(a: SizeStructured) -> Iterator[Role]:
    """Yield each restricted parameter, and each time block that replaces one, with its domain."""
    for key, curve in curves(a):
        # Selectivity is relative, but the other curves are probabilities.
        height = NOT_NEGATIVE if key.split(".")[-2] == "selectivity" or curve.one_at_bin else _SHARE
        values = POSITIVE if curve.form.startswith("spline") else height
        values = _LOGIT if curve.form == "logit_by_bin" else values
        widths = dict.fromkeys(("width", "descending_width", "second_width", "cv"), _NOT_ZERO)
        slope = (
            {"slope": _NOT_ZERO} if curve.form in ("declining_logistic", "logistic_rate") else {}
        )
        l50 = {"l50": POSITIVE} if curve.cv else {}
        yield from _of(key, curve, **widths, **slope, **l50, share=_SHARE)
        yield from _of(key, curve, maximum=height, values=values)
    for sexes, growth in a.growth.items():
        sizes = ("premolt_1", "postmolt_1", "premolt_2", "postmolt_2", "spread")
        yield from _of(f"growth.{sexes}", growth, **dict.fromkeys(sizes, POSITIVE))
        yield from _of(f"growth.{sexes}", growth, log_spread=_LOG_RATE, log_intercept=_LOG_RATE)
    for group, mortality in a.mortality.items():
        rate = _LOG_RATE if mortality.relative_to else POSITIVE
        yield from _of(f"mortality.{group}", mortality, m=rate)
        for number, step in enumerate(mortality.by_size, 1):
            yield from _of(f"mortality.{group}.by_size[{number}]", step, m=rate)
    recruitment = a.recruitment
    yield from _of("recruitment", recruitment, log_mean=_LOG_NUMBERS, log_sigma=_LOG_RATE)
    yield from _of("recruitment", recruitment, autocorrelation=_CORRELATION)
    yield from _of("recruitment", recruitment, first_year_log_mean=_LOG_NUMBERS)
    yield from _of(
        "recruitment.sizes", recruitment.sizes, shares=NOT_NEGATIVE, mean=POSITIVE, spread=POSITIVE
    )
    yield from _of("initial", a.initial, log_total=_LOG_NUMBERS, log_recruits=_LOG_NUMBERS)
    for group, vector in (a.initial.log_numbers or {}).items():
        yield from _each(f"initial.log_numbers.{group}", vector, _LOG_NUMBERS)
    for name, fleet in a.fleets.items():
        yield from _of(f"fleets.{name}.fishing", fleet.fishing, log_mean=_LOG_RATE)
    for name, index in a.indices.items():
        yield from _of(f"indices.{name}", index, catchability=POSITIVE, extra_cv=NOT_NEGATIVE)
    for name, series in a.compositions.items():
        yield from _of(f"compositions.{name}", series, log_dispersion=_LOG_NUMBERS)
        yield from _of(f"compositions.{name}", series, correlation=_CORRELATION)


def _of(key: str, section: object, /, **domains: Domain) -> Iterator[Role]:
    for name, domain in domains.items():
        yield from _each(f"{key}.{name}", getattr(section, name), domain)


def _each(key: str, node: object, domain: Domain) -> Iterator[Role]:
    if isinstance(node, list):
        for number, item in enumerate(node, 1):
            yield from _each(f"{key}[{number}]", item, domain)
    elif isinstance(node, Value):
        yield key, node, domain
        for number, block in enumerate(getattr(node, "blocks", []), 1):
            yield f"{key}.blocks[{number}]", block, domain if block.link == "replace" else _LOG_RATE


def _place(key: str, value: Value) -> str:
    return f"{value.source}: {key}" if value.source else key


def _increments(key: str, growth: Growth, sizes: list[float]) -> Iterator[str]:
    """A gamma distribution of increments needs a mean above 0, and would not say if it had none."""
    p = {name: value.value for name, value in growth if isinstance(value, Value)}
    if growth.increment == "two_point" and p["premolt_1"] == p["premolt_2"]:
        yield f"{key}: found premolt_1 equal to premolt_2, expected two different sizes"
    if growth.distribution != "gamma_increment":
        return
    for number, size in enumerate(sizes):
        if growth.increments is not None:
            grows = all(x.value > 0 for x in growth.increments[number : number + 1])
        elif growth.increment == "linear":
            grows = p["intercept"] > p["decline"] * size
        elif growth.increment == "power":
            grows = p["log_intercept"] + (p["exponent"] - 1) * math.log(size) > 0
        else:
            return
        if not grows:
            yield f"{key}: found no growth at {size:g} mm, expected a mean increment above 0"
            return
