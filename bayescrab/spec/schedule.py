"""Known values by size bin or season, which may differ by sex, maturity and year."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from bayescrab.spec.base import Maturity, NonNegative, Sexes, WideRow, Year


class ScheduleRow(WideRow):
    """Values that hold from `year` until the next row's year. `premolt` labels a matrix row."""

    sex: Sexes = "both"
    maturity: Maturity = "all"
    year: Year | None = None
    premolt: float | None = None
    values: list[NonNegative]


def _as_rows(data: Any) -> Any:
    if isinstance(data, dict):
        return [{"sex": sex, "values": values} for sex, values in data.items()]
    if isinstance(data, list) and data and isinstance(data[0], int | float):
        return [{"values": data}]
    if isinstance(data, list) and data and isinstance(data[0], list):
        return [{"premolt": index, "values": row} for index, row in enumerate(data)]
    return data


Schedule = Annotated[list[ScheduleRow], BeforeValidator(_as_rows), Field(min_length=1)]
"""Rows, a list of numbers, a table of such lists by sex, or (a matrix) a list of lists."""


def rows_in_force(
    schedule: list[ScheduleRow], year: int, sex: str = "male", maturity: str = "mature"
) -> list[ScheduleRow]:
    """Pick the rows that apply in a year. Years before the first row take the first row."""
    rows = [r for r in schedule if r.sex in (sex, "both") and r.maturity in (maturity, "all")]
    starts = sorted({row.year or 0 for row in rows})
    start = max((s for s in starts if s <= year), default=min(starts, default=0))
    return sorted((r for r in rows if (r.year or 0) == start), key=lambda r: r.premolt or 0)


def by_year(
    schedule: list[ScheduleRow], years: list[int], sex: str = "male", maturity: str = "mature"
) -> np.ndarray:
    """Expand a schedule of vectors to an array (year, value)."""
    return np.array([rows_in_force(schedule, y, sex, maturity)[0].values for y in years])
