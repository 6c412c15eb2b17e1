"""The distributions of the data.

Log densities keep or drop constants as GMACS does, so that objectives can be compared.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.observation import logistic_normal
from bayescrab.population.log_gamma import log_gamma

_TINY = 1e-8
# A Dirichlet has no density where a share is expected to be exactly 0. A larger floor would move
# the objective away from GMACS's: by 0.2 for golden king crab at 1e-10.
_LEAST_SHARE = 1e-15
HALF_LOG_TWO_PI = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True)
class Observation:
    """Rows of data that are independent given the parameters.

    A row is one number (`observed` and `expected` are (row,)) or one composition ((row, column)).
    """

    part: str  # of the objective
    likelihood: str  # a key of LOG_DENSITIES
    series: list[str]  # by row
    years: list[int]  # by row; 0 where there is none
    observed: np.ndarray
    expected: Tensor
    # By row: the log-scale SD, the gamma's scale, or an effective sample size.
    spread: Tensor
    weight: np.ndarray  # by row; multiplies the log density
    sample_size: np.ndarray | None = None  # by row, for compositions, before any estimated factor
    # A composition's columns are the model's size bins, once for each of its row's joined series.
    members: list[tuple[str, ...]] | None = None
    given: np.ndarray | None = None  # (row, column): False beyond a series' plus group
    used: np.ndarray | None = None  # (row, column): False there, and in a compressed tail
    labels: list[str] | None = None  # by row: what else tells rows apart, such as sex or size
    correlation: Tensor | None = None  # by row: between a logistic-normal's neighbouring bins
    floor: np.ndarray | None = None  # by row: what the relative multinomial adds to each share
    found_none: np.ndarray | None = None  # by row: an index of 0, for which `observed` stands in
    confidential: list[bool] | None = None  # by row: fitted, but never shown

    @property
    def arguments(self) -> list[Tensor]:
        """The distribution's parameters, each by row."""
        return [x for x in (self.expected, self.spread, self.correlation) if x is not None]

    @property
    def public(self) -> np.ndarray:
        """By row, whether it may be shown."""
        return ~np.array(self.confidential or [False] * len(self.series))

    @property
    def bins(self) -> int:
        """The number of columns that each of a composition's joined series has."""
        return self.observed.shape[1] // (len(self.members[0]) if self.members else 1)

    def log_density(self, value: Tensor, *arguments: Tensor) -> Tensor:
        """Give each row's weighted log density."""
        return self.weight * LOG_DENSITIES[self.likelihood](self, value, *arguments)

    def of_rows(self, rows: np.ndarray) -> Self:
        """Keep some of the rows."""
        kept: dict[str, Any] = {}
        index = slice(int(rows[0]), int(rows[-1]) + 1) if np.all(np.diff(rows) == 1) else rows
        for key in (entry.name for entry in fields(self)):
            if isinstance(values := getattr(self, key), list):
                kept[key] = [values[row] for row in rows]
            elif isinstance(values, np.ndarray | Tensor):
                kept[key] = values[index]
        return replace(self, **kept)


def normal_cost(residual: Tensor, sd: Tensor | float) -> Tensor:
    """Give minus the log density of Normal(0, sd)."""
    return 0.5 * (residual / sd) ** 2 + pt.log(pt.as_tensor(sd, dtype="float64")) + HALF_LOG_TWO_PI


def _lognormal(data: Observation, x: Tensor, median: Tensor, sd: Tensor) -> Tensor:
    # A density of log(x). GMACS leaves the constant out for indices alone.
    return HALF_LOG_TWO_PI * (data.part == "index") - normal_cost(pt.log(x) - pt.log(median), sd)


def _gamma(_: Observation, x: Tensor, mean: Tensor, scale: Tensor) -> Tensor:
    shape = pt.maximum(mean / scale, 1e-4)
    return (shape - 1) * pt.log(x) - x / scale - shape * pt.log(scale) - log_gamma(shape)


def _multinomial(_: Observation, x: Tensor, p: Tensor, n: Tensor) -> Tensor:
    counts = n[..., None] * x
    constant = log_gamma(n) - log_gamma(pt.where(x > 0, counts, 1.0)).sum(-1)
    return constant + (counts * pt.log(p + _TINY)).sum(-1)


def _multinomial_relative(data: Observation, x: Tensor, p: Tensor, n: Tensor) -> Tensor:
    floor = _TINY if data.floor is None else data.floor[:, None]
    return n * (x * (pt.log(p + floor) - pt.log(x + floor))).sum(-1)


def _binomial(_: Observation, x: Tensor, p: Tensor, n: Tensor) -> Tensor:
    """Relative to a perfect fit. As in TCSAM02, a row that the model is certain of counts 0."""
    uncertain = (p > 0) & (p < 1)
    p = pt.where(uncertain, p, 0.5)
    terms = (a * pt.log(b / pt.where(a > 0, a, 1.0)) for a, b in ((x, p), (1 - x, 1 - p)))
    return n * uncertain * sum(terms)


def _recaptures(_: Observation, x: Tensor, p: Tensor, n: Tensor) -> Tensor:
    return n * (x * pt.log(p + 1e-5)).sum(-1)


def _robust(data: Observation, x: Tensor, p: Tensor, n: Tensor) -> Tensor:
    """Fournier et al. (1990): a normal with the data's own variance, and a floor for outliers."""
    given = np.asarray(data.given)
    columns = given.sum(1, keepdims=True)
    x, p = ((y + _TINY) * (1 / (1 + columns * _TINY)) for y in (x, p))
    precision = n[..., None] / (x * (1 - x) + 0.1 / columns)
    fit = pt.log(pt.exp(-0.5 * precision * (x - p) ** 2) + 0.01)
    return (given * fit).sum(-1) + 0.5 * (given * pt.log(precision)).sum(-1)


def _concentration(data: Observation, p: Tensor, n: Tensor) -> Tensor:
    return pt.where(data.used, n[..., None] * (p + _LEAST_SHARE), 1.0)


def _dirichlet(data: Observation, x: Tensor, p: Tensor, n: Tensor) -> Tensor:
    alpha = _concentration(data, p, n)
    return log_gamma(n) + ((alpha - 1) * pt.log(x + 1e-10) - log_gamma(alpha)).sum(-1)


def _dirichlet_multinomial(data: Observation, x: Tensor, p: Tensor, n: Tensor) -> Tensor:
    """Thorson et al. (2017), linear form: `n` is theta times the sample size."""
    size = np.asarray(data.sample_size)
    counts, alpha = size[:, None] * x, _concentration(data, p, n)
    cells = log_gamma(counts + alpha) - log_gamma(alpha) - log_gamma(counts + 1)
    return pt.gammaln(size + 1) + log_gamma(n) - log_gamma(size + n) + cells.sum(-1)


def _logistic_normal(data: Observation, *arguments: Tensor) -> Tensor:
    return logistic_normal.log_density(np.asarray(data.used), data.bins, *arguments)


LOG_DENSITIES: dict[str, Callable[..., Tensor]] = {
    "lognormal": _lognormal,
    "gamma": _gamma,
    "multinomial": _multinomial,
    "multinomial_relative": _multinomial_relative,
    "binomial": _binomial,
    "recaptures": _recaptures,
    "robust": _robust,
    "dirichlet": _dirichlet,
    "dirichlet_multinomial": _dirichlet_multinomial,
    "logistic_normal": _logistic_normal,
}


def simulate(
    data: Observation,
    expected: np.ndarray,
    spread: np.ndarray,
    rng: np.random.Generator,
    size: tuple[int, ...] | None = None,
    correlation: np.ndarray | None = None,
) -> np.ndarray:
    """Draw new data, ignoring `weight`. Leading axes of `expected` and `spread` are kept.

    The robust likelihood is not a density, so the multinomial that it approximates stands in.
    Sample sizes are rounded to whole crab.
    """
    if size is not None:
        spread = np.broadcast_to(spread, size)
    if data.likelihood == "lognormal":
        return expected * np.exp(spread * rng.standard_normal(np.broadcast(expected, spread).shape))
    if data.likelihood == "gamma":
        return rng.gamma(np.maximum(expected / spread, 1e-4), spread)
    if data.likelihood == "binomial":
        crab = np.maximum(np.rint(spread), 1).astype(int)
        return rng.binomial(crab, expected) / crab
    if data.likelihood == "logistic_normal":
        assert correlation is not None and data.used is not None
        return logistic_normal.draw(data.used, data.bins, expected, spread, correlation, rng)
    if data.likelihood.startswith("dirichlet"):
        expected = rng.gamma(spread[..., None] * expected) + 1e-300
    shares = expected / expected.sum(-1, keepdims=True)
    if data.likelihood == "dirichlet":
        return shares
    crab = np.asarray(data.sample_size) if data.likelihood == "dirichlet_multinomial" else spread
    crab = np.maximum(np.rint(crab), 1).astype(int)
    return rng.multinomial(crab, shares) / crab[..., None]


def simulate_where_valid(
    data: Observation,
    expected: np.ndarray,
    spread: np.ndarray,
    rng: np.random.Generator,
    size: tuple[int, ...] | None = None,
    correlation: np.ndarray | None = None,
) -> np.ndarray:
    """As `simulate`, with NaN for rows that a wide prior's draw has emptied or made overflow."""
    valid = np.isfinite(expected) & (expected >= 0)
    if data.observed.ndim == 2:
        valid = valid.all(-1) & (np.nansum(expected, -1) > 0)
    valid = valid & np.isfinite(spread) & (spread >= 0)
    cells = valid[..., None] if data.observed.ndim == 2 else valid
    expected, spread = np.where(cells, expected, 1), np.where(valid, spread, 1)
    with np.errstate(all="ignore"):
        return np.where(cells, simulate(data, expected, spread, rng, size, correlation), np.nan)


def coordinates(name: str, data: Observation) -> dict[str, list[Any]]:
    """Label one series' rows, by year where that tells them apart, and its columns by bin."""
    rows: list[Any] = list(data.years)
    if len(set(rows)) < len(rows):
        rows = list(range(1, len(rows) + 1))
    coords = {f"{name}_{'year' if rows == list(data.years) else 'row'}": rows}
    if data.observed.ndim == 2:
        coords[f"{name}_bin"] = list(range(1, data.observed.shape[1] + 1))
    return coords


def observe(name: str, data: Observation) -> Tensor:
    """Add one series to the model in context, and its prediction as ``<name>.expected``."""
    coords = coordinates(name, data)
    pm.modelcontext(None).add_coords(coords)
    expected = pt.specify_shape(data.expected, data.observed.shape)
    others = data.arguments[1:]
    own = "(n)" if data.observed.ndim == 2 else "()"

    def random(expected: Any, spread: Any, correlation: Any = None, *, rng: Any, size: Any) -> Any:
        return simulate_where_valid(data, expected, spread, rng, size, correlation)

    return pm.CustomDist(
        name,
        pm.Deterministic(f"{name}.expected", expected, dims=tuple(coords)),
        *others,
        logp=data.log_density,
        random=random,
        signature=f"{own}{',()' * len(others)}->{own}",
        class_name=data.likelihood.title().replace("_", ""),
        observed=data.observed,
        dims=tuple(coords),
    )
