"""The surveys that open the year after a model's last. A peel has them only if the model does."""

from typing import Any

from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.data import Index, MaturityOgives, Series
from bayescrab.spec.simple import RandomWalk, Survey

type Terminal = frozenset[tuple[object, ...]]  # each series of the full model, and whom it samples


def opens_year(series: Series, row: Any) -> bool:
    """Say whether a row sees the population before anything in its year has happened."""
    if isinstance(series, Survey):
        return True
    surveyed = isinstance(series, Index | MaturityOgives)
    surveyed |= getattr(series, "sampling", "") == "survey"
    return surveyed and row.season == 1 and not getattr(row, "timing", 0)


def terminal_surveys(full: SizeStructured | RandomWalk) -> Terminal:
    """Find the surveys that reach the year after the last, and those that they took over from."""
    kinds: list[list[Series]] = [list(full.indices.values())]
    if isinstance(full, SizeStructured):
        kinds += [list(full.compositions.values()), list(filter(None, [full.maturity_ogives]))]
    found = set()
    for kind in kinds:
        years: dict[tuple[object, ...], list[int]] = {}
        for series in kind:
            for row in dict(series)["rows"]:
                if opens_year(series, row) and _is_fitted(series, row):
                    years.setdefault(_sample(series, row), []).append(row.year)
        reaching = {sample: min(own) for sample, own in years.items() if max(own) > full.years[-1]}
        # A survey whose gear changed is often written as one series for each period.
        began = max(reaching.values(), default=0)
        found |= {sample for sample, own in years.items() if sample in reaching or max(own) < began}
    return frozenset(found)


def is_known(series: Series, row: Any, last: int, terminal: Terminal) -> bool:
    """Say whether a peel that ends in `last` has this row of the full model."""
    ahead = opens_year(series, row) and _sample(series, row) in terminal
    return getattr(row, "year", last) <= last + ahead


def _sample(series: Series, row: Any) -> tuple[object, ...]:
    return id(series), *(getattr(row, key, None) for key in ("fleet", "sex", "maturity"))


def _is_fitted(series: Series, row: Any) -> bool:
    """A blank row, or one that is given no weight, only holds the place of a survey."""
    index = getattr(row, "index", 1)
    blank = index is None or (index == 0 and getattr(series, "zeros", None) == "missing")
    return bool(series.weight and getattr(row, "sample_size", 1)) and not blank
