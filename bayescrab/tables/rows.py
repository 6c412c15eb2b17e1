"""From the review's typed rows to a DataFrame."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from bayescrab.review.inspection import Inspection


def from_rows[R: NamedTuple](run: Inspection, rows: Iterable[R], kind: type[R]) -> pd.DataFrame:
    """Give a column for each field of `kind`, even with no rows, and the run's verdict."""
    return pd.DataFrame(list(rows), columns=list(kind._fields)).assign(converged=run.converged)
