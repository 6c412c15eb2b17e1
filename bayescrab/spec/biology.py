"""The population and its processes: seasons, growth, mortality, recruitment, starting numbers."""

from itertools import pairwise, product
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from bayescrab.spec.base import (
    Maturity,
    NonNegative,
    Positive,
    Section,
    Sex,
    Sexes,
    Share,
    Span,
)
from bayescrab.spec.parameter import Deviations, Logarithm, Parameter, Sd, Value, Vector
from bayescrab.spec.schedule import Schedule


class Allometry(Section):
    """Weight = a * size ** b at each bin's midpoint."""

    sex: Sexes = "both"
    maturity: Maturity = "all"
    a: Positive
    b: Positive


class Population(Section):
    """The axes of the numbers-at-size array, and what is known about each size."""

    years: Span
    size_breaks: Annotated[list[Positive], Field(min_length=2)]
    sexes: list[Sex] = ["male"]
    maturity_states: Literal[1, 2] = 1
    shell_states: Literal[1, 2] = 1
    terminal_molt: bool = False
    last_bin: dict[Sex, PositiveInt] = {}  # a sex that stops growing before the last bin
    weight: Schedule | None = None  # weight unit per numbers unit
    allometry: list[Allometry] | None = None
    mature: Schedule | None = None  # share of (mature-state) crab counted in MMB; default all
    legal: Schedule | None = None
    male_share_of_mmb: Share = 1.0
    female_share_of_mmb: Share | None = None  # default 1 minus the males'

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.sexes not in (["male"], ["male", "female"]):
            raise ValueError(f"found sexes {self.sexes}, expected [male] or [male, female]")
        if any(low >= high for low, high in pairwise(self.size_breaks)):
            raise ValueError(f"found size_breaks {self.size_breaks}, expected them to increase")
        if (self.weight is None) == (self.allometry is None):
            raise ValueError("expected either 'weight' or 'allometry'")
        if self.terminal_molt and self.maturity_states == 1:
            raise ValueError("terminal_molt needs maturity_states = 2")
        return self

    @property
    def bins(self) -> int:
        return len(self.size_breaks) - 1

    @property
    def midpoints(self) -> list[float]:
        return [(low + high) / 2 for low, high in pairwise(self.size_breaks)]

    @property
    def maturities(self) -> list[str]:
        return ["mature", "immature"][: self.maturity_states]

    @property
    def shells(self) -> list[str]:
        return ["new", "old"][: self.shell_states]

    def group(self, sex: str, maturity: str, shell: str | None = None) -> str:
        """Name a group by the states that this model has: male, female_immature, male_old..."""
        parts = [sex] + [maturity] * (self.maturity_states == 2)
        return "_".join([*parts, shell] if shell and self.shell_states == 2 else parts)

    @property
    def groups(self) -> list[str]:
        return [self.group(*states) for states in product(self.sexes, self.maturities, self.shells)]

    def sexes_in(self, sex: str) -> list[Sex]:
        return [own for own in self.sexes if sex in (own, "both")]

    def allometries(self, sex: str, maturity: str) -> list[Allometry]:
        entries = self.allometry or []
        return [e for e in entries if e.sex in (sex, "both") and e.maturity in (maturity, "all")]


class Seasons(Section):
    """The order of events. Seasons count from 1; crab die, then molt, then recruit."""

    m_share: Schedule  # share of the year's natural mortality in each season
    pulse: list[PositiveInt] = []  # seasons in which fishing is instantaneous
    growth: PositiveInt
    recruitment: PositiveInt
    mmb: PositiveInt  # MMB is taken at the start of this season

    @property
    def count(self) -> int:
        return len(self.m_share[0].values)


INCREMENT_KEYS = {
    "linear": ("intercept", "decline"),
    "power": ("log_intercept", "exponent"),
    "two_point": ("premolt_1", "postmolt_1", "premolt_2", "postmolt_2"),
    "by_bin": ("increments",),
}


class Growth(Section):
    """Size after a molt: a known matrix, or a distribution around a mean increment."""

    distribution: Literal["matrix", "gamma_increment", "gamma_size", "normal"]
    matrix: Schedule | None = None  # one row per size before the molt
    increment: Literal["linear", "power", "two_point", "by_bin"] | None = None
    intercept: Parameter | None = None  # increment = intercept - decline * size
    decline: Parameter | None = None
    log_intercept: Logarithm | None = None  # size after = exp(log_intercept) * size ** exponent
    exponent: Parameter | None = None
    premolt_1: Parameter | None = None  # the same power law, through two points
    postmolt_1: Parameter | None = None
    premolt_2: Parameter | None = None
    postmolt_2: Parameter | None = None
    increments: Vector | None = None
    # The gamma's scale or the normal's SD, in mm. Females may share the males'.
    spread: Parameter | Literal["male"] | None = None
    log_spread: Logarithm | None = None
    most_bins: PositiveInt | None = None  # longer molts are left out, and the rest rescaled

    @model_validator(mode="after")
    def _keys(self) -> Self:
        among = tuple(key for key in type(self).model_fields if key != "distribution")
        if self.distribution == "matrix":
            self.require("a growth matrix", ("matrix",), among)
        else:
            form = self.increment or "linear"
            spread = "spread" if self.log_spread is None else "log_spread"
            among = tuple(key for key in among if key != "most_bins")
            self.require(f"{form} growth", ("increment", *INCREMENT_KEYS[form], spread), among)
        return self


class SizeStep(Section):
    """Natural mortality from the bin numbered `from_bin` (counting from 1) upwards."""

    from_bin: PositiveInt
    m: Value
    link: Literal["replace", "multiply"] = "replace"  # the first bin's M


class Mortality(Section):
    """Natural mortality of one group, per year."""

    m: Parameter | None = None
    by_size: list[SizeStep] = []
    relative_to: str | None = None  # m and by_size are then log offsets from that group's base M
    changes_with: str | None = None  # follow that group's proportional changes over time
    same_as: str | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.m is None) == (self.same_as is None):
            raise ValueError("expected either 'm' or 'same_as'")
        if self.same_as and (self.by_size or self.relative_to or self.changes_with):
            raise ValueError("'same_as' takes no other key")
        if self.relative_to and any(step.link == "multiply" for step in self.by_size):
            raise ValueError("with 'relative_to', steps by size are log offsets; expected no link")
        if self.changes_with and self.m and (self.m.blocks or self.m.walk or self.m.effects):
            raise ValueError("'changes_with' cannot be combined with blocks, a walk or effects")
        return self


class RecruitSizes(Section):
    """How recruits are spread over the first bins."""

    # gamma: mass in each bin; gamma_density: density at midpoints, with the tail in the last bin
    form: Literal["first_bin", "shares", "gamma", "gamma_density"] = "first_bin"
    shares: Vector | None = None  # relative; they are scaled to sum to 1
    bins: dict[Sex, PositiveInt] | None = None
    mean: Value | None = None
    spread: Value | None = None
    female_log_mean_offset: Value | None = None
    female_log_spread_offset: Value | None = None

    @model_validator(mode="after")
    def _keys(self) -> Self:
        gamma = ("bins", "mean", "spread")
        needed = {"first_bin": (), "shares": ("shares",)}.get(self.form, gamma)
        offsets = () if needed == gamma else ("female_log_mean_offset", "female_log_spread_offset")
        self.require(f"form '{self.form}'", needed, ("shares", *gamma, *offsets))
        return self


class Recruitment(Section):
    """Recruits per sex = exp(log_mean + deviation), with Normal(0, sigma) residuals."""

    log_mean: Logarithm
    log_sigma: Value
    autocorrelation: Value = Field(default_factory=lambda: Value(value=0.0))
    years: Span | None = None  # years with a deviation; default all
    deviations: Deviations = Field(default_factory=Deviations)
    bias_correction: Share = 1.0  # residuals are shifted by this times sigma**2 / 2
    first_year_bias_correction: Share | None = None
    residual_offset: float = 0.0  # added to log recruits, in the residuals only
    weight: NonNegative = 1.0  # of the residuals' density; with 0 the deviations are flat
    residuals_of: Literal["both", "male"] = "both"  # the sexes' mean recruits, or the males'
    first_year_log_mean: Value | None = None  # replaces log_mean in the first year's residual
    # Logit of the male share in `years`. If estimated: normal about 0, and centred to sum to zero.
    sex_ratio: Deviations = Field(default_factory=lambda: Deviations(fixed=True))
    sex_ratio_sigma: Sd = 2.0
    sizes: RecruitSizes = Field(default_factory=RecruitSizes)


class Initial(Section):
    """Numbers at the start of the first year."""

    # free: exp(log_numbers); scaled: exp(log_total) shared out in proportion to exp(log_numbers)
    method: Literal["equilibrium", "free", "scaled", "empty"]
    log_numbers: dict[str, Vector] | None = None  # by group
    log_total: Value | None = None
    log_recruits: Value | None = None  # equilibrium recruits per sex; default recruitment.log_mean
    recruit_multiplier: Positive = 1.0
    f: dict[str, NonNegative] = {}  # equilibrium F by fleet; default unfished

    @model_validator(mode="after")
    def _keys(self) -> Self:
        needed = {"free": ("log_numbers",), "scaled": ("log_numbers", "log_total")}
        self.require(f"method '{self.method}'", needed.get(self.method, ()), needed["scaled"])
        changed = self.log_recruits or self.f or self.recruit_multiplier != 1
        if changed and self.method != "equilibrium":
            raise ValueError("log_recruits, recruit_multiplier and f need method 'equilibrium'")
        return self
