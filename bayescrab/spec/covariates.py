"""Known yearly series that parameters follow."""

from statistics import fmean, pstdev
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from bayescrab.spec.base import Section, Span, Year, without_years, years_in
from bayescrab.spec.marks import DataRow, with_marks


class CovariateRow(DataRow):
    year: Year
    value: float


def _number_or_mean(missing: Any) -> Any:
    if missing not in (None, "mean") and not isinstance(missing, int | float):
        raise ValueError(f'found {missing!r:.40}, expected "mean" or a number in the table\'s unit')
    return missing


class Covariate(Section):
    """A known yearly series, such as temperature, which parameters follow through `effects`."""

    rows: Annotated[list[CovariateRow], Field(min_length=1)]
    lag: Annotated[int, Field(ge=0, le=50)] = 0  # a year takes the value of this many years before
    # To mean 0 and SD 1, so that a parameter's own value is its typical one.
    standardise: bool = True
    baseline_years: Span | None = None  # of that mean and SD; default the model's
    # Stands in for a year without a value. It is in the table's unit, but 0 always has no effect.
    missing: Annotated[float | Literal["mean"] | None, BeforeValidator(_number_or_mean)] = None

    @model_validator(mode="before")
    @classmethod
    def _without_dropped_years(cls, data: Any) -> Any:
        data = with_marks(data)
        if not (isinstance(data, dict) and "drop_years" in data):
            return data
        drop, rows = data["drop_years"], data.get("rows")
        kept = {key: x for key, x in data.items() if key != "drop_years"}
        if not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
            return kept
        return {**kept, "rows": without_years(rows, drop)}

    def baseline(self, model_years: list[int]) -> list[float]:
        """List the values that act in the years which define a typical one."""
        years = set(years_in(self.baseline_years) if self.baseline_years else model_years)
        return [row.value for row in self.rows if row.year + self.lag in years]

    def by_year(self, model_years: list[int]) -> dict[int, float]:
        """Give the values that act in each year that has one, or has `missing` in its place."""
        values = {row.year + self.lag: row.value for row in self.rows}
        baseline = self.baseline(model_years) or [0.0]
        centre, sd = (fmean(baseline), pstdev(baseline)) if self.standardise else (0.0, 1.0)
        if self.missing is not None:
            stand_in = fmean(baseline) if self.missing == "mean" else self.missing or centre
            values = dict.fromkeys([*model_years, model_years[-1] + 1], stand_in) | values
        return {year: (x - centre) / sd for year, x in values.items()}
