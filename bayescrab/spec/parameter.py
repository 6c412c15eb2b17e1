"""Parameters: their values, bounds, priors and changes over time."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    WrapValidator,
    model_validator,
)

from bayescrab.spec.base import NonNegative, Positive, Section, Span, years_in

PRIOR_ARGUMENTS = {
    "Uniform": (),
    "Flat": (),
    "Normal": ("mu", "sigma"),
    "LogNormal": ("median", "sigma"),
    "Beta": ("alpha", "beta"),
    "Gamma": ("alpha", "beta"),
}


class Prior(Section):
    """A density, cut off at the bounds. Beta is stretched over them; Gamma's beta is a rate.

    Flat differs from Uniform only in adding no constant to the objective. On the log scale both are
    uniform in the logarithm. There, ``jacobian = false`` lets any other density weigh the logarithm
    as it stands, which is GMACS's way.
    """

    dist: Literal["Uniform", "Flat", "Normal", "LogNormal", "Beta", "Gamma"] = "Uniform"
    mu: float | None = None
    median: Positive | None = None
    sigma: Positive | None = None
    alpha: Positive | None = None
    beta: Positive | None = None
    jacobian: bool = True

    @model_validator(mode="after")
    def _arguments(self) -> Self:
        among = ("mu", "median", "sigma", "alpha", "beta")
        self.require(f"a {self.dist} prior", PRIOR_ARGUMENTS[self.dist], among)
        return self


class Value(Section):
    """One number. It is estimated if it has bounds or a prior and is not `fixed`.

    `value`, `bounds` and `prior` are always on the natural scale. With ``scale = "log"`` the
    logarithm is what is estimated.
    """

    value: float
    bounds: tuple[float, float] | None = None
    prior: Prior | None = None
    fixed: bool = False
    scale: Literal["linear", "log"] = "linear"
    source: str = Field("", exclude=True, repr=False)  # its line in a GMACS file, for messages

    @model_validator(mode="before")
    @classmethod
    def _bare_number(cls, data: Any) -> Any:
        return {"value": data} if isinstance(data, int | float) else data

    @property
    def estimated(self) -> bool:
        return not self.fixed and (self.bounds is not None or self.prior is not None)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.scale == "log" and self.value <= 0:
            raise ValueError(f"found value {self.value:g}, expected above 0 on the log scale")
        if not self.estimated:
            return self
        dist = self.prior.dist if self.prior else "Uniform"
        if dist in ("LogNormal", "Gamma") and self.value <= 0:
            raise ValueError(f"found value {self.value:g}, expected above 0 for a {dist} prior")
        if self.bounds is None:
            if dist in ("Uniform", "Flat", "Beta"):
                raise ValueError(f"a {dist} prior needs bounds")
            return self
        lower, upper = self.bounds
        if lower >= upper:
            raise ValueError(f"found bounds [{lower:g}, {upper:g}], expected lower below upper")
        if self.scale == "log" and lower <= 0:
            raise ValueError(f"found lower bound {lower:g}, expected above 0 on the log scale")
        if not lower <= self.value <= upper:
            raise ValueError(
                f"found starting value {self.value:g}, expected within [{lower:g}, {upper:g}]"
            )
        return self


def _number_or_value(data: Any, _: Any) -> float | Value:
    if not isinstance(data, dict | Value):
        return TypeAdapter(Positive).validate_python(data)
    sd = Value.model_validate(data)
    positive = sd.scale == "log" or (sd.prior and sd.prior.dist in ("LogNormal", "Gamma"))
    if sd.value <= 0 or (sd.estimated and not positive and (sd.bounds or (-1,))[0] < 0):
        raise ValueError("found an SD that is or may be 0 or less, expected it kept above 0")
    return sd


Sd = Annotated[float | Value, WrapValidator(_number_or_value)]
"""A standard deviation: a number, or a parameter to estimate."""


def start_of(sd: float | Value) -> float:
    """Give an SD's fixed or starting value."""
    return sd.value if isinstance(sd, Value) else sd


def is_estimated(value: object) -> bool:
    return isinstance(value, Value) and value.estimated


def _one_or_more_spans(data: Any) -> Any:
    return [data] if isinstance(data, list | tuple) and data and isinstance(data[0], int) else data


Spans = Annotated[list[Span], BeforeValidator(_one_or_more_spans)]


class Block(Value):
    """In `years`, this value replaces the parameter or multiplies it by exp(value)."""

    years: Spans
    link: Literal["replace", "exp"] = "replace"


class Deviations(Section):
    """A vector of deviations, flat between `bounds`.

    `value` is one number for all, or a table by label (a year, or year-season) that defaults to 0.
    `yearly_bounds` gives some labels bounds of their own.
    """

    value: float | dict[str, float] = 0.0
    bounds: tuple[float, float] = (-12.0, 12.0)
    yearly_bounds: dict[str, tuple[float, float]] | None = None
    fixed: bool = False

    def by_label(self) -> dict[str, dict[str, Any]]:
        """Give each key that holds a table by label, and that table."""
        return {key: table for key, table in self if isinstance(table, dict)}

    def start_and_bounds(self, label: str) -> tuple[float, float, float]:
        start = self.value.get(label, 0.0) if isinstance(self.value, dict) else self.value
        return start, *(self.yearly_bounds or {}).get(label, self.bounds)

    @model_validator(mode="after")
    def _within_bounds(self) -> Self:
        labels = [label for table in self.by_label().values() for label in table]
        if not (self.value and isinstance(self.value, dict)):
            labels.append("")  # stands for all the rest
        for start, lower, upper in map(self.start_and_bounds, [] if self.fixed else labels):
            if not (lower < upper and lower <= start <= upper):
                raise ValueError(f"expected starting values within bounds [{lower:g}, {upper:g}]")
        return self


class Walk(Deviations):
    """Yearly Normal(0, sigma) deviations of a parameter, added to it or multiplying it by exp.

    If `cumulative`, they add up within each span of `years`: a random walk.
    """

    years: Spans
    sigma: Sd
    link: Literal["add", "exp"] = "add"
    cumulative: bool = True
    sum_penalty: NonNegative = 0.0  # times the square of the deviations' sum, to hold that at 0

    @property
    def labels(self) -> list[str]:
        return [str(year) for year in years_in(*self.years)]


class Effect(Value):
    """The slope on a covariate: slope x covariate is added to a parameter, or multiplies it by exp.

    By default it is added to a `Logarithm` or on the log scale, and multiplies anything else.
    """

    link: Literal["add", "exp"] | None = None


class Parameter(Value):
    """A value that may change over time. Changes act on the scale on which it is estimated."""

    blocks: list[Block] = []
    walk: Walk | None = None
    effects: dict[str, Effect] = {}  # by the name of a covariate

    @model_validator(mode="after")
    def _blocks_share_scale(self) -> Self:
        if any(block.scale != self.scale for block in self.blocks):
            raise ValueError(f'expected every block to have scale = "{self.scale}" too')
        return self


def _adding_effects(parameter: Parameter) -> Parameter:
    effects = {
        name: effect.model_copy(update={"link": effect.link or "add"})
        for name, effect in parameter.effects.items()
    }
    return parameter.model_copy(update={"effects": effects}) if effects else parameter


Logarithm = Annotated[Parameter, AfterValidator(_adding_effects)]
"""A parameter that is a logarithm already, so that a covariate's effect is added to it."""


def _spread(data: Any) -> Any:
    if isinstance(data, dict) and isinstance(data.get("value"), list):
        return [{**data, "value": value} for value in data["value"]]
    return data


Vector = Annotated[list[Parameter], BeforeValidator(_spread)]
"""A list of parameters, or one table whose `value` is a list and whose other keys they share."""
