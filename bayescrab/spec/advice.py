"""Settings that turn a posterior into an OFL and ABC."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from bayescrab.spec.base import NonNegative, Positive, Section, Span, Year
from bayescrab.spec.marks import DataRow
from bayescrab.spec.state_rule import Crab, StateRule

LEAST_PAIRS = 8  # of spawners and recruits, for a curve with two parameters and a variance

Fraction = Annotated[float, Field(ge=0, lt=1)]
Spr = Annotated[float, Field(gt=0, lt=1)]  # MMB per recruit, over its unfished value


class StockRecruit(Section):
    """The curve fitted to each draw's recruits and MMB, for Tiers 1 and 2 and for projections."""

    form: Literal["beverton-holt", "ricker"] = "beverton-holt"
    years: Span | None = None  # of the recruits; default all whose parents are in the model
    steepness: Annotated[float, Field(gt=0.2, le=5)] | None = None  # default estimated

    @model_validator(mode="after")
    def _possible_steepness(self) -> Self:
        if self.form == "beverton-holt" and (self.steepness or 0) >= 1:
            raise ValueError(f"found steepness {self.steepness:g}, expected below 1 for this form")
        return self


class Specification(DataRow):
    """What was set and caught in an earlier year, in the model's weight unit."""

    year: Year
    msst: NonNegative | None = None
    mmb: NonNegative | None = None
    tac: NonNegative | None = None
    retained_catch: NonNegative | None = None
    total_catch: NonNegative | None = None
    ofl: NonNegative | None = None
    abc: NonNegative | None = None
    # The basis of that OFL, as it was then estimated.
    tier: Annotated[str, Field(pattern="^[1-5][abc]?$", coerce_numbers_to_str=True)] | None = None
    bmsy: NonNegative | None = None
    projected_mmb: NonNegative | None = None
    fofl: NonNegative | None = None
    natural_mortality: NonNegative | None = None


class Advice(Section):
    """The control rule and the ABC. Spans of years left out default as noted."""

    tier: Literal[1, 2, 3, 4, 5]
    spr: Spr = 0.35
    gamma: Positive = 1.0
    bmsy_share: Annotated[float, Field(gt=0, le=1)] = 1.0  # Tier 4: B_MSY over mean MMB
    alpha: Fraction = 0.1
    beta: Fraction = 0.25
    pstar: Annotated[float, Field(gt=0, le=0.5)] = 0.49
    sigma_b: Annotated[float, Field(ge=0, le=5)] = 0.0
    buffer: Fraction = 0.0  # the fraction of the OFL removed
    abc: bool = True  # False for a model that cannot support one
    basis: Literal["total", "retained"] = "total"  # the catch to which the OFL applies
    directed: list[str] = []  # fleets whose F the control rule sets; the others keep their mean F
    reference_years: Span | None = None  # mean recruitment, and Tier 4's B_MSY; default all
    f_years: Span | None = None  # default the last five
    m_years: Span | None = None  # default the last
    season_years: Span | None = None  # default the last
    selectivity_years: Span | None = None  # default the last
    growth_year: Year | None = None  # growth, molting, maturing and weight; default the last
    # By default the first, but `evaluate` takes the second for a model from GMACS's files.
    conventions: Literal["standard", "gmacs"] | None = None
    # F is the males' rate at their most selected size, or else multiplies the curve as written.
    # By default the first, but `evaluate` takes the second under GMACS's conventions.
    f_scale: Literal["peak", "as_written"] | None = None
    closed_years: Literal["count", "skip"] = "count"  # in a fleet's mean F and mean gear
    # Average each year's landings and deaths per unit F, or selectivity, retention and handling.
    gear_averaging: Literal["joint", "separate"] = "joint"
    # Each sex's own mean, or the mean of both sexes times the mean of the yearly sex ratios.
    mean_recruits: Literal["by_sex", "mean_sex_ratio"] = "by_sex"
    status: Literal["after_catch", "before_catch"] = "after_catch"  # of the directed fleets
    catch_equation: Literal["pulse", "linear", "baranov"] = "pulse"  # of a random walk
    currency: Crab | None = None  # the crab whose weight stands for MMB
    per_recruit_spr: list[Spr] = [0.3, 0.35, 0.4, 0.5]  # the table gives the F for each
    recruitment_lag: PositiveInt | None = None  # years from mating to recruitment
    generation_time: Positive | None = None  # years; default computed, given `recruitment_lag`
    stock_recruit: StockRecruit = Field(default_factory=StockRecruit)
    state: StateRule | None = None
    history: list[Specification] = []  # for the table of status and catch specifications

    @model_validator(mode="after")
    def _alpha_within_beta(self) -> Self:
        if self.alpha > self.beta:
            raise ValueError(f"found alpha {self.alpha:g}, expected at most beta ({self.beta:g})")
        return self
