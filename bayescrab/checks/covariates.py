"""Covariates, and the parameters that follow them."""

from collections.abc import Iterator
from statistics import fmean, pstdev

from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.covariates import Covariate, CovariateRow
from bayescrab.spec.open_years import seen_after
from bayescrab.spec.parameter import Parameter
from bayescrab.spec.scalars import scalars
from bayescrab.spec.wording import lines, listed

_FAR = 10  # times the range of the other values


def problems(a: SizeStructured) -> Iterator[str]:
    last = a.years[-1]
    seen_later, last_needed = seen_after(a, last), dict[str, int]()
    for scalar in scalars(a):
        for name in scalar.owner.effects if isinstance(scalar.owner, Parameter) else ():
            if name not in a.covariates:
                known = ", ".join(a.covariates) or "those in a [covariates] table"
                yield f"{scalar.name}.effects: found '{name}', expected one of {known}"
            needed = last + scalar.group.startswith(seen_later)
            last_needed[name] = max(last_needed.get(name, 0), needed)
    for name, covariate in a.covariates.items():
        if name in last_needed:
            yield from _row_problems(f"covariates.{name}", covariate, a.years, last_needed[name])


def _row_problems(key: str, covariate: Covariate, years: list[int], last: int) -> Iterator[str]:
    rows: dict[int, CovariateRow] = {}
    for row in covariate.rows:
        if rows.setdefault(row.year, row) is not row:
            yield f"{row.source or key}: found {row.year} again, expected each year once"
    needed = [year - covariate.lag for year in range(years[0], last + 1)]
    if (absent := [year for year in needed if year not in rows]) and covariate.missing is None:
        yield (
            f"{key}: found no row for {', '.join(map(str, absent)):.80}, expected {needed[0]} to "
            f'{needed[-1]}, or `missing = "mean"` to take such years as typical'
        )
    if (covariate.standardise or covariate.missing == "mean") and (
        len(set(covariate.baseline(years))) < 2
    ):
        within = "baseline_years" if covariate.baseline_years else "the model's years"
        yield f"{key}: found no variation in {within}, expected values that differ"


def warnings(a: SizeStructured) -> Iterator[str]:
    """Notice a code such as -999 among the values, and a `missing` that could be misread."""
    for name, covariate in a.covariates.items():
        key, values = f"covariates.{name}", covariate.baseline(a.years)
        distinct = sorted({row.value for row in covariate.rows})
        if len(distinct) < 5 or len(set(values)) < 2:  # a switch, or a few levels
            continue
        for odd, others in ((distinct[0], distinct[1:]), (distinct[-1], distinct[:-1])):
            # GMACS's covariates are 0 outside the years in which they act.
            if odd and abs(odd - fmean(others)) > _FAR * (others[-1] - others[0]):
                rows = [row for row in covariate.rows if row.value == odd]
                value = "the value" if any(row.confidential for row in rows) else f"{odd:g}"
                yield (
                    f"{key}: {value} in {listed(row.year for row in rows)} is far from the other "
                    f"values; if it stands for no value, write NA{lines(r.source for r in rows)}"
                )
        zero_is_a_value = min(values) <= 0 <= max(values)
        off_centre = abs(fmean(values)) > 0.1 * pstdev(values)
        if covariate.standardise and covariate.missing == 0 and zero_is_a_value and off_centre:
            hidden = any(row.confidential for row in covariate.rows)
            mean = "the mean" if hidden else f"the mean, {fmean(values):.3g}"
            yield (
                f"{key}.missing: 0 stands for {mean}; write "
                'missing = "mean" to confirm that, or give those years rows with a value of 0'
            )
