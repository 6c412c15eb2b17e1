"""Observations: catches, indices, size compositions, and data on growth and maturity."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PositiveInt, ValidationInfo, field_validator, model_validator

from bayescrab.spec.base import (
    CatchKind,
    Maturity,
    Measure,
    NonNegative,
    Positive,
    Row,
    Section,
    Sex,
    Sexes,
    Share,
    Shell,
    WideRow,
    Year,
    without_years,
    years_in,
)
from bayescrab.spec.marks import DataRow, with_marks
from bayescrab.spec.parameter import Parameter, Spans, Value
from bayescrab.spec.zeros import Zeros, as_fitted

# The columns that tell one sample from another.
SAMPLE_KEYS = ("year", "season", "fleet", "sex", "maturity", "shell", "kind", "measure", "timing")
# The columns that describe a series' rows, as opposed to what was observed in each.
DESCRIPTIVE = (
    "fleet", "season", "sex", "maturity", "shell", "kind", "measure", "timing", "q_from",
    "period", "handling_mortality", "cv", "sample_size",
)  # fmt: skip


class Series(Section):
    """Rows of one kind, with a weight on their log-likelihood.

    A row's key given beside `rows` applies to every row. `drop_years` removes rows.
    """

    row_type: ClassVar[type[Row]]
    weight: NonNegative = 1.0

    @model_validator(mode="before")
    @classmethod
    def _spread_over_rows(cls, data: Any) -> Any:
        data = with_marks(data)
        if not isinstance(data, dict) or not isinstance(data.get("rows"), list):
            return data
        shared = {k: v for k, v in data.items() if k in cls.row_type.model_fields}
        kept = {k: v for k, v in data.items() if k not in shared and k != "drop_years"}
        rows = [{**row, **shared} if isinstance(row, dict) else row for row in data["rows"]]
        return {**kept, "rows": without_years(rows, data.get("drop_years", []))}


class SampleRow(DataRow):
    """Who sampled which crab, and when."""

    year: Year
    season: PositiveInt = 1
    fleet: str
    sex: Sexes = "male"


class CatchRow(SampleRow):
    """A fleet whose catches are all 0 did not fish; with a retained catch of 0 it landed nothing.

    With no catch given, F follows `effort` if there is any.
    """

    kind: CatchKind
    measure: Measure = "biomass"
    catch: NonNegative | None = None  # before handling mortality
    cv: Positive
    effort: NonNegative | None = None
    handling_mortality: Share


class Catch(Series):
    row_type = CatchRow
    rows: list[CatchRow]
    precision: Positive = 1.0  # divides the log-scale variance that comes from `cv`
    # If given, F without a catch is exactly effort times these years' total F over total effort.
    effort_years: Spans | None = None

    @property
    def fished(self) -> list[CatchRow]:
        return [row for row in self.rows if row.catch != 0]

    @property
    def fitted(self) -> list[CatchRow]:
        """The fished rows whose F has a deviation of its own."""
        return [row for row in self.fished if row.catch or self.effort_years is None]

    @property
    def extrapolated(self) -> list[CatchRow]:
        """The rows whose F is in proportion to their effort."""
        return [row for row in self.rows if row.catch is None and self.effort_years is not None]

    @property
    def calibrating(self) -> list[CatchRow]:
        """The rows that set the ratio of F to effort."""
        years = years_in(*self.effort_years or [])
        return [row for row in self.rows if row.catch and row.effort and row.year in years]


class IndexRow(SampleRow):
    maturity: Maturity = "all"
    kind: Literal["total", "retained"] = "total"
    measure: Measure = "biomass"
    index: NonNegative
    cv: NonNegative  # an index of 0 may have none, which is held as 0
    timing: NonNegative = 0.0  # share of the season's mortality that precedes the observation
    q_from: str | None = None  # take catchability and extra CV from this other series

    @model_validator(mode="before")
    @classmethod
    def _zero_needs_no_cv(cls, data: Any) -> Any:
        return {"cv": 0.0, **data} if isinstance(data, dict) and data.get("index") == 0 else data

    @field_validator("cv")
    @classmethod
    def _crab_have_a_cv(cls, cv: float, info: ValidationInfo) -> float:
        if info.data.get("index") and not cv:
            raise ValueError("found 0, expected greater than 0")
        return cv


class Index(Series):
    """`catchability` and `extra_cv` may name another series, to share its parameter."""

    row_type = IndexRow
    rows: list[IndexRow]
    catchability: Parameter | str = Field(default_factory=lambda: Parameter(value=1.0))
    extra_cv: Parameter | str | None = None
    precision: Positive = 1.0  # divides the log-scale variance that comes from `cv`
    zeros: Zeros | None = None

    @property
    def fitted(self) -> list[tuple[IndexRow, float, float]]:
        """List each row that enters the likelihood, with the index and CV that it enters as."""
        return [(row, *x) for row in self.rows if (x := as_fitted(row, self.rows, self.zeros))]


class CompositionRow(SampleRow, WideRow):
    """Counts or proportions from the first bin up. The last one given is a plus group."""

    maturity: Maturity = "all"
    shell: Shell = "all"
    kind: CatchKind = "total"
    sample_size: NonNegative
    values: Annotated[list[NonNegative], Field(min_length=1)]


class Composition(Series):
    """A series `joined_to` another extends its rows, and shares its likelihood and weights."""

    row_type = CompositionRow
    rows: Annotated[list[CompositionRow], Field(min_length=1)]
    # catch: averaged over the season's mortality; survey: at the start of the season
    sampling: Literal["catch", "survey"]
    likelihood: Literal[
        "multinomial",
        "multinomial_relative",
        "robust",
        "dirichlet",
        "dirichlet_multinomial",
        "logistic_normal",
    ] = "multinomial"
    sample_size_multiplier: Positive = 1.0
    # Log of a further multiplier; for the Dirichlet-multinomial, log theta.
    log_dispersion: Value = Field(default_factory=lambda: Value(value=0.0))
    correlation: Value | None = None  # logistic-normal: between neighbouring bins; default 0
    tail_compression: Annotated[float, Field(ge=0, lt=0.5)] | None = None
    joined_to: str | None = None
    scale_by_sample_size: bool = True  # when joining, values are first multiplied by it
    as_proportions: bool = False  # and before that, each row is scaled to sum to 1
    q_from: str | None = None  # when joining, predictions are multiplied by this index's q
    weight_by_f: bool = False  # each sex's predicted catch is in proportion to its own F
    floor: Annotated[float, Field(gt=0, le=0.1)] = 1e-8  # multinomial_relative adds it to shares

    @model_validator(mode="after")
    def _correlation_is_used(self) -> Self:
        if self.correlation and self.likelihood != "logistic_normal":
            raise ValueError(
                f"found a correlation with likelihood '{self.likelihood}', "
                "expected 'logistic_normal'"
            )
        return self


class TagRow(DataRow):
    """Recaptures. Sizes (mm) place crab in bins; `fleet` and `year` choose the selectivity."""

    sex: Sex = "male"
    release_size: Positive
    recapture_size: Positive
    years_at_large: Annotated[int, Field(ge=1, le=50)]
    fleet: str
    year: Year
    period: PositiveInt = 1  # which distinct growth matrix, in order of first use
    count: NonNegative


class Tags(Series):
    row_type = TagRow
    rows: Annotated[list[TagRow], Field(min_length=1)]
    sample_size_multiplier: Positive = 1.0


class IncrementRow(DataRow):
    sex: Sex = "male"
    premolt: Positive
    increment: Positive
    cv: Positive | None = None


class Increments(Series):
    row_type = IncrementRow
    rows: Annotated[list[IncrementRow], Field(min_length=1)]
    likelihood: Literal["lognormal", "gamma"] = "lognormal"


class MaturityRow(SampleRow):
    """The mature share of the new-shell crab that a survey measured between two sizes (mm)."""

    sex: Sex = "male"
    size_from: Positive
    size_to: Positive
    sample_size: Positive
    mature: Share


class MaturityOgives(Series):
    row_type = MaturityRow
    rows: Annotated[list[MaturityRow], Field(min_length=1)]
