"""The State of Alaska's harvest strategies, which set the total allowable catch (TAC)."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bayescrab.spec.base import (
    Measure,
    NonNegative,
    Positive,
    Section,
    Sexes,
    Share,
    Span,
    WeightUnit,
)


class Crab(Section):
    """Part of the stock at the start of the year, in the model's weight or numbers unit."""

    measure: Measure = "biomass"
    sex: Sexes = "male"
    group: Literal["all", "mature", "legal"] = "all"
    min_size: Positive | None = None  # mm; a bin that it cuts counts in proportion
    old_shell: Share = 1.0  # the share of old-shell crab that count
    indices: list[str] = []  # count crab as these series do: their selectivity and catchability


class Cap(Crab):
    """The TAC is at most `rate` times these crab."""

    rate: Share


class Signal(Crab):
    """A figure that the rule compares with thresholds: from the model, unless given a `value`."""

    unit: WeightUnit | None = None  # of the thresholds and `value`; default the model's
    relative_to: Span | None = None  # divide by the mean over these years
    # From each size (mm), the females that one male can mate. Only mated females then count.
    mates: list[tuple[Positive, NonNegative]] = []
    external: str | None = None  # what to ask the user for
    value: NonNegative | list[NonNegative] | None = None  # by year, from the OFL's

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.mates and (self.sex != "female" or self.relative_to):
            raise ValueError("'mates' is for a figure of females, without 'relative_to'")
        for key in ("sex", "group", "min_size", "old_shell", "indices", "relative_to", "mates"):
            if self.external and getattr(self, key) != Signal.model_fields[key].default:
                raise ValueError(f"an external figure does not use '{key}'")
        if self.unit and (self.measure == "numbers" or self.relative_to):
            raise ValueError("'unit' is for a biomass, not for numbers or a ratio")
        return self

    @property
    def is_given(self) -> bool:
        return self.external is not None or self.value is not None

    @property
    def values(self) -> list[float]:
        if self.value is None:
            return []
        return self.value if isinstance(self.value, list) else [self.value]


class Requirement(Signal):
    """The fishery opens only if this figure reaches `at_least`."""

    at_least: NonNegative


class StateRule(Section):
    """TAC = rate(signal) * harvested, within the cap. It is 0 below the first level."""

    harvested: Crab
    signal: Signal
    levels: Annotated[list[NonNegative], Field(min_length=1)]
    rates: list[Share]
    between: Literal["steps", "linear"] = "steps"
    dimmer: Signal | None = None  # how far it has come through `levels` scales the rate's rise
    cap: Cap | None = None
    requires: dict[str, Requirement] = {}

    @model_validator(mode="after")
    def _rate_at_each_level(self) -> Self:
        if any(low >= high for low, high in pairwise(self.levels)):
            raise ValueError(f"found levels {self.levels}, expected them to increase")
        if len(self.rates) != len(self.levels):
            raise ValueError(
                f"found {len(self.rates)} rates, expected one for each of {len(self.levels)} levels"
            )
        if self.dimmer and len(self.levels) < 2:
            raise ValueError("found a dimmer, which needs at least two levels")
        return self

    @property
    def parts(self) -> dict[str, Crab]:
        """Give everything that the rule measures, by its key under `advice.state`."""
        parts = {"harvested": self.harvested, "signal": self.signal, "cap": self.cap}
        parts["dimmer"] = self.dimmer
        parts |= {f"requires.{name}": x for name, x in self.requires.items()}
        return {key: x for key, x in parts.items() if x is not None}

    def needs(self, years: int = 1) -> list[str]:
        """Ask for each external figure that is not given for this many years."""
        span = "" if years == 1 else f", as a list for {years} years"
        return [
            f"advice.state.{key}.value ({x.external or 'the figure'}"
            f"{f', in {x.unit}' if x.unit else ''}{span})"
            for key, x in self.parts.items()
            if isinstance(x, Signal) and x.is_given and len(x.values) < years
        ]
