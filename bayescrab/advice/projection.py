"""Each draw of a size-structured stock, carried forward under fishing policies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import numpy as np
import xarray as xr

from bayescrab.advice.fishing import Fishing
from bayescrab.advice.future import Biology, Future, Past
from bayescrab.advice.state_rule import Gauge, StateHarvest
from bayescrab.advice.stock_recruit import Curve, curve_of, sex_ratio
from bayescrab.graph.size_structured import SizeGraph
from bayescrab.inference.compile import over_draws
from bayescrab.inference.threads import in_threads
from bayescrab.spec.projection import Policy, Projection

MOST_F = 20.0  # per year, in pursuit of a constant catch
_BATCH = 250  # draws at a time, which bounds memory
_RESULTS = ("mmb", "total_catch", "retained_catch", "f", "recruits")


class Chance(NamedTuple):
    """Random numbers (draw, year). All policies share them, so only fishing differs."""

    recruit_rows: np.ndarray
    normal: np.ndarray
    m_rows: np.ndarray


@dataclass
class _Batch:
    """Arrays that lead with some of the draws."""

    biology: Biology[np.ndarray]
    past: Past[np.ndarray]
    fmsy: np.ndarray
    bmsy: np.ndarray
    chance: Chance
    curve: Curve | None
    yearly_m: np.ndarray | None
    gauges: dict[str, Gauge]


class Projector:
    """Catches of policies are in the model's unit. `abc_share` is the ABC over the OFL."""

    def __init__(
        self, graph: SizeGraph, settings: Projection, policies: Sequence[Policy], abc_share: float
    ) -> None:
        self.future = future = Future(graph)
        self.settings, self.policies, self.abc_share = settings, policies, abc_share
        rule = future.advice.state if any(p.kind == "state" for p in policies) else None
        self._state = StateHarvest(future, rule) if rule else None
        natural = graph.history.processes.natural_mortality
        resampled = settings.m_years and natural.type.shape[0] > 1
        self._yearly_m = over_draws([graph.parameters.vector], [natural]) if resampled else None
        self._curves_at_limit: list[bool] = []

    def cautions(self) -> Iterator[str]:
        """List what a reader of the last run's results should know."""
        if self.settings.m_years and not self._yearly_m:
            yield "M is the same in every year of this model, so resampling it changes nothing"
        if any(self._curves_at_limit) and self.future.advice.tier > 2:
            share = np.mean(self._curves_at_limit)
            yield f"the stock-recruit curve is at a limit of its search in {share:.1%} of draws"
        advice = self.future.advice
        for fleet in self.future.fleets if advice.conventions == "gmacs" else ():
            fished = {year for year, _ in self.future.assessment.fishing_events(fleet)}
            years = self.future.rows(advice.selectivity_years) + self.future.assessment.years[0]
            if fleet in advice.directed and (closed := len(set(years.tolist()) - fished)):
                yield (
                    f"{fleet} was closed in {closed} of the {len(years)} selectivity years, in "
                    'which conventions = "gmacs" lets all its discards survive'
                )
        if self.future.equilibrium_differs:
            yield (
                'under conventions = "gmacs", projected years have fisheries that the equilibrium '
                "leaves out, so F_MSY need not lead to exactly B_MSY"
            )

    def run(self, posterior: xr.Dataset, random: np.random.Generator) -> xr.Dataset:
        """Give results (policy, chain, draw, year), from the year of the OFL."""
        future, settings, shape = self.future, self.settings, posterior.bmsy.shape
        parameters = posterior.parameters.values.reshape(posterior.bmsy.size, -1)
        fmsy, bmsy = posterior.fmsy.values.ravel(), posterior.bmsy.values.ravel()
        size, years = (len(fmsy), settings.years), future.assessment.years
        pool = future.rows(settings.recruitment_years or future.advice.reference_years, len(years))
        chance = Chance(
            random.choice(pool, size),
            random.standard_normal(size),
            random.choice(future.rows(settings.m_years), size),
        )
        results = np.empty((len(_RESULTS), len(self.policies), *size))

        def fill(start: int) -> None:
            rows = slice(start, start + _BATCH)
            biology, past = future.prepare(parameters[rows])
            # JAX reads arrays in its own memory in place, and copies others at every call.
            biology = Biology(*(np.asarray(jax.device_put(x)) for x in biology))
            batch = _Batch(
                biology,
                past,
                fmsy[rows],
                bmsy[rows],
                Chance(*(x[rows] for x in chance)),
                curve_of(future, biology, past) if settings.recruitment == "curve" else None,
                self._yearly_m(parameters[rows])[0] if self._yearly_m else None,
                self._state.gauges(parameters[rows]) if self._state else {},
            )
            if batch.curve is not None:
                self._curves_at_limit.extend(batch.curve.at_limit.tolist())
            for number, policy in enumerate(self.policies):
                results[:, number, rows] = self._follow(policy, batch, pool)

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
                "year": years[-1] + 1 + np.arange(settings.years),
            },
        )

    def _follow(self, policy: Policy, batch: _Batch, pool: np.ndarray) -> np.ndarray:
        """Give the `_RESULTS` (result, draw, year) of one policy."""
        future, past, biology = self.future, batch.past, batch.biology
        numbers, mmb, draws = past.numbers, list(past.mmb.T), np.arange(len(batch.fmsy))
        results = []
        for step in range(self.settings.years):
            recruits = self._recruits(batch, step, mmb, pool)
            if step and batch.yearly_m is not None:
                resampled = batch.yearly_m[draws, batch.chance.m_rows[:, step]]
                biology = biology._replace(natural_mortality=resampled)
            # The first year is the OFL's, with its mean recruitment and its M.
            assumed = recruits if step else future.mean_recruits(past)
            fishing = Fishing(future, biology, past, assumed, numbers)
            f = self._directed_f(policy, fishing, batch, step)
            by_fleet = future.scaled_f(past, f) * (policy.kind != "none")
            year = fishing.by_fleet(by_fleet) if policy.kind == "none" else fishing.at(f)
            # Its own recruits are still the ones that go forward.
            numbers = (year if step else future.year(biology, by_fleet, recruits, numbers)).numbers
            mmb.append(year.mmb)
            results.append([year.mmb, year.killed.sum(1), year.retained.sum(1), f, recruits.sum(1)])
        return np.moveaxis(np.array(results), 0, -1)

    def _recruits(
        self, batch: _Batch, step: int, mmb: list[np.ndarray], pool: np.ndarray
    ) -> np.ndarray:
        past, curve = batch.past, batch.curve
        if curve is not None and (lag := self.future.advice.recruitment_lag):
            error = np.exp(curve.sigma * batch.chance.normal[:, step] - curve.sigma**2 / 2)
            total = curve.recruits(mmb[-lag]) * error
            return total[:, None] * sex_ratio(self.future, past)
        if self.settings.recruitment == "mean":
            return past.recruits[:, pool].mean(1)
        return past.recruits[np.arange(len(past.recruits)), batch.chance.recruit_rows[:, step]]

    def _directed_f(self, policy: Policy, fishing: Fishing, batch: _Batch, step: int) -> np.ndarray:
        ones = np.ones(len(batch.fmsy))
        match policy.kind:
            case "none" | "bycatch":
                return 0 * ones
            case "f":
                return policy.level * ones
            case "fmsy":
                return batch.fmsy
            case "catch":
                return fishing.f_for(fishing.limited_catch, policy.level * ones, MOST_F * ones)
        f = fishing.fofl(batch.fmsy, batch.bmsy)
        if policy.kind == "ofl":
            return f
        abc = self.abc_share * fishing.limited_catch(fishing.at(f))
        f = fishing.f_for(fishing.limited_catch, policy.level * abc, f)
        if policy.kind == "abc":
            return f
        assert self._state is not None
        # The State may not set a TAC that takes the catch past the ABC.
        tac = self._state.tac(batch.gauges, fishing, step)
        return fishing.f_for(fishing.directed_landings, tac, f)


def years_to_mating(future: Future, parameters: np.ndarray) -> np.ndarray:
    """Give the mean years from recruitment to mating of an unfished cohort, weighted by MMB."""
    biology, past = future.prepare(parameters)
    f, recruits, numbers = 0 * past.f[:, 0], sex_ratio(future, past), 0 * past.numbers
    total, moment = np.zeros((2, len(f)))
    for age in range(1000):
        year = future.year(biology, f, recruits * (age == 0), numbers)
        numbers, total, moment = year.numbers, total + year.mmb, moment + age * year.mmb
        if numbers.sum((1, 2, 3, 4)).max() < 1e-7:
            break
    return moment / total
