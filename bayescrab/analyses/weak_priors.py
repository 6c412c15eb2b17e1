"""Proper priors for parameters whose bounds reach far into values that no data could tell apart.

Such a plateau adds nothing to a point estimate, but can hold most of a posterior's mass.
"""

from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

import numpy as np

from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.fleet import Curve
from bayescrab.spec.parameter import Block, Value
from bayescrab.spec.scalars import sections

_LOCATIONS = ("l50", "l95", "peak", "descending_peak", "second_l50")
_WIDTHS = ("width", "descending_width", "second_width")
_LEAST_SHARE = 1e-4  # of a bin's greatest selectivity; anything less is as good as 0
_MOST_LOG_FACTOR = 3.0  # M multiplied by more than exp(3) leaves no crab to count
_F_SD = 2.0  # of log F about its mean


class Change(NamedTuple):
    path: tuple[str, ...]  # the key in the model file, part by part
    value: object
    reason: str


def has_only_bounds(value: object) -> bool:
    if not (isinstance(value, Value) and value.estimated):
        return False
    return value.prior is None or value.prior.dist in ("Uniform", "Flat")


def weak_priors(a: SizeStructured) -> Iterator[Change]:
    curves = [path for path, section in sections(a) if isinstance(section, Curve)]
    for path, value in sections(a):
        if not (isinstance(value, Value) and has_only_bounds(value) and value.bounds):
            continue
        if isinstance(value, Block) and value.link == "exp":
            if path[0] == "mortality" and value.bounds[1] > _MOST_LOG_FACTOR:
                yield Change(
                    (*path, "prior"),
                    {"dist": "Normal", "mu": 0, "sigma": 2},
                    "Every great enough M kills all crab alike. The prior: a factor below 50.",
                )
        elif curve := next((own for own in curves if path[: len(own)] == own), None):
            yield from _of_curve(a, path, path[len(curve)].partition("[")[0], value)
    yield from _unrecorded_fishing(a)


def _of_curve(a: SizeStructured, path: tuple[str, ...], key: str, value: Value) -> Iterator[Change]:
    assert value.bounds is not None
    breaks, (lower, upper) = a.population.size_breaks, value.bounds
    span, step, path = breaks[-1] - breaks[0], float(median(np.diff(breaks))), (*path, "prior")
    if key in _LOCATIONS and (lower < breaks[0] - span / 4 or upper > breaks[-1] + span / 4):
        yield Change(
            path,
            {"dist": "Normal", "mu": breaks[0] + span / 2, "sigma": span / 2},
            "Its bounds lie far beyond the model's sizes, where every value gives the same shape.",
        )
    elif key in _WIDTHS and 0 <= lower < step / 4 and value.value > 0:
        yield Change(
            path,
            {"dist": "Gamma", "alpha": 2, "beta": 4 / span},
            "Every width far below a bin's gives the same knife edge. The prior keeps away from 0.",
        )
    elif key == "slope" and lower >= 0 and upper > 4 / step and value.value > 0:
        yield Change(
            path,
            {"dist": "LogNormal", "median": 4 / span, "sigma": 1.5},
            "Every steep slope gives the same knife edge. The prior only keeps away from those.",
        )
    elif key == "values" and value.scale == "log" and lower < _LEAST_SHARE * upper:
        yield Change(
            path,
            {"dist": "Beta", "alpha": 1, "beta": 1},
            "Uniform in the log puts most mass on values as good as 0. This is uniform.",
        )


def _unrecorded_fishing(a: SizeStructured) -> Iterator[Change]:
    informed = {
        (row.fleet, row.year, row.season)
        for series in a.catch.values()
        for row in series.fished
        if series.weight and (row.catch or row.effort)
    }
    penalty = 1 / (2 * _F_SD**2)
    for name, fleet in a.fleets.items():
        blind = any((name, *event) not in informed for event in a.fishing_events(name))
        if blind and not fleet.fishing.deviations.fixed and fleet.fishing.square_penalty < penalty:
            yield Change(
                ("fleets", name, "fishing", "square_penalty"),
                penalty,
                f"No catch or effort informs F in some years. This is Normal(0, {_F_SD:g}) on "
                "each year's log F about the mean.",
            )
