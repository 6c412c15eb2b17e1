"""From a specification's curves, growth, mortality and fleets to arrays by year.

Arrays broadcast against numbers (year, sex, maturity, shell, size). Their years run to one past
the last, for a survey at the very start of that year.
"""

from functools import cache, cached_property

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.errors import InputError
from bayescrab.graph.arrays import in_years, stack
from bayescrab.graph.curve_table import ONE, CurveTable
from bayescrab.graph.gears import Gears
from bayescrab.graph.parameters import Parameters, vectors_of
from bayescrab.population.dynamics import Calendar, Molt
from bayescrab.population.growth import growth_matrix, mean_increment, recruit_shares, truncated
from bayescrab.spec.assessment import SizeStructured, for_sex
from bayescrab.spec.base import Sexes
from bayescrab.spec.biology import Growth
from bayescrab.spec.counted_crab import share_counted
from bayescrab.spec.fleet import Curve
from bayescrab.spec.parameter import Parameter
from bayescrab.spec.scalars import has_yearly_anomalies
from bayescrab.spec.schedule import ScheduleRow, by_year, rows_in_force


class Processes:
    """Builds each process once, when first asked for."""

    def __init__(self, assessment: SizeStructured, parameters: Parameters) -> None:
        self.assessment, self.parameters = assessment, parameters
        population, seasons = assessment.population, assessment.seasons
        self.population, self.sexes = population, population.sexes
        self.years = [*assessment.years, assessment.years[-1] + 1]
        self.breaks, self.sizes = np.array(population.size_breaks), np.array(population.midpoints)
        self.shape = (
            len(self.sexes),
            population.maturity_states,
            population.shell_states,
            population.bins,
        )
        self.calendar = Calendar(seasons.count, seasons.growth - 1, seasons.recruitment - 1)
        self.m_share = by_year(seasons.m_share, self.years)
        fleets = assessment.fleets.values()
        tables = [
            assessment.molting,
            assessment.maturing,
            *(t for f in fleets for t in (f.selectivity, f.retention)),
        ]
        curves = [curve for table in tables for curve in table.values()]
        self.curves = CurveTable(curves, parameters, self.sizes, self.years, self.sexes)
        self.gears = Gears(assessment, self.curves, self.years)
        self.growth = cache(self._growth)
        self._mortality = cache(self._group_mortality)

    @cached_property
    def typical(self) -> "Processes":
        """The same processes without any year's anomalies, which the future does not repeat."""
        if not has_yearly_anomalies(self.assessment):
            return self
        return Processes(self.assessment, self.parameters.typical())

    def schedule(self, schedule: list[ScheduleRow] | None) -> np.ndarray:
        """Expand known values at size to (year, sex, maturity, 1, size); ones if there are none."""
        if schedule is None:
            return np.ones((len(self.years), *self.shape[:2], 1, len(self.sizes)))
        tables = [
            [by_year(schedule, self.years, s, m) for m in self.population.maturities]
            for s in self.sexes
        ]
        return np.moveaxis(np.array(tables), 2, 0)[:, :, :, None]

    @cached_property
    def weight(self) -> np.ndarray:
        weight = self.schedule(self.population.weight)
        for s, m in np.ndindex(self.shape[:2]):
            for entry in self.population.allometries(self.sexes[s], self.population.maturities[m]):
                weight[:, s, m] = entry.a * self.sizes**entry.b
        return weight

    @cached_property
    def mmb_weight(self) -> np.ndarray:
        """Each crab's contribution to mature male biomass."""
        if currency := self.assessment.advice.currency:
            return self.weight * share_counted(self.population, currency, self.years)
        male, female = self.population.male_share_of_mmb, self.population.female_share_of_mmb
        shares = [male, 1 - male if female is None else female]
        counted = np.outer(shares, [1, 0])[: self.shape[0], : self.shape[1], None, None]
        return self.weight * self.schedule(self.population.mature) * counted

    def _with_spread(self, growth: Growth) -> Growth:
        if growth.spread != "male":
            return growth
        return growth.model_copy(update={"spread": self.assessment.growth["male"].spread})

    def growth_parameters(self, growth: Growth) -> tuple[dict[str, Tensor], np.ndarray]:
        """Give growth's parameters as arrays (period, element), and each year's period."""
        growth = self._with_spread(growth)
        firsts, period = self.parameters.periods(growth, self.years)
        # Looked up one by one, so that those which are fixed stay constants.
        values = {
            key: self.parameters.at(vector, firsts) for key, vector in vectors_of(growth).items()
        }
        if "log_spread" in values:
            values["spread"] = pt.exp(values.pop("log_spread"))
        return values, period

    def _growth(self, sex: str) -> tuple[Tensor, np.ndarray]:
        """Give the distinct growth matrices (period, before, after), and each year's period."""
        growth = for_sex(self.assessment.growth, sex)
        assert growth is not None
        if growth.matrix:
            yearly = [
                tuple(tuple(r.values) for r in rows_in_force(growth.matrix, y, sex))
                for y in self.years
            ]
            distinct = list(dict.fromkeys(yearly))
            return pt.constant(np.array(distinct)), np.array([distinct.index(m) for m in yearly])
        values, period = self.growth_parameters(growth)
        bins = len(self.sizes)
        top = self.population.last_bin.get(sex, bins)  # type: ignore[call-overload]
        increment = mean_increment(str(growth.increment), self.sizes, values)[:, :top]
        matrix = growth_matrix(
            growth.distribution,
            self.breaks[: top + 1],
            increment,
            values["spread"],
            _least_spread(self._with_spread(growth)),
        )
        if growth.most_bins:
            matrix = truncated(matrix, top, growth.most_bins)
        if top < bins:
            matrix = pt.zeros((period.max() + 1, bins, bins))[:, :top, :top].set(matrix)
        return pt.specify_shape(matrix, (period.max() + 1, bins, bins)), period

    def growth_in_period(self, sex: str, period: int) -> Tensor:
        matrices, _ = self.growth(sex)
        if period > matrices.type.shape[0]:
            raise InputError(
                f"tags: found period {period}, expected at most {matrices.type.shape[0]}"
            )
        return matrices[period - 1]

    def _by_sex(self, curves: dict[Sexes, Curve], rows: np.ndarray) -> Tensor:
        chosen = np.array(
            [self.curves.rows(for_sex(curves, sex), sex, ONE)[rows] for sex in self.sexes]
        ).T
        return self.curves.values[chosen[:1] if np.all(chosen == chosen[:1]) else chosen][
            :, :, None, None, :
        ]

    def molt(self, rows: np.ndarray) -> Molt:
        """Give the molt in the years at positions `rows`."""
        probability = self._by_sex(self.assessment.molting, rows)
        if self.population.terminal_molt:
            probability = probability * np.array([0.0, 1.0])[:, None, None]
        matrices, periods = zip(*map(self.growth, self.sexes), strict=True)
        joint, period = np.unique(np.array(periods).T[rows], axis=0, return_inverse=True)
        growth = stack([in_years(m, own) for m, own in zip(matrices, joint.T, strict=True)])
        return Molt(
            probability, in_years(growth, period), self._by_sex(self.assessment.maturing, rows)
        )

    def _group_mortality(self, group: str) -> tuple[Tensor, Tensor]:
        """Give a group's base M (size,) and its M by year (year, size)."""
        section, parameters = self.assessment.mortality[group], self.parameters
        if section.m is None:
            return self._mortality(section.same_as)
        base = parameters.scalar(section.m) * np.ones(len(self.sizes))
        for step in section.by_size:
            above, value = (
                np.arange(len(self.sizes)) >= step.from_bin - 1,
                parameters.scalar(step.m),
            )
            if step.link == "multiply":
                value = value * parameters.scalar(section.m)
            base = base + above * value if section.relative_to else pt.where(above, value, base)
        if section.relative_to:
            base = self._mortality(section.relative_to)[0] * pt.exp(base)
        if section.changes_with:
            other_base, other = self._mortality(section.changes_with)
            return base, other * base / other_base
        firsts, period = parameters.periods(section, self.years)
        return base, in_years(parameters.at([section.m], firsts, base[None]), period)

    @cached_property
    def natural_mortality(self) -> Tensor:
        population = self.population
        groups = [
            [self._mortality(population.group(s, m))[1] for m in population.maturities]
            for s in self.sexes
        ]
        return stack([stack(states) for states in groups])[:, :, :, None, :]

    @property
    def base_m(self) -> Tensor:
        """The mature males' M in the first bin, outside any time block: Tier 4's F_MSY / gamma."""
        return self._mortality(self.population.group("male", "mature"))[0][0]

    @cached_property
    def recruit_shares(self) -> Tensor:
        """Where one recruit of each sex goes, with shape (sex, maturity, shell, size)."""
        sizes, scalar = self.assessment.recruitment.sizes, self.parameters.scalar
        by_sex = []
        for sex in self.sexes:
            if sizes.bins:
                mean, spread = scalar(sizes.mean), scalar(sizes.spread)
                if sex == "female":
                    mean = mean * pt.exp(scalar(sizes.female_log_mean_offset))
                    spread = spread * pt.exp(scalar(sizes.female_log_spread_offset))
                shares = recruit_shares(sizes.form, self.breaks, sizes.bins[sex], mean, spread)
                count = sizes.bins[sex]
            else:
                shares = pt.stack([scalar(s) for s in sizes.shares]) if sizes.shares else pt.ones(1)
                shares, count = shares / shares.sum(), len(sizes.shares or [1])
            by_sex.append(pt.concatenate([shares, np.zeros(len(self.sizes) - count)]))
        entry = np.zeros((*self.shape[1:3], 1))
        entry[-1, 0] = 1  # immature, new shell
        return pt.specify_shape(pt.stack(by_sex)[:, None, None, :] * entry, self.shape)


def _least_spread(growth: Growth) -> float:
    """Give the smallest spread that the bounds allow, or 0 where they do not say."""
    spread = growth.spread or growth.log_spread
    if not isinstance(spread, Parameter) or spread.blocks or spread.walk or spread.effects:
        return 0.0
    if spread.estimated and not spread.bounds:
        return 0.0
    least = spread.bounds[0] if spread.bounds and spread.estimated else spread.value
    return max(least, 0.0) if growth.spread else float(np.exp(least))
