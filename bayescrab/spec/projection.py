"""The options of a projection."""

import math
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, model_validator

from bayescrab.errors import InputError
from bayescrab.spec.advice import LEAST_PAIRS
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.base import Section, Span

_PLAIN = ("none", "bycatch", "ofl", "abc", "fmsy", "state")
_WITH_LEVEL = {"f": ("F", 100.0), "catch": ("WEIGHT", math.inf), "abc": ("SHARE", 1.0)}


class Policy(NamedTuple):
    """A way to set each year's fishing."""

    name: str
    kind: str
    level: float  # an F, a catch, or the share of the ABC that is taken


def parse_policy(text: str) -> Policy:
    """Read a policy such as ``ofl`` or ``catch=500``."""
    kind, equals, given = (part.strip() for part in text.lower().partition("="))
    if not equals and kind in _PLAIN:
        return Policy(kind, kind, 1.0)
    if not equals or kind not in _WITH_LEVEL:
        forms = [*_PLAIN, *(f"{key}={label}" for key, (label, _) in _WITH_LEVEL.items())]
        raise InputError(f"policy: found '{text}', expected one of {', '.join(forms)}")
    try:
        level = float(given)
    except ValueError:
        level = math.nan
    most = _WITH_LEVEL[kind][1]
    if not (0 <= level <= most and math.isfinite(level)):
        expected = "of at least 0" if math.isinf(most) else f"from 0 to {most:g}"
        raise InputError(f"policy: found '{text}', expected a number {expected} after the =")
    return Policy(f"{kind}={level:.12g}", kind, level)


class Projection(Section):
    """`bayescrab.project` describes each."""

    years: Annotated[int, Field(ge=1, le=300)] = 20
    policies: Annotated[list[str], Field(max_length=20)] = []
    recruitment: Literal["resample", "mean", "curve", "process", "ar1"] = "ar1"
    recruitment_years: Span | None = None
    m_years: Span | None = None
    draws: Annotated[int, Field(ge=1)] | None = None
    seed: Annotated[int, Field(ge=0)] = 0

    @model_validator(mode="before")
    @classmethod
    def _named_years_are_resampled(cls, given: Any) -> Any:
        return {"recruitment": "resample", **given} if given.get("recruitment_years") else given


def autoregression_years(a: SizeStructured, settings: Projection) -> tuple[int, int]:
    """Give the years from which `ar1` takes the SD and autocorrelation of recruits.

    Unless they are named, they run on past the reference years, to see how long lean years last.
    """
    if settings.recruitment_years:
        return settings.recruitment_years
    first, last = a.recruitment.years or a.population.years
    start = max((a.advice.reference_years or (first, last))[0], first)
    return (start if last - start + 1 >= LEAST_PAIRS else first), last
