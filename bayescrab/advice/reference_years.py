"""The biology and the fisheries of future years, averaged from the fitted model's years."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.history import History
from bayescrab.population.mortality import Gear, gear
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.base import years_in
from bayescrab.spec.f_scale import scale_matters

RECENT_YEARS = 5  # of F, unless `advice.f_years` says otherwise
ZERO_CURVE = 1e-30  # a curve that is "zero" is exp(-100)


class Biology[T](NamedTuple):
    """What stays the same in every future year. As NumPy arrays, each leads with draws."""

    natural_mortality: T  # (sex, maturity, 1, size)
    captured: T  # (fishery, sex, 1, 1, size), as are the next two; a fishery is a fleet's season
    landed: T
    killed: T
    relative_f: T  # (fishery, sex): F there, over its fleet's F
    molt_probability: T
    growth: T
    maturing: T
    recruit_shares: T  # (sex, maturity, shell, size)


class Past[T](NamedTuple):
    """What the fitted years hand on. As NumPy arrays, each leads with draws."""

    numbers: T  # (sex, maturity, shell, size), at the start of the year after the last
    mmb: T  # (year,)
    recruits: T  # (year, sex)
    mean_f: T  # (fleet,): a year's male F, over `advice.f_years`
    peak_selectivity: T  # (fleet,): of males, as the model file writes it
    base_m: T


def year_rows(
    assessment: SizeStructured, span: tuple[int, int] | None, default_years: int = 1
) -> np.ndarray:
    """Give a span's positions among the model's years, by default those of the last few."""
    years = assessment.years
    return np.array(years_in(span) if span else years[-default_years:]) - years[0]


class ReferenceYears:
    """Takes the averages that [advice] asks for.

    The data determine F times selectivity, and often not the height of the curve. So each year's
    curves are divided by the males' peak, and its F is multiplied by it, before either is averaged.
    """

    def __init__(self, history: History) -> None:
        self.history, self.assessment = history, history.assessment
        self.advice, processes = self.assessment.advice, history.processes
        self.growth_year = self.advice.growth_year or self.assessment.years[-1]
        fleets = [fleet for _, fleet in history.fisheries]
        self.membership = 1.0 * np.equal.outer(fleets, history.fleets)  # (fishery, fleet)
        self._fleet_of = self.membership.argmax(1)
        self._fished = np.zeros((len(fleets), len(history.rows)), bool)  # (fishery, year)
        for row in (row for series in self.assessment.catch.values() for row in series.fished):
            own = [fishery == (row.season - 1, row.fleet) for fishery in history.fisheries]
            self._fished[own, row.year - self.assessment.years[0]] = True
        self._gear_rows = [processes.gears.names.index(fleet) for fleet in history.fleets]
        males = processes.gears.selected(np.ix_(self._gear_rows, history.rows, [0]))
        self._peak = males.max((2, 3))  # (fleet, year)
        self._f_rows = year_rows(self.assessment, self.advice.f_years, RECENT_YEARS)
        self._selectivity_rows = year_rows(self.assessment, self.advice.selectivity_years)
        self._scale = self._f_scale()
        self._f = history.f[:, :, 0] * self._scale[self._fleet_of]  # (fishery, year)

    def past(self) -> Past[Tensor]:
        history = self.history
        return Past(
            history.numbers(0)[-1],
            history.mmb,
            history.recruits,
            self._mean_f(),
            self._mean_by_fleet(self._peak, self._selectivity_rows),
            history.processes.base_m,
        )

    def biology(self) -> Biology[Tensor]:
        processes = self.history.processes
        natural = processes.natural_mortality
        if natural.type.shape[0] > 1:
            natural = natural[year_rows(self.assessment, self.advice.m_years)]
        molt = processes.molt(year_rows(self.assessment, (self.growth_year, self.growth_year)))
        captured, landed, killed = (x[self._fleet_of][:, :, None, None, :] for x in self._gears())
        return Biology(
            natural.mean(0),
            captured,
            landed,
            killed,
            self._season_shares()[:, None] * self._f_by_sex()[self._fleet_of],
            molt.probability[0],
            molt.growth[0],
            molt.maturing[0],
            processes.recruit_shares,
        )

    def open_at_equilibrium(self) -> np.ndarray:
        """Mark the fisheries that the equilibrium has. GMACS keeps those of the growth year."""
        if self.advice.conventions == "gmacs" and self.advice.tier <= 3:
            return self._fished[:, self.growth_year - self.assessment.years[0]]
        return np.ones(len(self._fished), bool)

    def _f_scale(self) -> Tensor:
        """Give what multiplies F and divides selectivity, by fleet and year."""
        if self.advice.f_scale == "as_written":
            return pt.ones_like(self._peak)
        peak = pt.where(self._peak > ZERO_CURVE, self._peak, 1.0)
        if scale_matters(self.advice):
            return peak
        # Only changes of height between years matter, so F stays comparable with the fitted F.
        return peak / self._mean_by_fleet(peak, self._selectivity_rows)[:, None]

    def _mean_by_fleet(self, values: Tensor, rows: np.ndarray) -> Tensor:
        return (values[:, rows] * self._year_weights(rows)).sum(1)

    def _year_weights(self, rows: np.ndarray) -> np.ndarray:
        """Give weights (fleet, row) that take a mean over these years."""
        counted = np.ones((len(self.history.fleets), len(rows)), bool)
        if self.advice.closed_years == "skip":
            fished = self.membership.T @ self._fished[:, rows] > 0
            counted = fished | ~fished.any(1, keepdims=True)
        return counted / counted.sum(1, keepdims=True)

    def _mean_f(self) -> Tensor:
        counted = self._fished.copy()
        if self.advice.conventions == "gmacs":  # it takes each year's last season for the whole
            for fishery, fleet in enumerate(self._fleet_of):
                counted[:fishery][self._fleet_of[:fishery] == fleet] &= ~self._fished[fishery]
        yearly = self.membership.T @ (self._f * counted)
        return self._mean_by_fleet(yearly, self._f_rows)

    def _season_shares(self) -> Tensor:
        """Give each fishery's share of its fleet's F.

        A fleet that fished more than once a year in `f_years` keeps those years' shares. Any other
        keeps those of the last year in which it fished, for its season may have moved.
        """
        if self.advice.conventions == "gmacs":  # the whole F, in every season ever fished
            return pt.ones(len(self._fished))
        seasons = self.membership.T @ self._fished  # (fleet, year)
        counted = np.zeros(seasons.shape)
        for fleet, by_year in enumerate(seasons):
            several = by_year[self._f_rows].max() > 1
            counted[fleet, self._f_rows if several else np.flatnonzero(by_year)[-1]] = 1
        f = (self._f * counted[self._fleet_of]).sum(1)
        return f / (self.membership @ self.membership.T @ f)

    def _f_by_sex(self) -> Tensor:
        """Give F (fleet, sex) relative to the males'."""
        parameters, logs = self.history.parameters, []
        for fleet in self.history.fleets:
            fishing = self.assessment.fleets[fleet].fishing
            log_ratio = parameters.scalar(fishing.female_offset)
            # The data determine only the sum of the offset and the mean deviation.
            has_deviations = self.assessment.fishing_events(fleet, female=True)
            if self.advice.conventions != "gmacs" and has_deviations:
                log_ratio = log_ratio + parameters.deviations(fishing.female_deviations).mean()
            logs.append(log_ratio)
        return pt.exp(pt.stack(logs)[:, None] * np.arange(len(self.history.processes.sexes)))

    def _gears(self) -> Gear:
        """Give each fleet's mean gear (fleet, sex, size)."""
        gears, rows = self.history.processes.gears, self._selectivity_rows
        gmacs, weights = self.advice.conventions == "gmacs", self._year_weights(rows)
        at = np.ix_(self._gear_rows, rows, range(len(self.history.processes.sexes)))
        selectivity = gears.selected(at) / self._scale[:, rows][:, :, None, None]
        retention = gears.landed_share(at)
        handling = gears.handling(at, closed_years_kill=not gmacs)[..., None]

        def mean(x: Tensor | np.ndarray) -> Tensor:
            return (pt.as_tensor(x) * weights[:, :, None, None]).sum(1)

        separate = gear(mean(selectivity), mean(retention), mean(handling))
        if self.advice.gear_averaging == "separate":
            return separate
        joint = Gear(*map(mean, gear(selectivity, retention, handling)))
        return joint._replace(landed=separate.landed) if gmacs else joint
