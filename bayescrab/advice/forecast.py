"""A size-structured stock beyond its last year, under the biology of its reference years.

This is the fitted model's own equations, compiled for one year and for equilibrium.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.advice.reference_years import ZERO_CURVE, Biology, Past, ReferenceYears, year_rows
from bayescrab.graph.size_structured import SizeGraph
from bayescrab.inference.compile.graphs import over_draws
from bayescrab.population import dynamics
from bayescrab.population.mortality import Gear, caught
from bayescrab.spec.conventions import departures

_LEAST_F = 1e-12  # added to a directed fleet's mean F, so that a closed one can open again


class Year(NamedTuple):
    """One future year. Each array leads with draws; weights are in the model's unit."""

    numbers: np.ndarray  # (sex, maturity, shell, size), at the start of the next year
    mmb: np.ndarray
    retained: np.ndarray  # (fleet,)
    killed: np.ndarray  # (fleet,): retained catch plus discard deaths


def exact_zeros(landings: np.ndarray) -> np.ndarray:
    """Give exactly 0 for landings that come only from a retention curve that is "zero"."""
    return np.where(landings < ZERO_CURVE, 0.0, landings)


def subset[A: (Biology[np.ndarray], Past[np.ndarray])](arrays: A, rows: np.ndarray | slice) -> A:
    """Keep some of the draws."""
    return type(arrays)(*(x[rows] for x in arrays))


class Forecast:
    """F is an array (draw, fleet) over `fleets`, and recruits an array (draw, sex)."""

    def __init__(self, graph: SizeGraph) -> None:
        self.trajectory = trajectory = graph.trajectory
        self.assessment, self.fleets = trajectory.assessment, trajectory.fleets
        self.advice = self.assessment.advice
        self.directed = np.array([fleet in self.advice.directed for fleet in self.fleets])
        self._reference = ReferenceYears(trajectory)
        self.shape = self._reference.shape  # of numbers: (sex, maturity, shell, size)
        self.growth_row = self._reference.growth_year - self.assessment.years[0]
        biology = self._reference.biology()
        inputs = [graph.parameters, self._reference.departures]
        self._prepare = over_draws(inputs, [*biology, *self._reference.past()])
        self._types = [x.type for x in biology]

    @cached_property
    def _year(self) -> Callable[..., list[np.ndarray]]:
        return self._compile(pt.tensor(shape=self.shape))

    @cached_property
    def _equilibrium(self) -> Callable[..., list[np.ndarray]]:
        return self._compile(None)

    def _compile(self, numbers: Tensor | None) -> Callable[..., list[np.ndarray]]:
        biology = Biology(*(kind() for kind in self._types))
        f = pt.tensor(shape=(len(self.fleets),))
        recruits = pt.tensor(shape=self.trajectory.processes.shape[:1])
        inputs = [*biology, f, recruits]
        if numbers is not None:
            inputs.append(numbers)
        return over_draws(inputs, self._one_year(biology, f, recruits, numbers))

    def rows(self, span: tuple[int, int] | None, default_years: int = 1) -> np.ndarray:
        """Give a span's positions among the model's years, by default those of the last few."""
        return year_rows(self.assessment, span, default_years)

    def prepare(
        self, parameters: np.ndarray, followed: np.ndarray | None = None
    ) -> tuple[Biology[np.ndarray], Past[np.ndarray]]:
        """Run the fitted years for draws of the parameters (draw, parameter).

        `followed` (draw, departure) picks GMACS's conventions; by default the advice's own.
        """
        if followed is None:
            followed = np.tile(list(departures(self.advice).values()), (len(parameters), 1))
        arrays, count = self._prepare(parameters, followed), len(Biology._fields)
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

    def mean_recruits(self, past: Past[np.ndarray], rows: np.ndarray | None = None) -> np.ndarray:
        """Give the mean recruits of some years, by default the reference years."""
        if rows is None:
            rows = self.rows(self.advice.reference_years, len(self.assessment.years))
        recruits = past.recruits[:, rows]
        if self.advice.mean_recruits == "by_sex":
            return recruits.mean(1)
        total = recruits.sum(2, keepdims=True)
        return total.mean(1) * (recruits / total).mean(1)

    def scaled_f(self, past: Past[np.ndarray], directed_f: np.ndarray) -> np.ndarray:
        """Share a total directed F (draw,) as in recent years; other fleets keep their mean F."""
        recent = (past.mean_f + _LEAST_F) * self.directed
        shares = recent / recent.sum(1, keepdims=True)
        return np.where(self.directed, shares * directed_f[:, None], past.mean_f)

    def by_fishery(self, biology: Biology[np.ndarray], f: np.ndarray) -> np.ndarray:
        """Give F (draw, fishery, sex) at the size that each fleet selects most among males."""
        peak = biology.captured[:, :, 0].max((2, 3, 4))
        return (f @ self._reference.membership.T * peak)[..., None] * biology.relative_f

    def landed_weight(
        self, biology: Biology[np.ndarray], past: Past[np.ndarray], numbers: np.ndarray
    ) -> np.ndarray:
        """Give the mean weight of the crab that the directed fleets would land first."""
        by_fleet = self.scaled_f(past, np.ones(len(numbers))) * self.directed
        f = (by_fleet @ self._reference.membership.T)[..., None] * biology.relative_f
        landed = numbers * (f[..., None, None, None] * biology.landed).sum(1)
        weight = (landed * self.trajectory.processes.weight[self.growth_row]).sum((1, 2, 3, 4))
        return weight / np.maximum(landed.sum((1, 2, 3, 4)), 1e-300)

    @property
    def equilibrium_differs(self) -> bool:
        """Say whether the equilibrium leaves out a fishery that future years have."""
        gmacs = departures(self.advice)["equilibrium_fleets"]
        return gmacs and not self._reference.in_gmacs_equilibrium().all()

    def _one_year(
        self, biology: Biology[Tensor], f: Tensor, recruits: Tensor, numbers: Tensor | None
    ) -> list[Tensor]:
        """Give a `Year`, from `numbers` or else from equilibrium."""
        trajectory, processes = self.trajectory, self.trajectory.processes
        calendar, membership = processes.calendar, self._reference.membership
        if numbers is None:
            membership = membership * biology.in_equilibrium[:, None]
        f = (membership * f).sum(1)[:, None] * biology.relative_f  # (fishery, sex)
        gears = Gear(biology.captured, biology.landed, biology.killed)
        m_shares = processes.m_share[self.rows(self.advice.season_years)].mean(0)
        seasons = [
            trajectory.season(
                number,
                biology.natural_mortality * share,
                f,
                lambda fisheries: Gear(*(x[fisheries] for x in gears)),
            )
            for number, share in enumerate(m_shares)
        ]
        log_survival = [season.log_survival for season in seasons]
        survival = dynamics.stretch_survival(calendar, log_survival)
        molt = dynamics.Molt(biology.molt_probability, biology.growth, biology.maturing)
        arrivals = recruits[:, None, None, None] * biology.recruit_shares
        if numbers is None:
            numbers = dynamics.equilibrium(
                calendar, survival, dynamics.molt_matrix(molt, processes.shape), arrivals
            )
        else:
            arrivals = self._reference.as_new_shell(arrivals)
        starts = [
            numbers,
            *dynamics.through_year(
                calendar, numbers, survival, lambda n: dynamics.molt(n, molt), arrivals
            ),
        ]

        def at(season: int) -> Tensor:
            return dynamics.at_season(calendar, season, starts, log_survival)

        row, captures = self.growth_row, []
        for fishery, (number, _) in enumerate(trajectory.fisheries):
            season = seasons[number]
            swapped = season._replace(pulse=not season.pulse).depletion
            z = pt.where(biology.swapped_z, swapped, season.depletion)
            biomass = at(number) * processes.weight[row]
            captures.append(caught(biomass, f[fishery][:, None, None, None], z))
        retained, killed = (
            ((pt.stack(captures) * share).sum((1, 2, 3, 4))[:, None] * membership).sum(0)
            for share in (gears.landed, gears.killed)
        )
        mmb = (at(self.assessment.seasons.mmb - 1) * processes.mmb_weight[row]).sum()
        return [starts[-1], mmb, retained, killed]
