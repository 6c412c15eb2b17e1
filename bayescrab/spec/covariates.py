"""Known yearly series that parameters follow."""

from statistics import fmean, pstdev
from typing import Annotated

from pydantic import Field

from bayescrab.spec.base import Row, Section, Year


class CovariateRow(Row):
    year: Year
    value: float


class Covariate(Section):
    """A known yearly series, such as temperature, which parameters follow through `effects`."""

    rows: Annotated[list[CovariateRow], Field(min_length=1)]
    lag: Annotated[int, Field(ge=0, le=50)] = 0  # a year takes the value of this many years before
    # To mean 0 and SD 1 over the model's years, so that a parameter's own value is its typical one.
    standardise: bool = True
    missing: float | None = None  # stands in for a year without a row, after standardising

    def by_year(self, model_years: list[int]) -> dict[int, float]:
        """Give the values that act in each year that has one."""
        values = {row.year + self.lag: row.value for row in self.rows}
        if not self.standardise:
            return values
        within = [values[year] for year in model_years if year in values]
        mean, sd = fmean(within), pstdev(within)
        return {year: (x - mean) / sd for year, x in values.items()}
