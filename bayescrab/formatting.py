"""How numbers and standing notices are written, in every kind of output."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

NOT_CONVERGED = "NOT CONVERGED: do not use this advice."
REDUCED = (
    "This is a reduced model and not the adopted assessment. It fits no size compositions, "
    "and its priors come from published estimates, so they reuse the data."
)


def figure(value: float | None, digits: int = 4) -> str:
    """Write a number to some significant digits, without an exponent unless it is tiny."""
    if value is None:
        return "-"
    if abs(value) < 1e-6:
        return f"{value:.2g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def season(year: int) -> str:
    """Write the fishing season that opens in a year as the Council does: 2024 is "2024/25"."""
    return f"{int(year)}/{(int(year) + 1) % 100:02d}"


def marked(tables: dict[str, "pd.DataFrame"], converged: bool) -> dict[str, "pd.DataFrame"]:
    """Give every row of an unconverged run a warning, which then goes wherever the row does."""
    return {name: x if converged else x.assign(warning=NOT_CONVERGED) for name, x in tables.items()}
