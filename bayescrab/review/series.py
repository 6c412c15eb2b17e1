"""One series of data beside its predictions, as plain arrays."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np


@dataclass(frozen=True)
class Series:
    """Rows are in order of year. A row is one number, or one composition over columns."""

    part: str  # of the objective: catch, index, size, tags or growth
    name: str
    likelihood: str
    years: np.ndarray
    labels: np.ndarray
    observed: np.ndarray  # (row,) or (row, column)
    weight: np.ndarray
    expected: np.ndarray  # (draw, row) or (draw, row, column)
    spread: np.ndarray  # (draw, row), as in `Observation`
    replicated: np.ndarray  # new data, one set for each draw
    sample_size: np.ndarray | None = None
    used: np.ndarray | None = None  # (row, column)
    correlation: np.ndarray | None = None  # (draw, row), of a logistic-normal's neighbouring bins
    found_none: np.ndarray | None = None  # (row,): an index of 0, for which `observed` stands in
    partial: bool = False  # it has confidential rows too, which are not here
    members: tuple[str, ...] = ()  # the joined series, each with a column for every size
    sizes: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def is_composition(self) -> bool:
        return self.observed.ndim == 2

    @property
    def is_weight(self) -> bool:
        """Whether this is a catch or an index of biomass, and not of numbers."""
        return self.part in ("catch", "index") and "numbers" not in self.labels[0]

    def converted(self, factor: float) -> "Series":
        """Give the series with any weights multiplied by `factor`."""
        if not self.is_weight:
            return self
        return replace(
            self,
            observed=factor * self.observed,
            expected=factor * self.expected,
            replicated=factor * self.replicated,
        )

    @property
    def fitted(self) -> np.ndarray:
        """The posterior median of a number, or the mean of a composition, which sums to 1."""
        return self.expected.mean(0) if self.is_composition else np.median(self.expected, 0)

    def effective_size(self, spread: np.ndarray) -> np.ndarray:
        """Give the multinomial sample size that has a composition's variance."""
        if self.likelihood == "dirichlet":
            return spread + 1
        if self.likelihood == "dirichlet_multinomial":
            return self.sample_size * (1 + spread) / (self.sample_size + spread)
        return spread

    def columns(self) -> Iterator[tuple[str, slice]]:
        """Give the name and columns of each of a composition's joined series."""
        for number, member in enumerate(self.members):
            yield member, slice(number * len(self.sizes), (number + 1) * len(self.sizes))

    def mean_size(self, shares: np.ndarray) -> np.ndarray:
        """Give the mean of one member's shares (..., size), in mm; NaN if it has no crab."""
        with np.errstate(all="ignore"):
            return shares @ self.sizes / shares.sum(-1)


def quantiles(draws: np.ndarray, probabilities: list[float]) -> np.ndarray:
    """Give quantiles over the leading axis, ignoring NaN; all NaN gives NaN, with no warning."""
    missing = np.isnan(draws)
    if not missing.any():
        return np.quantile(draws, probabilities, axis=0)
    empty = missing.all(0)
    return np.where(empty, np.nan, np.nanquantile(np.where(empty, 0, draws), probabilities, axis=0))
