"""Checks of covariates, and of the parameters that follow them."""

from collections import Counter
from collections.abc import Iterator

from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.covariates import Covariate
from bayescrab.spec.parameter import Parameter
from bayescrab.spec.scalars import scalars


def covariate_problems(a: SizeStructured) -> Iterator[str]:
    """Yield what is wrong, each as 'place: found ..., expected ...'."""
    last_needed: dict[str, int] = {}
    for scalar in scalars(a):
        for name in scalar.owner.effects if isinstance(scalar.owner, Parameter) else ():
            if name not in a.covariates:
                known = ", ".join(a.covariates) or "those in a [covariates] table"
                yield f"{scalar.name}.effects: found '{name}', expected one of {known}"
            last_needed[name] = max(last_needed.get(name, 0), _last_year_seen(a, scalar.group))
    for name, covariate in a.covariates.items():
        if name in last_needed:
            for text in _row_problems(covariate, a.years, last_needed[name]):
                yield f"covariates.{name}: {text}"


def _last_year_seen(a: SizeStructured, key: str) -> int:
    """A survey can see catchability and selectivity in the year after the model's last."""
    seen = [row.year for index in a.indices.values() for row in index.rows]
    seen += [row.year for series in a.compositions.values() for row in series.rows]
    return max([a.years[-1], *seen]) if key.startswith(("indices.", "fleets.")) else a.years[-1]


def _row_problems(covariate: Covariate, years: list[int], last: int) -> Iterator[str]:
    counts = Counter(row.year for row in covariate.rows)
    if repeated := [year for year, count in counts.items() if count > 1]:
        yield f"found {repeated[0]} again, expected each year once"
    needed = [year - covariate.lag for year in range(years[0], last + 1)]
    if (absent := [year for year in needed if year not in counts]) and covariate.missing is None:
        yield (
            f"found no row for {', '.join(map(str, absent)):.80}, expected {needed[0]} to "
            f"{needed[-1]}, or `missing = 0` to give such years no effect"
        )
    within = {row.value for row in covariate.rows if row.year + covariate.lag in years}
    if covariate.standardise and len(within) < 2:
        yield "found no variation in the model's years, expected values that differ"
