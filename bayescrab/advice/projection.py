"""Each draw of a size-structured stock, carried forward under fishing policies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from bayescrab.advice.fishing import Fishing
from bayescrab.advice.forecast import Forecast, Year
from bayescrab.advice.per_recruit import sex_ratio
from bayescrab.advice.recruitment import (
    Autoregression,
    continued,
    fitted_process,
    last_estimated_row,
    model_process,
)
from bayescrab.advice.reference_years import Biology, Past, year_rows
from bayescrab.advice.state_rule import Scaling, StateHarvest
from bayescrab.advice.stock_recruit import Curve, curve_of
from bayescrab.graph.size_structured import SizeGraph
from bayescrab.inference.compile.backend import on_device
from bayescrab.inference.compile.graphs import over_draws
from bayescrab.inference.threads import in_threads
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.projection import Policy, Projection, autoregression_years

MOST_F = 20.0  # per year, in pursuit of a constant catch
_BATCH = 250  # draws at a time, which bounds memory
_RESULTS = ("mmb", "total_catch", "retained_catch", "f", "recruits")


class RandomNumbers(NamedTuple):
    """Arrays (draw, year). All policies share them, so only fishing differs."""

    recruit_rows: np.ndarray
    normal: np.ndarray
    m_rows: np.ndarray
    normal_before: np.ndarray  # for the last fitted years, if their recruits were not estimated

    @classmethod
    def drawn(
        cls, a: SizeStructured, settings: Projection, draws: int, generator: np.random.Generator
    ) -> Self:
        size, unestimated = (draws, settings.years), 0
        if settings.recruitment in ("process", "ar1"):
            unestimated = len(a.years) - 1 - last_estimated_row(a)
        return cls(
            generator.choice(_recruit_rows(a, settings), size),
            generator.standard_normal(size),
            generator.choice(year_rows(a, settings.m_years), size),
            generator.standard_normal((draws, unestimated)),
        )


def _recruit_rows(a: SizeStructured, settings: Projection) -> np.ndarray:
    return year_rows(a, settings.recruitment_years or a.advice.reference_years, len(a.years))


@dataclass
class Futures:
    """What lies ahead of some draws, however they are fished. Arrays lead with those draws."""

    forecast: Forecast
    biology: Biology[np.ndarray]
    past: Past[np.ndarray]
    fmsy: np.ndarray
    bmsy: np.ndarray
    random: RandomNumbers
    recruits: np.ndarray | Curve  # (year, sex), unless they depend on MMB
    yearly_m: np.ndarray | None
    scalings: dict[str, Scaling]


class Stock:
    """Those draws, year by year: `begin` a year, and then `fish` it."""

    def __init__(self, futures: Futures) -> None:
        self.futures, self.step = futures, 0
        self.numbers, self._mmb = futures.past.numbers, list(futures.past.mmb.T)

    def begin(self, recruit_factor: float = 1.0, m_factor: np.ndarray | None = None) -> Fishing:
        futures, step = self.futures, self.step
        m, draws = futures.biology.natural_mortality, np.arange(len(futures.fmsy))
        if step and futures.yearly_m is not None:
            m = futures.yearly_m[draws, futures.random.m_rows[:, step]]
        if m_factor is not None:
            m = m * m_factor[:, None, None, None, None]
        self.recruits = recruit_factor * self._recruits()
        # The first year's catch and MMB are the OFL's, which assumes mean recruitment.
        assumed = self.recruits if step else futures.forecast.mean_recruits(futures.past)
        biology = futures.biology._replace(natural_mortality=m)
        return Fishing(futures.forecast, biology, futures.past, assumed, self.numbers)

    def fish(self, fishing: Fishing, by_fleet: np.ndarray, year: Year) -> None:
        """Move on, after the `year` that `fishing` gives at this F (draw, fleet)."""
        self._mmb.append(year.mmb)
        if not self.step:  # run it again, so that the next starts with the recruits that were drawn
            year = fishing.forecast.year(fishing.biology, by_fleet, self.recruits, self.numbers)
        self.numbers, self.step = year.numbers, self.step + 1

    def _recruits(self) -> np.ndarray:
        forecast, curve, step = self.futures.forecast, self.futures.recruits, self.step
        if not isinstance(curve, Curve):
            return curve[:, step]
        lag = forecast.advice.recruitment_lag
        assert lag
        error = np.exp(curve.sigma * self.futures.random.normal[:, step] - curve.sigma**2 / 2)
        total = curve.recruits(self._mmb[-lag]) * error
        return total[:, None] * sex_ratio(forecast, self.futures.past)


class Projector:
    """Catches of policies are in the model's unit. `abc_share` is the ABC over the OFL."""

    def __init__(
        self, graph: SizeGraph, settings: Projection, policies: Sequence[Policy], abc_share: float
    ) -> None:
        self.forecast = forecast = Forecast(graph)
        self.settings, self.policies, self.abc_share = settings, policies, abc_share
        rule = forecast.advice.state if any(p.kind == "state" for p in policies) else None
        self.state = StateHarvest(forecast, rule) if rule else None
        natural, inputs = graph.trajectory.processes.natural_mortality, [graph.parameters]
        resampled = settings.m_years and natural.type.shape[0] > 1
        self._yearly_m = over_draws(inputs, [natural]) if resampled else None
        own_process = settings.recruitment == "process"
        self._process = over_draws(inputs, model_process(graph.trajectory)) if own_process else None
        self._recruit_rows = _recruit_rows(forecast.assessment, settings)
        self._curves_at_limit: list[bool] = []

    def cautions(self) -> Iterator[str]:
        """List what a reader of the last run's results should know."""
        if self.settings.m_years and not self._yearly_m:
            yield "M is the same in every year of this model, so resampling it changes nothing"
        if any(self._curves_at_limit) and self.forecast.advice.tier > 2:
            share = np.mean(self._curves_at_limit)
            yield f"the stock-recruit curve is at a limit of its search in {share:.1%} of draws"
        if self.forecast.equilibrium_differs:
            yield (
                'under conventions = "gmacs", projected years have fisheries that the equilibrium '
                "leaves out, so F_MSY need not lead to exactly B_MSY"
            )

    def run(self, posterior: xr.Dataset, generator: np.random.Generator) -> xr.Dataset:
        """Give results (policy, chain, draw, year), from the year of the OFL."""
        forecast, settings, shape = self.forecast, self.settings, posterior.bmsy.shape
        parameters = posterior.parameters.values.reshape(posterior.bmsy.size, -1)
        fmsy, bmsy = posterior.fmsy.values.ravel(), posterior.bmsy.values.ravel()
        all_random = RandomNumbers.drawn(forecast.assessment, settings, len(fmsy), generator)
        results = np.empty((len(_RESULTS), len(self.policies), len(fmsy), settings.years))

        def fill(start: int) -> None:
            rows = slice(start, start + _BATCH)
            random = RandomNumbers(*(x[rows] for x in all_random))
            futures = self.futures(parameters[rows], fmsy[rows], bmsy[rows], random)
            for number, policy in enumerate(self.policies):
                results[:, number, rows] = self._follow(policy, futures)

        fill(0)  # alone, so that each function is compiled once
        in_threads(fill, range(_BATCH, len(fmsy), _BATCH))
        dims = ("policy", "chain", "draw", "year")
        return xr.Dataset(
            {
                name: (dims, x.reshape(len(self.policies), *shape, -1))
                for name, x in zip(_RESULTS, results, strict=True)
            }
            | {"bmsy": posterior.bmsy},
            coords={
                "policy": [policy.name for policy in self.policies],
                "year": forecast.assessment.ofl_year + np.arange(settings.years),
            },
        )

    def futures(
        self, parameters: np.ndarray, fmsy: np.ndarray, bmsy: np.ndarray, random: RandomNumbers
    ) -> Futures:
        biology, past = self.forecast.prepare(parameters)
        # JAX reads arrays in its own memory in place, and copies others at every call.
        biology = Biology(*(np.asarray(on_device(x)) for x in biology))
        recruits = self._future_recruits(parameters, biology, past, random)
        yearly_m = self._yearly_m(parameters)[0] if self._yearly_m else None
        scalings = self.state.scalings(parameters) if self.state else {}
        return Futures(
            self.forecast, biology, past, fmsy, bmsy, random, recruits, yearly_m, scalings
        )

    def _future_recruits(
        self,
        parameters: np.ndarray,
        biology: Biology[np.ndarray],
        past: Past[np.ndarray],
        random: RandomNumbers,
    ) -> np.ndarray | Curve:
        forecast, method = self.forecast, self.settings.recruitment
        if method == "resample":
            return past.recruits[np.arange(len(parameters))[:, None], random.recruit_rows]
        if method == "mean":
            mean = forecast.mean_recruits(past, self._recruit_rows)
            return np.repeat(mean[:, None], self.settings.years, 1)
        if method == "curve":
            curve = curve_of(forecast, biology, past)
            self._curves_at_limit.extend(curve.at_limit.tolist())
            return curve
        if self._process:
            process = Autoregression(*self._process(parameters))
        else:
            fitted, last = past.recruits.sum(2), last_estimated_row(forecast.assessment)
            rows = forecast.rows(autoregression_years(forecast.assessment, self.settings))
            mean = fitted[:, self._recruit_rows].mean(1)
            process = fitted_process(fitted[:, rows], mean, fitted[:, last])
        total = continued(process, np.hstack([random.normal_before, random.normal]))
        return total[:, -self.settings.years :, None] * sex_ratio(forecast, past)[:, None]

    def _follow(self, policy: Policy, futures: Futures) -> np.ndarray:
        """Give the `_RESULTS` (result, draw, year) of one policy."""
        stock, results = Stock(futures), []
        for step in range(self.settings.years):
            fishing = stock.begin()
            f = self._directed_f(policy, fishing, futures, step)
            if policy.kind == "none":
                by_fleet = np.zeros_like(futures.past.mean_f)
                year = fishing.by_fleet(by_fleet)
            else:
                by_fleet, year = self.forecast.scaled_f(futures.past, f), fishing.at(f)
            stock.fish(fishing, by_fleet, year)
            catches = year.killed.sum(1), year.retained.sum(1)
            results.append([year.mmb, *catches, f, stock.recruits.sum(1)])
        return np.moveaxis(np.array(results), 0, -1)

    def _directed_f(
        self, policy: Policy, fishing: Fishing, futures: Futures, step: int
    ) -> np.ndarray:
        ones = np.ones(len(futures.fmsy))
        match policy.kind:
            case "none" | "bycatch":
                return 0 * ones
            case "f":
                return policy.level * ones
            case "fmsy":
                return futures.fmsy
            case "catch":
                return fishing.f_for(fishing.limited_catch, policy.level * ones, MOST_F * ones)
        f = fishing.fofl(futures.fmsy, futures.bmsy)
        if policy.kind == "ofl":
            return f
        abc = self.abc_share * fishing.limited_catch(fishing.at(f))
        f = fishing.f_for(fishing.limited_catch, policy.level * abc, f)
        if policy.kind == "abc":
            return f
        assert self.state is not None
        # The State may not set a TAC that takes the catch past the ABC.
        tac = self.state.tac(futures.scalings, fishing, step)
        return fishing.f_for(fishing.directed_landings, tac, f)


def years_to_mating(forecast: Forecast, parameters: np.ndarray) -> np.ndarray:
    """Give the mean years from recruitment to mating of an unfished cohort, weighted by MMB."""
    biology, past = forecast.prepare(parameters)
    f, recruits, numbers = np.zeros_like(past.mean_f), sex_ratio(forecast, past), 0 * past.numbers
    total, moment = np.zeros((2, len(f)))
    for age in range(1000):
        year = forecast.year(biology, f, recruits * (age == 0), numbers)
        numbers, total, moment = year.numbers, total + year.mmb, moment + age * year.mmb
        if numbers.sum((1, 2, 3, 4)).max() < 1e-7:
            break
    return moment / total
