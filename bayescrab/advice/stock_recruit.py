"""A stock-recruit curve for each draw, and the F_MSY and B_MSY of Tiers 1 and 2."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_minimum

from bayescrab.advice.forecast import Forecast, subset
from bayescrab.advice.per_recruit import per_recruit
from bayescrab.advice.reference_years import Biology, Past
from bayescrab.spec.assessment import curve_years

MOST_FMSY = 20.0  # per year
STEEPNESS = {"beverton-holt": (0.21, 0.99), "ricker": (0.21, 5.0)}  # limits of an estimate
# Of b times mean MMB, from a nearly straight line to recruits that do not depend on MMB.
_CURVATURES = {"beverton-holt": np.geomspace(1e-2, 1e5, 57), "ricker": np.geomspace(1e-2, 30, 57)}
_F_GRID = np.r_[0, np.geomspace(0.01, MOST_FMSY, 12)]


class Curve(NamedTuple):
    """Mean recruits of both sexes: a S / (1 + b S), or a S exp(-b S). Arrays run over draws."""

    form: str
    a: np.ndarray
    b: np.ndarray
    sigma: np.ndarray  # of log recruits about the curve
    steepness: np.ndarray
    at_limit: np.ndarray  # the series does not say where the curve bends

    def recruits(self, mmb: np.ndarray) -> np.ndarray:
        return self.a * mmb * np.exp(-_crowding(self.form, self.b * mmb))

    def equilibrium(self, per_recruit: np.ndarray) -> np.ndarray:
        """Give the MMB that replaces itself. It is negative if none does."""
        growth = np.maximum(self.a * per_recruit, 1e-300)
        return (np.log(growth) if self.form == "ricker" else growth - 1) / self.b


def _crowding(form: str, x: np.ndarray) -> np.ndarray:
    return x if form == "ricker" else np.log1p(x)


def _compensation(form: str, steepness: float) -> float:
    """Give recruits per MMB at the origin, relative to those of an unfished stock."""
    return (5 * steepness) ** 1.25 if form == "ricker" else 4 * steepness / (1 - steepness)


def fit_curve(
    form: str,
    mmb: np.ndarray,
    recruits: np.ndarray,
    unfished: np.ndarray,
    steepness: float | None = None,
) -> Curve:
    """Fit pairs (draw, year) by maximum likelihood, with lognormal errors of mean 1.

    `unfished` is each draw's MMB per recruit without fishing, which defines steepness.
    """
    limits = (steepness, steepness) if steepness else STEEPNESS[form]
    low, high = (np.log(_compensation(form, h) / unfished) for h in limits)
    survival, relative = np.log(recruits / mmb), mmb / mmb.mean(1, keepdims=True)

    def profile(log_curvature: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        z = survival[rows] + _crowding(form, np.exp(log_curvature)[:, None] * relative[rows])
        log_a = np.clip(z.mean(1) + z.var(1) / 2, low[rows], high[rows])
        residuals = z - log_a[:, None]
        variance = 2 * np.expm1(np.log1p((residuals**2).mean(1)) / 2) + 1e-300
        squares = ((residuals + variance[:, None] / 2) ** 2).mean(1)
        return np.log(variance) + squares / variance, log_a, variance

    grid = np.log(_CURVATURES[form])
    best = _least(lambda x, rows: profile(x, rows)[0], grid, len(mmb))
    _, log_a, variance = profile(best, np.arange(len(mmb)))
    ratio = np.exp(log_a) * unfished
    clipped = (steepness is None) & ((log_a <= low) | (log_a >= high))
    return Curve(
        form,
        np.exp(log_a),
        np.exp(best) / mmb.mean(1),
        np.sqrt(variance),
        ratio**0.8 / 5 if form == "ricker" else ratio / (4 + ratio),
        clipped | np.isin(best, grid[[0, -1]]),
    )


def curve_of(forecast: Forecast, biology: Biology[np.ndarray], past: Past[np.ndarray]) -> Curve:
    """Fit each draw's own recruits to the MMB that spawned them."""
    advice, assessment = forecast.advice, forecast.assessment
    rows = np.array(curve_years(assessment)) - assessment.years[0]
    return fit_curve(
        advice.stock_recruit.form,
        past.mmb[:, rows - advice.recruitment_lag],
        past.recruits[:, rows].sum(2),
        per_recruit(forecast, biology, past, None).mmb,
        advice.stock_recruit.steepness,
    )


def msy(
    forecast: Forecast, biology: Biology[np.ndarray], past: Past[np.ndarray], curve: Curve
) -> tuple[np.ndarray, np.ndarray]:
    """Give the directed F that maximises equilibrium retained catch, and the MMB there."""

    def sustained(f: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        unit = per_recruit(forecast, subset(biology, rows), subset(past, rows), f)
        mmb = curve._replace(a=curve.a[rows], b=curve.b[rows]).equilibrium(unit.mmb)
        return mmb, mmb * unit.retained.sum(1) / np.maximum(unit.mmb, 1e-300)

    draws = len(curve.a)
    fmsy = _least(lambda f, rows: -sustained(f, rows)[1], _F_GRID, draws)
    bmsy = sustained(fmsy, np.arange(draws))[0]
    return fmsy, np.where(bmsy > 0, bmsy, np.nan)  # bycatch alone may be more than it can bear


def _least(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray], grid: np.ndarray, draws: int
) -> np.ndarray:
    """Minimise `function(x, rows)` for each draw: on a grid, then between the best's neighbours."""
    rows = np.arange(draws)
    # A point just inside each end shows whether the least value is at the end or next to it.
    grid = np.sort(np.r_[grid, grid[[0, -1]] + 1e-3 * (grid[[1, -2]] - grid[[0, -1]])])
    values = np.array([function(np.full(draws, x), rows) for x in grid])
    nearest = np.where(np.isnan(values), np.inf, values).argmin(0)
    best, inside = grid[nearest], (nearest > 0) & (nearest < len(grid) - 1)
    if inside.any():
        bracket = tuple(grid[nearest[inside] + step] for step in (-1, 0, 1))
        found = find_minimum(
            function, bracket, args=(rows[inside],), tolerances={"xatol": 1e-7, "xrtol": 1e-5}
        )
        best[inside] = found.x
    return best
