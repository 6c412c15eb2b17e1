"""The biology and the fisheries of future years, averaged from the fitted model's years."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.processes import Processes
from bayescrab.graph.trajectory import Trajectory
from bayescrab.population import dynamics
from bayescrab.population.mortality import Gear, gear
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.base import years_in
from bayescrab.spec.conventions import DEPARTURES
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
    in_equilibrium: T  # (fishery,): 1, or 0 for one that GMACS's equilibrium leaves out
    swapped_z: T  # whether the catch equation is GMACS's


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

    GMACS's `departures` are inputs, so one compilation gives the OFL under any of them.
    """

    def __init__(self, trajectory: Trajectory) -> None:
        self.trajectory, self.assessment = trajectory, trajectory.assessment
        self.advice, processes = self.assessment.advice, trajectory.processes
        self.departures = pt.tensor(shape=(len(DEPARTURES),), dtype="bool")
        self._gmacs = {name: self.departures[i] for i, name in enumerate(DEPARTURES)}
        # A State rule can count old shells apart, though the fitted model does not.
        parts = self.advice.state.parts.values() if self.advice.state else ()
        shells = 2 if any(crab.old_shell != 1 for crab in parts) else processes.shape[2]
        self.shape = (*processes.shape[:2], shells, processes.shape[3])
        self.growth_year = self.advice.growth_year or self.assessment.years[-1]
        fleets = [fleet for _, fleet in trajectory.fisheries]
        self.membership = 1.0 * np.equal.outer(fleets, trajectory.fleets)  # (fishery, fleet)
        self._fleet_of = self.membership.argmax(1)
        self._fished = np.zeros((len(fleets), len(trajectory.rows)), bool)  # (fishery, year)
        for row in (row for series in self.assessment.catch.values() for row in series.fished):
            own = [fishery == (row.season - 1, row.fleet) for fishery in trajectory.fisheries]
            self._fished[own, row.year - self.assessment.years[0]] = True
        self._gear_rows = [processes.gears.names.index(fleet) for fleet in trajectory.fleets]
        males = processes.gears.selected(np.ix_(self._gear_rows, trajectory.rows, [0]))
        self._peak = males.max((2, 3))  # (fleet, year)
        self._f_rows = year_rows(self.assessment, self.advice.f_years, RECENT_YEARS)
        self._selectivity_rows = year_rows(self.assessment, self.advice.selectivity_years)
        self._scale = self._f_scale()
        self._f = trajectory.f[:, :, 0] * self._scale[self._fleet_of]  # (fishery, year)

    def past(self) -> Past[Tensor]:
        trajectory = self.trajectory
        return Past(
            self._last_numbers(),
            trajectory.mmb,
            trajectory.recruits,
            self._mean_f(),
            self._mean_by_fleet(self._peak, self._selectivity_rows),
            trajectory.processes.base_m,
        )

    def _last_numbers(self) -> Tensor:
        trajectory, processes = self.trajectory, self.trajectory.processes
        if self.shape == processes.shape:
            return trajectory.numbers(0)[-1]
        # Shell depends only on the last molt, so running the last year again tells them apart.
        calendar, last = processes.calendar, trajectory.rows[-1:]
        survival = dynamics.stretch_survival(
            calendar, [x.log_survival[-1] for x in trajectory.seasons]
        )
        molt = dynamics.Molt(*(x[0] for x in processes.molt(last)))
        recruits = trajectory.recruits[-1][:, None, None, None] * self.as_new_shell(
            processes.recruit_shares
        )
        start = self.as_new_shell(trajectory.numbers(0)[-2])
        return dynamics.through_year(
            calendar, start, survival, lambda n: dynamics.molt(n, molt), recruits
        )[-1]

    def as_new_shell(self, numbers: Tensor) -> Tensor:
        """Give the fitted model's numbers in the forecast's `shape`."""
        if self.shape == self.trajectory.processes.shape:
            return numbers
        return pt.specify_shape(numbers * np.array([[1.0], [0.0]]), self.shape)

    def biology(self) -> Biology[Tensor]:
        processes = self.trajectory.processes
        natural = self._processes(self.advice.m_years).natural_mortality
        if natural.type.shape[0] > 1:
            natural = natural[year_rows(self.assessment, self.advice.m_years)]
        growth_row = year_rows(self.assessment, (self.growth_year, self.growth_year))
        molt = self._processes(self.advice.growth_year).molt(growth_row)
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
            pt.where(self._gmacs["equilibrium_fleets"], 1.0 * self.in_gmacs_equilibrium(), 1.0),
            self._gmacs["catch_equation"],
        )

    def _processes(self, chosen_years: object) -> Processes:
        """Years that the user chose count as they were. By default, the last is made typical."""
        return self.trajectory.processes if chosen_years else self.trajectory.processes.typical

    def in_gmacs_equilibrium(self) -> np.ndarray:
        """Mark the fisheries that GMACS keeps there: those of the growth year."""
        if self.advice.tier <= 3:
            return self._fished[:, self.growth_year - self.assessment.years[0]]
        return np.ones(len(self._fished), bool)

    def _f_scale(self) -> Tensor:
        """Give what multiplies F and divides selectivity, by fleet and year."""
        scale = pt.where(self._peak > ZERO_CURVE, self._peak, 1.0)
        if not scale_matters(self.advice):
            # Only changes of height between years matter, so F stays comparable with the fitted F.
            scale = scale / self._mean_by_fleet(scale, self._selectivity_rows)[:, None]
        return pt.where(self._gmacs["f_scale"], 1.0, scale)

    def _mean_by_fleet(self, values: Tensor, rows: np.ndarray) -> Tensor:
        return (values[:, rows] * self._year_weights(rows)).sum(1)

    def _year_weights(self, rows: np.ndarray) -> np.ndarray:
        """Give weights (fleet, row) that take a mean over these years."""
        counted = np.ones((len(self.trajectory.fleets), len(rows)), bool)
        if self.advice.closed_years == "skip":
            fished = self.membership.T @ self._fished[:, rows] > 0
            counted = fished | ~fished.any(1, keepdims=True)
        return counted / counted.sum(1, keepdims=True)

    def _mean_f(self) -> Tensor:
        last_season = self._fished.copy()  # which GMACS takes for the whole year
        for fishery, fleet in enumerate(self._fleet_of):
            last_season[:fishery][self._fleet_of[:fishery] == fleet] &= ~self._fished[fishery]
        counted = pt.where(self._gmacs["seasons"], last_season, self._fished)
        yearly = self.membership.T @ (self._f * counted)
        return self._mean_by_fleet(yearly, self._f_rows)

    def _season_shares(self) -> Tensor:
        """Give each fishery's share of its fleet's F.

        A fleet that fished more than once a year in `f_years` keeps those years' shares. Any other
        keeps those of the last year in which it fished, for its season may have moved.
        """
        seasons = self.membership.T @ self._fished  # (fleet, year)
        counted = np.zeros(seasons.shape)
        for fleet, by_year in enumerate(seasons):
            several = by_year[self._f_rows].max() > 1
            counted[fleet, self._f_rows if several else np.flatnonzero(by_year)[-1]] = 1
        f = (self._f * counted[self._fleet_of]).sum(1)
        return pt.where(self._gmacs["seasons"], 1.0, f / (self.membership @ self.membership.T @ f))

    def _f_by_sex(self) -> Tensor:
        """Give F (fleet, sex) relative to the males'."""
        parameters, logs = self.trajectory.parameters, []
        for fleet in self.trajectory.fleets:
            fishing = self.assessment.fleets[fleet].fishing
            log_ratio = parameters.scalar(fishing.female_offset)
            # The data determine only the sum of the offset and the mean deviation.
            if self.assessment.fishing_events(fleet, female=True):
                mean = parameters.deviations(fishing.female_deviations).mean()
                log_ratio = log_ratio + pt.where(self._gmacs["female_f"], 0.0, mean)
            logs.append(log_ratio)
        return pt.exp(pt.stack(logs)[:, None] * np.arange(len(self.trajectory.processes.sexes)))

    def _gears(self) -> Gear:
        """Give each fleet's mean gear (fleet, sex, size)."""
        gears, rows = self._processes(self.advice.selectivity_years).gears, self._selectivity_rows
        weights = self._year_weights(rows)
        at = np.ix_(self._gear_rows, rows, range(len(self.trajectory.processes.sexes)))
        selectivity, scale = gears.selected(at), self._scale[:, rows]
        if gears is not self.trajectory.processes.gears:  # a typical curve has its own peak
            ratio = selectivity[:, :, 0].max(-1) / self._peak[:, rows]
            scale = pt.where(self._gmacs["f_scale"], scale, scale * ratio)
        selectivity = selectivity / scale[:, :, None, None]
        retention = gears.landed_share(at)
        handling = pt.where(
            self._gmacs["closed_year_discards"],
            gears.handling(at, closed_years_kill=False)[..., None],
            gears.handling(at)[..., None],
        )

        def mean(x: Tensor) -> Tensor:
            return (x * weights[:, :, None, None]).sum(1)

        separate = gear(mean(selectivity), mean(retention), mean(handling))
        if self.advice.gear_averaging == "separate":
            return separate
        joint = Gear(*map(mean, gear(selectivity, retention, handling)))
        return joint._replace(
            landed=pt.where(self._gmacs["retention"], separate.landed, joint.landed)
        )
