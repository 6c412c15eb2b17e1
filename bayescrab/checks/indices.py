"""Indices of abundance, and surveys that found no crab."""

from collections.abc import Iterator, Sequence
from typing import Any

from bayescrab.checks.series import series_warnings
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.simple import RandomWalk
from bayescrab.spec.wording import lines, listed
from bayescrab.spec.zeros import Zeros, as_fitted, is_withheld


def problems(a: SizeStructured) -> Iterator[str]:
    for name, series in a.indices.items():
        yield from zero_problems(name, series.rows, series.zeros)
        for key in ("catchability", "extra_cv"):
            other = getattr(series, key)
            if isinstance(other, str) and isinstance(getattr(a.indices.get(other), key, ""), str):
                yield f"indices.{name}.{key}: found '{other}', expected an index with its own {key}"
    named = [(f"indices.{n}", row.q_from) for n, s in a.indices.items() for row in s.rows]
    named += [(f"compositions.{n}", series.q_from) for n, series in a.compositions.items()]
    for key, other in named:
        if other is not None and other not in a.indices:
            yield f"{key}.q_from: found '{other}', expected one of {', '.join(a.indices)}"


def zero_problems(name: str, rows: Sequence[Any], zeros: Zeros | None) -> Iterator[str]:
    """Refuse zeros that nothing gives a scale to."""
    unscaled = [row for row in rows if row.index == 0 and not as_fitted(row, rows, zeros)]
    if unscaled and zeros is None:
        yield (
            f"indices.{name}: found 0 in {_years(unscaled)} and never more, expected "
            f"indices.{name}.zeros = {{ index = ..., cv = ... }}, a small value to fit instead"
        )


def warnings(a: SizeStructured | RandomWalk) -> Iterator[str]:
    for name, series in a.indices.items():
        yield from _zero_warnings(name, series.rows, series.zeros)
        yield from series_warnings(f"indices.{name}", series.rows, "index")


def _zero_warnings(name: str, rows: Sequence[Any], zeros: Zeros | None) -> Iterator[str]:
    """Say how zeros are fitted, unless the model says so itself."""
    by_value: dict[float, list[tuple[Any, float]]] = {}
    for row in rows if zeros is None else ():
        if row.index == 0 and is_withheld(row, rows, zeros):
            yield (
                f"indices.{name}: a 0 is fitted as almost no crab, and the figures are "
                f"confidential; choose its value with indices.{name}.zeros = {{ index = ..., "
                'cv = ... }, or set that to "missing" if 0 means that there was no survey'
            )
        elif row.index == 0 and (fitted := as_fitted(row, rows, zeros)):
            by_value.setdefault(fitted[0], []).append((row, fitted[1]))
    for index, pairs in by_value.items():
        cvs = listed(dict.fromkeys(f"{cv:.2g}" for _, cv in pairs))
        yield (
            f"indices.{name} is 0 in {_years([row for row, _ in pairs])}, which is fitted as "
            f"almost no crab: {index:.3g}, a tenth of its least other value, with CV {cvs}. "
            f"Confirm or change that with indices.{name}.zeros = {{ index = {index:.3g}, cv = "
            f'{pairs[-1][1]:.2g} }}, or set it to "missing" if 0 means that there was no survey'
        )


def _years(rows: Sequence[Any]) -> str:
    return f"{listed(row.year for row in rows)}{lines(row.source for row in rows)}"
