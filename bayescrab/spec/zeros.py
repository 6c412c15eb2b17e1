"""Surveys that found no crab. A lognormal has no density at 0, so a small value stands in."""

from collections.abc import Sequence
from statistics import median
from typing import Annotated, Any, Literal

from pydantic import WrapValidator

from bayescrab.spec.base import Positive, Section

_SHARE_OF_LEAST = 0.1


class StandIn(Section):
    index: Positive
    cv: Positive


def _table_or_missing(data: Any, _: Any) -> StandIn | str:
    if isinstance(data, dict | StandIn):
        return StandIn.model_validate(data)
    if data != "missing":
        raise ValueError(f'found {data!r:.40}, expected {{ index = ..., cv = ... }} or "missing"')
    return "missing"


Zeros = Annotated[StandIn | Literal["missing"], WrapValidator(_table_or_missing)]
"""What an index of 0 is fitted as, or that it marks a year with no survey."""


def sample_of(row: Any) -> tuple[Any, ...]:
    """Give what the rows of a series must share for their values to be comparable."""
    return tuple(getattr(row, key, None) for key in ("measure", "sex", "maturity", "fleet"))


def as_fitted(row: Any, rows: Sequence[Any], zeros: Zeros | None) -> tuple[float, float] | None:
    """Give the index and CV that one of a series' `rows` is fitted as; None if it is left out.

    By default a 0 is a tenth of the least index above 0, with its own CV or else the median one.
    """
    if row.index != 0:
        return row.index and (row.index, row.cv)
    if zeros is not None:
        return (zeros.index, zeros.cv) if isinstance(zeros, StandIn) else None
    found = [other for other in rows if other.index and sample_of(other) == sample_of(row)]
    if not found:
        return None
    least = min(other.index for other in found)
    return _SHARE_OF_LEAST * least, row.cv or median(other.cv for other in found)


def is_withheld(row: Any, rows: Sequence[Any], zeros: Zeros | None) -> bool:
    """Say whether a row is confidential, or is a 0 whose stand-in comes from one that is."""
    if row.confidential or row.index != 0 or zeros is not None:
        return bool(row.confidential)
    found = [other for other in rows if other.index and sample_of(other) == sample_of(row)]
    return bool(found and min(found, key=lambda other: other.index).confidential)
