"""The options of a projection."""

import math
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from bayescrab.errors import InputError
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
    recruitment: Literal["resample", "mean", "curve", "process", "ar1"] = "resample"
    recruitment_years: Span | None = None
    m_years: Span | None = None
    draws: Annotated[int, Field(ge=1)] | None = None
    seed: Annotated[int, Field(ge=0)] = 0
