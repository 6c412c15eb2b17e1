"""A random walk on survey biomass, and what one needs as the fallback of another model."""

from collections.abc import Collection, Iterator

from bayescrab.checks.advice import BEFORE_CATCH, unused_problems
from bayescrab.checks.average_catch import term_problems
from bayescrab.checks.catch import dead_catch_warnings
from bayescrab.checks.expected import first_few, once_a_year
from bayescrab.checks.indices import zero_problems
from bayescrab.checks.population import rate_warnings
from bayescrab.spec.counted_crab import crab_in_words
from bayescrab.spec.fallback import Fallback
from bayescrab.spec.parameter import Value
from bayescrab.spec.simple import RandomWalk
from bayescrab.spec.state_rule import Crab
from bayescrab.spec.surveyed_males import biomass_per_index

_LEAST_SURVEYS = 3  # with fewer, the posterior of the process SD is little more than its prior


def problems(a: RandomWalk) -> list[str]:
    found = [*(_fallback(a.fallback, a.indices) if a.fallback else ()), *_settings(a)]
    if a.fallback and not found:  # last, since answering it can take minutes
        a.fallback.require_m()
    return found


def _settings(a: RandomWalk) -> Iterator[str]:
    if a.advice.basis == "retained" and a.advice.tier == 5:
        yield "advice.basis: does not apply to an average catch"
    elif a.advice.basis == "retained" and a.retained_share is None:
        yield (
            "retained_share: is missing, and a retained OFL needs it; give the legal share of "
            "the surveyed biomass, as in --set retained_share=0.8"
        )
    if a.advice.tier not in (4, 5):
        yield f"advice.tier: found {a.advice.tier}, expected 4 or 5 for a random walk"
    yield from unused_problems(a)
    yield from term_problems(a)
    yield from _surveys(a)
    if not (a.fallback and a.fallback.lacks_m):
        yield from _sign("m", a.m, zero_allowed=False)
    yield from _sign("process_sd", a.process_sd, zero_allowed=True)
    for name, series in a.catch.items():
        yield from once_a_year(f"catch.{name}", series.rows)
    known = a.survey_years if a.bmsy.at == "survey" else a.years
    yield from _outside("bmsy.years", a.bmsy_years, known)
    yield from _outside("advice.f_years", a.bycatch_years, a.years)


def _surveys(a: RandomWalk) -> Iterator[str]:
    for name, survey in a.indices.items():
        key = f"indices.{name}"
        yield from once_a_year(key, survey.rows)
        yield from zero_problems(name, survey.rows, survey.zeros)
        yield from _outside(key, [year for year, _, _ in survey.fitted], a.survey_years)
        yield from _sign(f"{key}.catchability", survey.catchability, zero_allowed=False)
        yield from _sign(f"{key}.extra_cv", survey.extra_cv, zero_allowed=True)
    used = [survey for survey in a.indices.values() if survey.weight and survey.fitted]
    years = {year for survey in used for year, _, _ in survey.fitted}
    if len(years) < _LEAST_SURVEYS:
        yield f"indices: found {len(years)} surveyed years, expected at least {_LEAST_SURVEYS}"
    elif all(_vague(survey.catchability) for survey in used):
        yield "indices: nothing sets the scale; expected a catchability fixed or with a prior"


def _fallback(fallback: Fallback, indices: Collection[str]) -> Iterator[str]:
    """List what the user must supply to a walk that has these `indices`."""
    crab, key = fallback.crab, f"{fallback.prefix}advice.currency"
    if crab.sex != "male":
        yield f"advice.currency.sex: found '{crab.sex}', but the fallback uses surveys of males"
        return
    for name, factors in fallback.factors.items():
        if factors is None and name in indices and f"indices.{name}.rows" not in fallback.given:
            whole = "mature" if fallback.surveys[name][0].maturity == "mature" else "all"
            by_size = Crab(group=whole, min_size=fallback.model.population.size_breaks[-2])
            sized = biomass_per_index(fallback.model, fallback.surveys[name], by_size) is not None
            choice = (
                f"the males to count by size (mm), as in --set {key}.min_size=113"
                if sized and whole == "all"
                else f"--set {key}.group={whole} to count every crab in it"
            )
            yield (
                f"indices.{name}: its data do not pick out {crab_in_words(crab)}; give "
                f"{choice}, or a table of their biomass (year, index, cv) in "
                f"--set {fallback.prefix}indices.{name}.rows=FILE.csv after kind=random-walk"
            )
    if fallback.lacks_m and not fallback.one_m():
        yield (
            f"m: is missing, and in {fallback.model.name} it is not one parameter of mature males; "
            f"give their natural mortality, as in --set {fallback.prefix}m=0.23"
        )


def _outside(key: str, years: list[int], known: list[int]) -> Iterator[str]:
    if stray := sorted(set(years) - set(known)):
        yield f"{key}: found {first_few(stray)}, expected years from {known[0]} to {known[-1]}"


def _sign(key: str, value: Value, zero_allowed: bool) -> Iterator[str]:
    if value.value < 0 or (value.value == 0 and not zero_allowed):
        yield f"{key}: found {value.value:g}, expected {'0 or more' if zero_allowed else 'above 0'}"
    positive_prior = value.prior is not None and value.prior.dist in ("LogNormal", "Gamma")
    bounded = value.scale == "log" or (value.bounds is not None and value.bounds[0] >= 0)
    if value.estimated and not (positive_prior or bounded):
        yield f"{key}: could be negative; expected bounds from 0 upwards"


def _vague(value: Value) -> bool:
    return value.estimated and (value.prior is None or value.prior.dist in ("Uniform", "Flat"))


def advice_warnings(a: RandomWalk) -> Iterator[str]:
    if "before_catch" in (a.status, a.advice.status):
        yield BEFORE_CATCH
    if a.advice.tier == 5:
        yield "the OFL is an average catch, as in Tier 5; status and F_OFL are those of Tier 4"


def warnings(a: RandomWalk) -> Iterator[str]:
    for name, removal in a.catch.items():
        yield from dead_catch_warnings(f"catch.{name}", removal.rows)
    yield from rate_warnings("m", a.m)
