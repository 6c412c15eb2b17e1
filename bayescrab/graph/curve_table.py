"""Every distinct curve of size in a model, as the rows of one array.

Curves of the same form are computed together, and whatever uses one picks it by row number.
That keeps the graph small, which decides both compile time and the cost of a gradient.
"""

from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.parameters import Parameters, vectors_of
from bayescrab.population.curves import LOG_CURVES
from bayescrab.spec.fleet import Curve
from bayescrab.spec.schedule import by_year

ONE, ZERO = 0, 1  # the rows of the two constant curves


class CurveTable:
    """`values` has shape (row, size). `log_values` holds the rows that have parameters."""

    def __init__(
        self,
        curves: Sequence[Curve],
        parameters: Parameters,
        sizes: np.ndarray,
        years: list[int],
        sexes: Sequence[str],
    ) -> None:
        self._years, self._rows = years, dict[tuple[int, str], np.ndarray]()
        # Zero is not quite zero, so that a composition of such crab can still be normalised.
        known = [np.ones((1, len(sizes))), np.full((1, len(sizes)), np.exp(-100))]
        alike: dict[object, list[Curve]] = {}
        for curve in curves:
            if curve.form in LOG_CURVES:
                settings = str(_settings(curve))
                key = (curve.form, len(curve.values or []), settings, curve.maximum is None)
                alike.setdefault(key, []).append(curve)
            for sex in sexes:
                if curve.table and any(row.sex in (sex, "both") for row in curve.table):
                    distinct, row = np.unique(
                        by_year(curve.table, years, sex), axis=0, return_inverse=True
                    )
                    self._rows[id(curve), sex] = sum(map(len, known)) + row
                    known.append(distinct)
        self._known = count = sum(map(len, known))
        logs = [pt.zeros((0, len(sizes)))]
        for group in alike.values():
            periods = []
            for curve in group:
                firsts, period = parameters.periods(curve, years)
                self._rows.update({(id(curve), sex): count + period for sex in sexes})
                periods += [(curve, year) for year in firsts]
                count += len(firsts)
            logs.append(_log_curves(periods, parameters, sizes))
        self.log_values = pt.specify_shape(pt.concatenate(logs), (count - self._known, len(sizes)))
        self.values = pt.concatenate([np.vstack(known), pt.exp(self.log_values)])

    def rows(self, curve: Curve | None, sex: str, default: int) -> np.ndarray:
        """Give a curve's row in each year."""
        if curve is None or curve.form in ("zero", "one"):
            return np.full(
                len(self._years), default if curve is None else ZERO * (curve.form == "zero")
            )
        return self._rows[id(curve), sex]

    def logs(self, curves: Sequence[Curve]) -> Tensor:
        """Give the log of parametric curves, once for each of their periods."""
        rows = {row for curve in curves for row in self._rows[id(curve), "male"]}
        return self.log_values[np.array(sorted(rows), int) - self._known]


def _settings(curve: Curve) -> dict[str, object]:
    """Give the keys of a curve's form that are not parameters."""
    return {key: x for key in ("knots", "first_bin") if (x := getattr(curve, key))}


def _log_curves(
    periods: list[tuple[Curve, int]], parameters: Parameters, sizes: np.ndarray
) -> Tensor:
    first = periods[0][0]
    values = parameters.columns([(vectors_of(curve), year) for curve, year in periods])
    maximum = values.pop("maximum", None)
    log = LOG_CURVES[first.form](sizes, **values, **_settings(first))
    log = log if maximum is None else log + pt.log(maximum)
    at_one = np.array([np.arange(1, len(sizes) + 1) == curve.one_at_bin for curve, _ in periods])
    return log - (log * at_one).sum(1, keepdims=True) if at_one.any() else log
