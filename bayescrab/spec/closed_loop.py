"""The options of a closed loop, and its harvest rules."""

import math
from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from bayescrab.errors import InputError
from bayescrab.spec.base import NonNegative, Section, Share, Year

_LEVELS = {"buffer": "from 0 to below 1", "pstar": "above 0 and at most 0.5"}


class Assessed(NamedTuple):
    """What one year's assessment tells a rule. Weights are in the model's unit."""

    year: int
    ofl: float
    status: float  # MMB / B_MSY
    bmsy: float
    last_catch: float | None  # None in the first year


type RuleFunction = Callable[[Assessed], float]


class Rule(NamedTuple):
    """A way to set each year's catch from its assessment."""

    name: str
    kind: str  # buffer, pstar, state, bycatch or function
    level: float = 0.0
    function: RuleFunction | None = None


def parse_rule(given: str | RuleFunction) -> Rule:
    """Read a rule such as ``buffer=0.25``, or take a function."""
    if callable(given):
        return Rule(getattr(given, "__name__", "function"), "function", function=given)
    kind, equals, number = (part.strip() for part in str(given).lower().partition("="))
    if not equals and kind in ("state", "bycatch"):
        return Rule(kind, kind)
    if not equals or kind not in _LEVELS:
        raise InputError(f"rule: found '{given}', expected buffer=B, pstar=P, state or bycatch")
    try:
        level = float(number)
    except ValueError:
        level = math.nan
    if not (0 <= level < 1 if kind == "buffer" else 0 < level <= 0.5):
        raise InputError(f"rule: found '{given}', expected a number {_LEVELS[kind]} after the =")
    return Rule(f"{kind}={level:.12g}", kind, level)


class ClosedLoop(Section):
    """`bayescrab.mse` describes each."""

    assessment: Literal["refit", "shortcut", "perfect"] = "refit"
    years: Annotated[int, Field(ge=1, le=100)] = 20
    replicates: Annotated[int, Field(ge=2, le=100_000)] = 100
    risk: Annotated[float, Field(gt=0, le=0.5)] | None = None
    sigma: Annotated[float, Field(ge=0, le=3)] | None = None
    autocorrelation: Annotated[float, Field(ge=0, lt=1)] | None = None
    implementation_error: Annotated[float, Field(ge=0, le=1)] | None = None
    regime: tuple[Year, NonNegative] | None = None  # from this year, recruits are multiplied
    die_offs: tuple[Share, NonNegative] | None = None  # with this chance a year, M is multiplied

    @model_validator(mode="after")
    def _used(self) -> Self:
        for key in ("sigma", "autocorrelation"):
            if getattr(self, key) is not None and self.assessment != "shortcut":
                raise ValueError(f"{key} is used only by the assessment 'shortcut'")
        return self
