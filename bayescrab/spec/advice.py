"""Settings that turn a posterior into an OFL and ABC."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bayescrab.spec.base import NonNegative, Positive, Section, Span, Year

Fraction = Annotated[float, Field(ge=0, lt=1)]


class Advice(Section):
    """The control rule and the ABC. Spans of years left out default as noted."""

    tier: Literal[3, 4]
    spr: Annotated[float, Field(gt=0, lt=1)] = 0.35
    gamma: Positive = 1.0
    alpha: Fraction = 0.1
    beta: Fraction = 0.25
    pstar: Annotated[float, Field(gt=0, le=0.5)] = 0.49
    sigma_b: NonNegative = 0.0
    buffer: Fraction = 0.0  # the fraction of the OFL removed
    basis: Literal["total", "retained"] = "total"  # the catch to which the OFL applies
    directed: list[str] = []  # fleets whose F the control rule sets; the others keep their mean F
    reference_years: Span | None = None  # mean recruitment, and Tier 4's B_MSY; default all
    f_years: Span | None = None  # default the last five
    m_years: Span | None = None  # default the last
    season_years: Span | None = None  # default the last
    selectivity_years: Span | None = None  # default the last
    growth_year: Year | None = None  # growth, molting, maturing and weight; default the last
    conventions: Literal["standard", "gmacs"] = "standard"  # see docs/advice.md

    @model_validator(mode="after")
    def _alpha_within_beta(self) -> Self:
        if self.alpha > self.beta:
            raise ValueError(f"found alpha {self.alpha:g}, expected at most beta ({self.beta:g})")
        return self
