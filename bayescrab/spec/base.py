"""Vocabulary shared by every part of a model file."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

Sex = Literal["male", "female"]
Sexes = Literal["male", "female", "both"]
Maturity = Literal["mature", "immature", "all"]
Shell = Literal["new", "old", "all"]
CatchKind = Literal["retained", "discarded", "total"]
Measure = Literal["biomass", "numbers"]
WeightUnit = Literal["t", "kt", "lb", "thousand lb", "million lb"]

PARTS = ("catch", "index", "size", "recruitment", "tags", "growth", "penalties", "priors")
"""The parts of the objective."""

_POUND = 0.45359237e-3
TONNES: dict[str, float] = {
    "t": 1.0,
    "kt": 1e3,
    "lb": _POUND,
    "thousand lb": 1e3 * _POUND,
    "million lb": 1e6 * _POUND,
}


def _ordered(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError(f"found years {span[0]} to {span[1]}, expected the earlier year first")
    return span


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Year = Annotated[int, Field(ge=1000, le=3000)]
Span = Annotated[tuple[Year, Year], AfterValidator(_ordered)]
"""First and last year, both included."""


def years_in(*spans: tuple[int, int]) -> list[int]:
    """List the years of inclusive spans, in the order given."""
    return [year for first, last in spans for year in range(first, last + 1)]


def without_years(rows: list[Any], drop: Any) -> list[Any]:
    """Leave out the rows, not yet validated, of the years in a table's `drop_years`."""
    years = [row.get("year") if isinstance(row, dict) else None for row in rows]
    if not isinstance(drop, list) or any(year not in years for year in drop):
        raise ValueError(f"found drop_years {drop}, expected a list of years that have rows")
    return [row for row, year in zip(rows, years, strict=True) if year not in drop]


class Section(BaseModel):
    """An immutable table of a model file. Unknown keys are errors."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def require(self, choice: str, needed: tuple[str, ...], among: tuple[str, ...]) -> None:
        """Insist that, of the optional keys `among`, exactly those `needed` are given."""
        for key in dict.fromkeys(among):
            given = getattr(self, key) is not None
            if given != (key in needed):
                problem = "does not use" if given else "needs"
                takes = ", ".join(needed) or "no further keys"
                raise ValueError(f"{choice} {problem} '{key}'; it takes {takes}")


class Row(Section):
    """A row of a data table. `source` (file and line) is kept for messages only."""

    source: str = Field("", exclude=True, repr=False)


class WideRow(Row):
    """A row with one value per bin or season. `bins` holds its table's headings, for checking."""

    bins: list[float] | None = Field(None, exclude=True, repr=False)
