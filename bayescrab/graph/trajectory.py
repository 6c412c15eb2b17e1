"""The population through the model's years: recruits, F, and numbers in every season."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.arrays import in_years, known
from bayescrab.graph.deviations import recruitment_placement, sex_weights
from bayescrab.graph.processes import Processes
from bayescrab.population import dynamics, mortality

_MOST_SCANS = 4


class Trajectory:
    """Arrays have the axes (year, sex, maturity, shell, size), or broadcast against them."""

    def __init__(self, processes: Processes) -> None:
        self.processes = processes
        self.assessment, self.parameters = processes.assessment, processes.parameters
        self.rows = np.arange(len(self.assessment.years))
        self.fleets = [
            fleet for fleet in self.assessment.fleets if self.assessment.fishing_events(fleet)
        ]
        self._recruit()
        # A fishery is a fleet in a season (from 0) in which it ever fishes.
        events = {fleet: self.assessment.fishing_events(fleet) for fleet in self.fleets}
        self.fisheries = sorted({(s - 1, fleet) for fleet in self.fleets for _, s in events[fleet]})
        self.f = self._from_effort(self._fish())
        self.unlanded = self.assessment.unlanded()
        self._landing = np.ones((len(self.fisheries), len(self.rows), len(processes.sexes)), bool)
        for fleet, year, season, sex in self.unlanded:
            fishery, row = self.fisheries.index((season - 1, fleet)), year - processes.years[0]
            self._landing[fishery, row, list(map(str, processes.sexes)).index(sex)] = False
        natural = in_years(processes.natural_mortality, self.rows)
        self.seasons = [
            self.season(number, natural * known(shares.reshape(-1, 1, 1, 1, 1)), self.f, self.gears)
            for number, shares in enumerate(processes.m_share[self.rows].T)
        ]
        self._log_survival = [season.log_survival for season in self.seasons]
        self.starts = self._run_years()
        self.numbers = cache(self._numbers)
        at_mating = in_years(self.numbers(self.assessment.seasons.mmb - 1), self.rows)
        self.mmb = (at_mating * known(processes.mmb_weight[self.rows])).sum((1, 2, 3, 4))

    def _run_years(self) -> list[Tensor]:
        """Give the numbers at the start of each stretch, by year. The first has one year more."""
        processes, calendar = self.processes, self.processes.calendar
        survival = dynamics.stretch_survival(calendar, self._log_survival)
        recruits = self.recruits[:, :, None, None, None] * processes.recruit_shares
        # A scan for each period of growth, if they are few, is quicker than a matrix for each year.
        periods = np.array([processes.growth(sex)[1][self.rows] for sex in processes.sexes])
        changes = 1 + np.flatnonzero(np.diff(periods).any(0))
        runs, numbers = list[list[Tensor]](), pt.specify_shape(self._initial(), processes.shape)
        for rows in np.split(self.rows, changes if len(changes) < _MOST_SCANS else []):
            own = [in_years(x, rows) for x in survival]
            starts, *within = dynamics.scan_years(
                calendar, numbers, own, processes.molt(rows), in_years(recruits, rows)
            )
            runs.append([starts[1:] if runs else starts, *within])
            numbers = pt.specify_shape(starts[-1], processes.shape)
        return [pt.concatenate(parts) for parts in zip(*runs, strict=True)]

    def _numbers(self, season: int) -> Tensor:
        """Give numbers at the start of a season (from 0). The first has one year more."""
        if season == 0:
            return self.starts[0]
        starts = [in_years(start, self.rows) for start in self.starts]
        return dynamics.at_season(self.processes.calendar, season, starts, self._log_survival)

    def _recruit(self) -> None:
        section, parameters, years = (
            self.assessment.recruitment,
            self.parameters,
            self.assessment.years,
        )
        placement = recruitment_placement(self.assessment)
        self.log_mean_recruits = parameters.at([section.log_mean], years)[:, 0]
        self.recruitment_deviations = (placement * parameters.deviations(section.deviations)).sum(1)
        self.log_recruits = self.log_mean_recruits + self.recruitment_deviations  # per sex
        self.sex_weights = sex_weights(self.assessment, parameters)
        recruits = pt.exp(self.log_recruits)[:, None] * self.sex_weights
        self.recruits = pt.specify_shape(recruits, (len(years), len(self.processes.sexes)))

    def _fish(self) -> Tensor:
        """Give F (fishery, year, sex) from four terms: mean, deviation, and the females' two."""
        assessment, positions = self.assessment, self.parameters.positions
        shape = (len(self.fisheries), len(self.rows), len(self.processes.sexes), 4)
        terms, counted = np.zeros(shape, int), np.zeros(shape, bool)
        for number, (season, fleet) in enumerate(self.fisheries):
            section = assessment.fleets[fleet].fishing
            terms[number] = positions(section.log_mean)[0]
            terms[number, ..., 2] = positions(section.female_offset)[0]
            for female, owner in enumerate([section.deviations, section.female_deviations]):
                events = assessment.fishing_events(fleet, bool(female))
                for (year, when), position in zip(events, positions(owner), strict=True):
                    if when == season + 1:
                        at = (number, year - assessment.years[0], slice(female, None))
                        terms[(*at, 2 * female + 1)] = position
                        counted[(*at, slice(3, 4) if female else slice(0, 3))] = True
        counted[:, :, 0, 2] = False
        return pt.exp((self.parameters.take(terms) * counted).sum(-1)) * counted[..., 0]

    def _from_effort(self, f: Tensor) -> Tensor:
        """Add the F of the years in which it is in proportion to effort."""
        # For each fishery, each year's F as a weighted sum over the years that calibrate it.
        weights = np.zeros((len(self.fisheries), len(self.rows), len(self.rows)))
        first = self.assessment.years[0]
        for series in self.assessment.catch.values():
            calibrating = series.calibrating
            for row in series.extrapolated:
                peers = [r for r in calibrating if (r.fleet, r.season) == (row.fleet, row.season)]
                counts = np.bincount([r.year - first for r in peers], minlength=len(self.rows))
                ratio = (row.effort or 0) / sum(r.effort or 0 for r in peers)
                fishery = self.fisheries.index((row.season - 1, row.fleet))
                weights[fishery, row.year - first] = ratio * counts
        return f + pt.matmul(weights, f) if weights.any() else f

    def gears(
        self, fisheries: slice, rows: np.ndarray | None = None, closed_years_kill: bool = True
    ) -> mortality.Gear:
        """Give the gears (fishery, year, sex, 1, 1, size) of a run of fisheries.

        By default these are the fitted years', in which a retained catch of 0 lands nothing.
        Years named in `rows` stand for other times, and keep their retention.
        """
        gears = self.processes.gears
        fleets = [gears.names.index(fleet) for _, fleet in self.fisheries[fisheries]]
        at = np.ix_(fleets, self.rows if rows is None else rows, range(len(self.processes.sexes)))
        if rows is not None:
            return gears.gear(at, closed_years_kill)
        return gears.gear(at, closed_years_kill, self._landing[fisheries])

    def season(
        self, number: int, natural: Tensor, f: Tensor, gears: Callable[[slice], mortality.Gear]
    ) -> mortality.Season:
        """Give a season's rates from F (fishery, ..., sex) and a look-up of fisheries' gears."""
        own = [i for i, (season, _) in enumerate(self.fisheries) if season == number]
        if not own:
            return mortality.season(natural, None, None, pulse=False)
        run = slice(own[0], own[-1] + 1)
        pulse = number + 1 in self.assessment.seasons.pulse
        return mortality.season(natural, f[run][..., None, None, None], gears(run), pulse)

    def yearly_f(self) -> Tensor:
        """Give each fleet's male F (year, fleet), summed over its seasons."""
        member = np.equal.outer([fleet for _, fleet in self.fisheries], self.fleets)
        return (self.f[:, :, :1] * member[:, None, :]).sum(0)

    def _initial(self) -> Tensor:
        processes, parameters, initial = self.processes, self.parameters, self.assessment.initial
        if initial.method == "empty":
            return pt.constant(np.full(processes.shape, np.exp(-100)))
        if initial.method == "equilibrium":
            return self._equilibrium()
        numbers = pt.exp(self.initial_log_numbers()).reshape(processes.shape)
        if initial.method == "scaled":
            numbers = pt.exp(parameters.scalar(initial.log_total)) * numbers / numbers.sum()
        return numbers

    def initial_log_numbers(self) -> Tensor:
        """Give the free starting numbers' logs (group, size); zeros if they are not free."""
        groups, vectors = self.processes.population.groups, self.assessment.initial.log_numbers
        if vectors is None:
            return pt.zeros((len(groups), self.processes.shape[-1]))
        listed = [parameter for group in groups for parameter in vectors[group]]
        return self.parameters.at(listed, self.assessment.years[:1]).reshape(
            (len(groups), self.processes.shape[-1])
        )

    def _equilibrium(self) -> Tensor:
        processes, initial, first = self.processes, self.assessment.initial, self.rows[:1]
        f = np.zeros((len(self.fisheries), 1, 1))
        for fleet, rate in initial.f.items():
            f[self.fisheries.index((self.assessment.fishing_events(fleet)[0][1] - 1, fleet))] = rate
        natural = processes.natural_mortality[:1]
        log_survival = [
            self.season(
                number, natural * share, pt.constant(f), lambda run: self.gears(run, first)
            ).log_survival[0]
            for number, share in enumerate(processes.m_share[0])
        ]
        log_recruits = (
            self.parameters.scalar(initial.log_recruits)
            if initial.log_recruits
            else self.log_mean_recruits[0]
        )
        recruits = pt.exp(log_recruits) * self.sex_weights[0] * initial.recruit_multiplier
        return dynamics.equilibrium(
            processes.calendar,
            dynamics.stretch_survival(processes.calendar, log_survival),
            dynamics.molt_matrix(
                dynamics.Molt(*(x[0] for x in processes.molt(first))), processes.shape
            ),
            recruits[:, None, None, None] * processes.recruit_shares,
        )
