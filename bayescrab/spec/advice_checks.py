"""Checks of the advice settings against the rest of an assessment."""

from collections import Counter
from collections.abc import Iterator

from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import years_in
from bayescrab.spec.conventions import gmacs_has_no_equilibrium
from bayescrab.spec.state_rule import Crab, Signal

LEAST_PAIRS = 8  # of spawners and recruits, for a curve with two parameters and a variance
BEFORE_CATCH = "status, and the MMB shown with it, are measured before the OFL is caught"


def advice_problems(a: Assessment) -> Iterator[str]:
    """List what is wrong, each as 'place: found ..., expected ...'."""
    advice = a.advice
    for year, count in Counter(row.year for row in advice.history).items():
        if count > 1:
            yield f"advice.history: found {year} {count} times, expected one row for each year"
    if not isinstance(a, SizeStructured):
        return  # the other kinds refuse, themselves, the keys that they do not use
    if advice.tier <= 2:
        yield from curve_problems(a, f"Tier {advice.tier}")
    if advice.conventions == "gmacs":
        yield from gmacs_problems(a)
    for key, crab in advice.state.parts.items() if advice.state else ():
        yield from _crab(a, f"advice.state.{key}", crab)
    if advice.catch_equation != "pulse":
        yield (
            f"advice.catch_equation: found '{advice.catch_equation}', which is for a random walk; "
            "a size-structured model's OFL follows its own seasons (see seasons.pulse)"
        )
    if currency := advice.currency:
        if currency.measure != "biomass" or currency.indices:
            yield "advice.currency: stands for a biomass, so takes neither `measure` nor `indices`"
        else:
            yield from _crab(a, "advice.currency", currency)


def advice_cautions(a: SizeStructured) -> Iterator[str]:
    """List the settings that make the advice mean something other than usual."""
    advice = a.advice
    if advice.currency:
        yield f"MMB, B_MSY and status count {crab_in_words(advice.currency)}"
    if advice.tier == 5:
        return
    if advice.status == "before_catch":
        yield BEFORE_CATCH


def crab_in_words(crab: Crab) -> str:
    words = "crab of both sexes" if crab.sex == "both" else f"{crab.sex}s"
    words = f"{crab.group} {words}"
    if crab.min_size:
        words += f" from {crab.min_size:g} mm"
    return words if crab.old_shell == 1 else f"{words}, with {crab.old_shell:.0%} of old shells"


def curve_years(a: SizeStructured) -> list[int]:
    """List the years whose recruits the stock-recruit curve is fitted to."""
    if span := a.advice.stock_recruit.years:
        return years_in(span)
    estimated = years_in(a.recruitment.years or a.population.years)
    return [year for year in estimated if year - (a.advice.recruitment_lag or 0) >= a.years[0]]


def curve_problems(a: SizeStructured, purpose: str) -> Iterator[str]:
    """Check that a stock-recruit curve can be fitted."""
    if (lag := a.advice.recruitment_lag) is None:
        yield (
            f"advice.recruitment_lag: is missing; {purpose} needs the years from mating to "
            "recruitment, as in --set advice.recruitment_lag=5"
        )
        return
    years, first, last = curve_years(a), a.years[0] + lag, a.years[-1]
    if len(years) < LEAST_PAIRS:
        yield (
            f"advice.stock_recruit.years: found {len(years)} years of recruits with a lag of "
            f"{lag}, expected at least {LEAST_PAIRS}"
        )
    elif years[0] < first or years[-1] > last:
        yield (
            f"advice.stock_recruit.years: found {years[0]} to {years[-1]}, expected years from "
            f"{first} to {last}, whose parents are in the model"
        )


def gmacs_problems(a: SizeStructured) -> Iterator[str]:
    """Check that GMACS's conventions give an OFL."""
    if gmacs_has_no_equilibrium(a):
        year = a.advice.growth_year or a.years[-1]
        fished = [y for fleet in a.advice.directed for y, _ in a.fishing_events(fleet)]
        yield (
            f"advice.growth_year: found {year}, in which no directed fleet "
            f'({", ".join(a.advice.directed)}) fishes, so under conventions = "gmacs" no F changes '
            f"the equilibrium that Tier {a.advice.tier} needs; expected a year with directed catch "
            f'(the last is {max(fished)}), or advice.conventions = "standard"'
        )


def _crab(a: SizeStructured, key: str, crab: Crab) -> Iterator[str]:
    if isinstance(crab, Signal) and crab.external:
        return
    population = a.population
    if crab.sex != "male" and len(population.sexes) == 1:
        yield f"{key}.sex: found '{crab.sex}', but the model has only males"
    if crab.group == "legal" and population.legal is None:
        yield f"{key}.group: found 'legal', but the model has no population.legal; use min_size"
    # The forecast tells shells apart in any model, but the fitted years do not.
    in_fitted_years = crab is a.advice.currency or getattr(crab, "relative_to", None)
    if crab.old_shell != 1 and population.shell_states == 1 and in_fitted_years:
        yield f"{key}.old_shell: needs population.shell_states = 2"
    if crab.min_size and crab.min_size > (top := population.size_breaks[-2]):
        yield f"{key}.min_size: found {crab.min_size:g}, expected at most {top:g} (the plus group)"
    span, (first, last) = getattr(crab, "relative_to", None), population.years
    if span and not first <= span[0] <= span[1] <= last:
        yield (
            f"{key}.relative_to: found {span[0]} to {span[1]}, "
            f"expected years from {first} to {last}"
        )
    known = [name for name, series in a.indices.items() if series.rows]
    if unknown := [name for name in crab.indices if name not in known]:
        yield f"{key}.indices: found '{unknown[0]}', expected one of {', '.join(known)}"
    elif crab.indices:
        for sex in population.sexes_in(crab.sex):
            if (count := len(indices_of(a, crab, sex))) != 1:
                yield f"{key}.indices: found {count} series that count {sex}s, expected one"


def indices_of(a: SizeStructured, crab: Crab, sex: str) -> list[str]:
    """List those of the named index series that count a sex."""
    return [n for n in crab.indices if any(r.sex in (sex, "both") for r in a.indices[n].rows)]
