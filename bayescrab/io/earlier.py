"""A table of the mature male biomass that earlier assessments estimated."""

from pathlib import Path

from pydantic import Field

from bayescrab.checks.validation import options
from bayescrab.errors import InputError
from bayescrab.io.header_units import UNIT_OF, weight_unit
from bayescrab.io.tables import read_table
from bayescrab.spec.base import NonNegative, Row, WeightUnit, Year

_NEEDED = ("assessment", "year", "mmb")


class EarlierEstimate(Row):
    assessment: str = Field(coerce_numbers_to_str=True)
    year: Year
    mmb: NonNegative
    unit: WeightUnit | None = None  # default the model's own


def read_earlier(path: Path, sheet: str = "") -> list[EarlierEstimate]:
    """Read a row for each assessment and year. Rows with no MMB are left out."""
    rows = read_table(path, sheet)
    for column in _NEEDED:
        if not any(column in row for row in rows):
            raise InputError(
                f"{path}: found no column '{column}', expected {', '.join(_NEEDED)}, "
                "with a row for each assessment and year"
            )
    estimates: dict[tuple[str, int], EarlierEstimate] = {}
    for row in rows:
        if "mmb" not in row:
            continue
        source = row.pop("source")
        if headed := row.pop(f"{UNIT_OF}mmb", None):
            unit = weight_unit(headed) or headed
            if row.setdefault("unit", unit) != unit:
                raise InputError(
                    f"{source}: found unit '{row['unit']}', but mmb is headed {headed}"
                )
        try:
            estimate = options(EarlierEstimate, **row)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        if (key := (estimate.assessment, estimate.year)) in estimates:
            raise InputError(
                f"{source}: found {estimate.year} again for assessment {estimate.assessment}, "
                "expected one row a year"
            )
        estimates[key] = estimate
    return list(estimates.values())
