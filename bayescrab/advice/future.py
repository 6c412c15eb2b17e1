"""A size-structured stock beyond its last year, under the biology of its reference years.

This is the fitted model's own equations, compiled for one year and for equilibrium.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.size_structured import SizeGraph
from bayescrab.inference.compile import over_draws
from bayescrab.population import dynamics
from bayescrab.population.mortality import Gear, exposure
from bayescrab.spec.base import years_in


class Biology[T](NamedTuple):
    """What stays the same in every future year. As NumPy arrays, each leads with draws."""

    natural_mortality: T  # (sex, maturity, 1, size)
    captured: T  # (fishery, sex, 1, 1, size), as are the next two
    landed: T
    killed: T
    f_by_sex: T  # (fleet, sex): F relative to the males'
    molt_probability: T
    growth: T
    maturing: T
    recruit_shares: T  # (sex, maturity, shell, size)


class Past[T](NamedTuple):
    """What the fitted years hand on. As NumPy arrays, each leads with draws."""

    numbers: T  # (sex, maturity, shell, size), at the start of the year after the last
    mmb: T  # (year,)
    recruits: T  # (year, sex)
    f: T  # (year, fleet)
    base_m: T


class Year(NamedTuple):
    """One future year. Each array leads with draws; weights are in the model's unit."""

    numbers: np.ndarray  # (sex, maturity, shell, size), at the start of the next year
    mmb: np.ndarray
    retained: np.ndarray  # (fleet,)
    killed: np.ndarray  # (fleet,): retained catch plus discard deaths


def exact_zeros(landings: np.ndarray) -> np.ndarray:
    """A curve that is "zero" is exp(-100), but a closed fishery's landings must be exactly 0."""
    return np.where(landings < 1e-30, 0.0, landings)


def subset[A: (Biology[np.ndarray], Past[np.ndarray])](arrays: A, rows: np.ndarray | slice) -> A:
    """Keep some of the draws."""
    return type(arrays)(*(x[rows] for x in arrays))


class Future:
    """F is an array (draw, fleet) over `fleets`, and recruits an array (draw, sex)."""

    def __init__(self, graph: SizeGraph) -> None:
        self.history = history = graph.history
        self.assessment, self.fleets = history.assessment, history.fleets
        self.advice = self.assessment.advice
        self.directed = np.array([fleet in self.advice.directed for fleet in self.fleets])
        last = self.assessment.years[-1]
        self._growth_year = self.advice.growth_year or last
        self.growth_row = self._growth_year - self.assessment.years[0]
        fitted = self._biology()
        past = Past(
            history.numbers(0)[-1],
            history.mmb,
            history.recruits,
            history.yearly_f(),
            history.processes.base_m,
        )
        self._prepare = over_draws([graph.parameters.vector], [*fitted, *past])
        self._shapes = [x.type.shape for x in fitted]

    @cached_property
    def _year(self) -> Callable[..., list[np.ndarray]]:
        return self._compile(pt.tensor(shape=self.history.processes.shape))

    @cached_property
    def _equilibrium(self) -> Callable[..., list[np.ndarray]]:
        return self._compile(None)

    def _compile(self, numbers: Tensor | None) -> Callable[..., list[np.ndarray]]:
        biology = Biology(*(pt.tensor(shape=shape) for shape in self._shapes))
        f = pt.tensor(shape=(len(self.fleets),))
        recruits = pt.tensor(shape=self.history.processes.shape[:1])
        inputs = [*biology, f, recruits] + [numbers] * (numbers is not None)
        return over_draws(inputs, self._one_year(biology, f, recruits, numbers))

    def rows(self, span: tuple[int, int] | None, default_years: int = 1) -> np.ndarray:
        """Give a span's positions among the model's years, by default the last few."""
        years = self.assessment.years
        return np.array(years_in(span) if span else years[-default_years:]) - years[0]

    def prepare(self, parameters: np.ndarray) -> tuple[Biology[np.ndarray], Past[np.ndarray]]:
        """Run the fitted years for draws of the parameters (draw, parameter)."""
        arrays, count = self._prepare(parameters), len(Biology._fields)
        return Biology(*arrays[:count]), Past(*arrays[count:])

    def year(
        self, biology: Biology[np.ndarray], f: np.ndarray, recruits: np.ndarray, numbers: np.ndarray
    ) -> Year:
        year = Year(*self._year(*biology, f, recruits, numbers))
        return year._replace(retained=exact_zeros(year.retained))

    def equilibrium(
        self, biology: Biology[np.ndarray], f: np.ndarray, recruits: np.ndarray
    ) -> Year:
        return Year(*self._equilibrium(*biology, f, recruits))

    def mean_recruits(self, past: Past[np.ndarray]) -> np.ndarray:
        return past.recruits[
            :, self.rows(self.advice.reference_years, len(self.assessment.years))
        ].mean(1)

    def mean_f(self, past: Past[np.ndarray]) -> np.ndarray:
        """Give recent mean F. The floor lets a closed directed fishery be scaled up again."""
        return past.f[:, self.rows(self.advice.f_years, 5)].mean(1) + 1e-12

    def scaled_f(self, past: Past[np.ndarray], directed_f: np.ndarray) -> np.ndarray:
        """Share a total directed F (draw,) as in recent years; other fleets keep their mean F."""
        mean = self.mean_f(past)
        shares = mean / mean[:, self.directed].sum(1, keepdims=True)
        return np.where(self.directed, shares * directed_f[:, None], mean)

    def landed_weight(
        self, biology: Biology[np.ndarray], past: Past[np.ndarray], numbers: np.ndarray
    ) -> np.ndarray:
        """Give the mean weight of the crab that the directed fleets would land first."""
        f = (self.mean_f(past) * self.directed)[..., None] * biology.f_by_sex
        f = self._open_fisheries(at_equilibrium=False) @ f
        landed = numbers * (f[..., None, None, None] * biology.landed).sum(1)
        weight = (landed * self.history.processes.weight[self.growth_row]).sum((1, 2, 3, 4))
        return weight / np.maximum(landed.sum((1, 2, 3, 4)), 1e-300)

    @property
    def equilibrium_differs(self) -> bool:
        """Say whether the equilibrium leaves out a fishery that future years have."""
        return not np.array_equal(self._open_fisheries(True), self._open_fisheries(False))

    def _biology(self) -> Biology[Tensor]:
        history, processes, advice = self.history, self.history.processes, self.advice
        natural = processes.natural_mortality
        natural = (
            natural[self.rows(advice.m_years)].mean(0) if natural.type.shape[0] > 1 else natural[0]
        )
        rows, gmacs = self.rows(advice.selectivity_years), advice.conventions == "gmacs"
        captured, landed, killed = (
            x.mean(1) for x in history.gears(slice(None), rows, closed_years_kill=not gmacs)
        )
        if gmacs:  # the product of the means, not the mean of the products
            fleets = [processes.gears.names.index(fleet) for _, fleet in history.fisheries]
            at = np.ix_(fleets, rows, range(len(processes.sexes)))
            landed = captured * processes.gears.landed_share(at).mean(1)[:, :, None, None, :]
        offsets = history.parameters.values(
            [self.assessment.fleets[f].fishing.female_offset for f in self.fleets]
        )
        f_by_sex = pt.exp(offsets[:, None] * np.arange(len(processes.sexes)))
        molt = processes.molt(self.rows((self._growth_year, self._growth_year)))
        probability, growth, maturing = (x[0] for x in molt)
        return Biology(
            natural,
            captured,
            landed,
            killed,
            f_by_sex,
            probability,
            growth,
            maturing,
            processes.recruit_shares,
        )

    def _open_fisheries(self, at_equilibrium: bool) -> np.ndarray:
        """Mark the season in which each fleet fishes, as an array (fishery, fleet)."""
        opens = np.zeros((len(self.history.fisheries), len(self.fleets)))
        for column, fleet in enumerate(self.fleets):
            events = self.assessment.fishing_events(fleet)
            if self.advice.conventions == "standard":
                events = events[-1:]
            elif at_equilibrium and self.advice.tier <= 3:  # where GMACS's results rest on it
                events = [event for event in events if event[0] == self._growth_year]
            for _, season in events:
                opens[self.history.fisheries.index((season - 1, fleet)), column] = 1
        return opens

    def _one_year(
        self, biology: Biology[Tensor], f: Tensor, recruits: Tensor, numbers: Tensor | None
    ) -> list[Tensor]:
        """Give a `Year`, from `numbers` or else from equilibrium."""
        history, processes = self.history, self.history.processes
        calendar, opens = processes.calendar, self._open_fisheries(at_equilibrium=numbers is None)
        f = (opens[:, :, None] * (f[:, None] * biology.f_by_sex)).sum(1)
        gears = Gear(biology.captured, biology.landed, biology.killed)
        seasons = [
            history.season(
                number,
                biology.natural_mortality * share,
                f,
                lambda run: Gear(*(x[run] for x in gears)),
            )
            for number, share in enumerate(
                processes.m_share[self.rows(self.advice.season_years)].mean(0)
            )
        ]
        log_survival = [season.log_survival for season in seasons]
        survival = dynamics.stretch_survival(calendar, log_survival)
        molt = dynamics.Molt(biology.molt_probability, biology.growth, biology.maturing)
        arrivals = recruits[:, None, None, None] * biology.recruit_shares
        if numbers is None:
            numbers = dynamics.equilibrium(
                calendar, survival, dynamics.molt_matrix(molt, processes.shape), arrivals
            )
        starts = [
            numbers,
            *dynamics.through_year(
                calendar, numbers, survival, lambda n: dynamics.molt(n, molt), arrivals
            ),
        ]

        def at(season: int) -> Tensor:
            return dynamics.at_season(calendar, season, starts, log_survival)

        row, exposed = self.growth_row, []
        for number, _ in history.fisheries:
            season = seasons[number]
            # GMACS's catch equation for the OFL takes the other kind of season's rate.
            rate = season._replace(
                pulse=season.pulse != (self.advice.conventions == "gmacs")
            ).depletion
            exposed.append(at(number) * processes.weight[row] * exposure(rate))
        caught = pt.stack(exposed) * f[:, :, None, None, None]
        by_fleet = [
            ((caught * share).sum((1, 2, 3, 4))[:, None] * opens).sum(0) for share in gears[1:]
        ]
        return [
            starts[-1],
            (at(self.assessment.seasons.mmb - 1) * processes.mmb_weight[row]).sum(),
            *by_fleet,
        ]
