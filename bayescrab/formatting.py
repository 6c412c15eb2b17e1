"""How numbers and standing notices are written, in every kind of output."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

NOT_CONVERGED = "NOT CONVERGED: do not use this advice."
INTEGRATED = (
    "Estimated variances are at their marginal mode, with the other parameters integrated out by "
    "Laplace's method. SDs and intervals include their uncertainty."
)
REDUCED = (
    "This is a reduced model and not the adopted assessment. It fits no size compositions, "
    "and its priors come from published estimates, so they reuse the data."
)
# Control characters and the like, which XML (Word, SVG) forbids and no font can draw.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def figure(value: float | None, digits: int = 4) -> str:
    """Write a number to some significant digits, without an exponent unless it is tiny."""
    if value is None:
        return "-"
    if abs(value) < 1e-6:
        return f"{value:.2g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def told_apart(value: float, limit: float, digits: int = 4) -> tuple[str, str]:
    """Write a figure and its limit with enough digits to show which is the larger."""
    while digits < 17 and value != limit and _same_digits(value, limit, digits):
        digits += 1
    return figure(value, digits), figure(limit, digits)


def _same_digits(value: float, limit: float, digits: int) -> bool:
    return len({float(figure(x, digits).replace(",", "")) for x in (value, limit)}) == 1


def beside(value: float, limit: float, decimals: int) -> str:
    """Write a number to some decimals, and to more if it would then look equal to its limit."""
    while decimals < 15 and value != limit and round(value, decimals) == limit:
        decimals += 1
    return f"{value:,.{decimals}f}"


def season(year: int) -> str:
    """Write the fishing season that opens in a year as the Council does: 2024 is "2024/25"."""
    return f"{int(year)}/{(int(year) + 1) % 100:02d}"


def percent(share: float) -> str:
    """Write a setting such as a buffer with all its digits: 0.375 is "37.5%"."""
    return f"{100 * share:.6g}%"


def probability(p: float) -> str:
    """Write a probability for a sentence, claiming no certainty that draws cannot give."""
    return "below 0.001" if p < 0.001 else "above 0.999" if p > 0.999 else f"{p:.3f}"


def spans(years: Iterable[int]) -> list[str]:
    """Write years as their unbroken stretches: ["1978-1998", "2009"]."""
    known = set(map(int, years))
    firsts = sorted(year for year in known if year - 1 not in known)
    lasts = sorted(year for year in known if year + 1 not in known)
    return [str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True)]


def listing(words: Sequence[str], joiner: str = "and") -> str:
    """Write a list for a sentence: "a, b and c"."""
    return f" {joiner} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def printable(text: str) -> str:
    """Put a space for each character of a user's text that cannot be shown."""
    return _UNPRINTABLE.sub(" ", text)


def marked(tables: dict[str, "pd.DataFrame"], converged: bool) -> dict[str, "pd.DataFrame"]:
    """Give every row of an unconverged run a warning, which then goes wherever the row does."""
    return {name: x if converged else x.assign(warning=NOT_CONVERGED) for name, x in tables.items()}
