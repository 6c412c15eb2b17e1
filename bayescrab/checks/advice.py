"""The advice settings, against the rest of an assessment."""

from collections import Counter
from collections.abc import Iterator, Mapping

from bayescrab.checks.expected import one_of, within_years
from bayescrab.spec.advice import LEAST_PAIRS
from bayescrab.spec.assessment import Assessment, SizeStructured, curve_years
from bayescrab.spec.conventions import gmacs_has_no_equilibrium
from bayescrab.spec.counted_crab import crab_in_words, indices_of
from bayescrab.spec.f_scale import scale_matters
from bayescrab.spec.simple import AverageCatch, RandomWalk
from bayescrab.spec.state_rule import Crab, Signal

BEFORE_CATCH = "status, and the MMB shown with it, are measured before the OFL is caught"
_LARGEST_BUFFER = 0.6  # above this, it may be GMACS's figure, which is the share kept
_UNREMARKED = 0.002  # how far from 1 a peak may be without a warning
_ABC_KEYS = {"tier", "pstar", "sigma_b", "buffer", "abc", "history"}
_TIER_4_KEYS = {"gamma", "alpha", "beta", "f_years", "status", "catch_equation", "basis"}
_WALK_KEYS = {
    "reference_years": "bmsy.years",
    "bmsy_share": "bmsy.share",
    "currency": "it on a size-structured model, with kind=random-walk, and fit again",
}


def problems(a: Assessment) -> Iterator[str]:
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


def reference_problems(a: SizeStructured) -> Iterator[str]:
    """Check the years and fleets that the advice refers to."""
    advice = a.advice
    for key in ("reference_years", "f_years", "m_years", "season_years", "selectivity_years"):
        yield from within_years(a, f"advice.{key}", getattr(advice, key))
    if advice.growth_year:
        yield from within_years(a, "advice.growth_year", (advice.growth_year, advice.growth_year))
    for fleet in advice.directed:
        yield from one_of("advice.directed", fleet, a.fleets)
    if not any(a.fishing_events(fleet) for fleet in advice.directed):
        yield "advice.directed: expected at least one fleet that has catch rows"


def unused_problems(a: AverageCatch | RandomWalk) -> Iterator[str]:
    """Refuse the settings that a model without sizes has no use for."""
    is_walk = isinstance(a, RandomWalk)
    used = _ABC_KEYS | _TIER_4_KEYS if is_walk else _ABC_KEYS
    for key, field in type(a.advice).model_fields.items():
        default = field.get_default(call_default_factory=True, validated_data={})
        value = getattr(a.advice, key)
        # These kinds have no conventions but the standard ones, which saved runs state.
        if key not in used and value != default and (key, value) != ("conventions", "standard"):
            own_key = _WALK_KEYS.get(key) if is_walk else None
            hint = f"; set {own_key}" if own_key else ""
            yield f"advice.{key}: does not apply to kind '{a.kind}'{hint}"


def warnings(a: SizeStructured) -> Iterator[str]:
    """List the settings that make the advice mean something other than usual."""
    advice = a.advice
    if advice.currency:
        yield f"MMB, B_MSY and status count {crab_in_words(advice.currency)}"
    if advice.tier != 5 and advice.status == "before_catch":
        yield BEFORE_CATCH


def buffer_warnings(a: SizeStructured) -> Iterator[str]:
    if (buffer := a.advice.buffer) > _LARGEST_BUFFER:
        yield (
            f"advice.buffer: {buffer:g} is the share of the OFL that is removed, "
            f"so the ABC is {1 - buffer:.0%} of it"
        )


def f_scale_cautions(assessment: Assessment, peaks: Mapping[str, float]) -> list[str]:
    """Warn if the OFL depends on the height of a curve. `peaks` holds each fleet's."""
    advice = assessment.advice
    found = [
        f"{name}: {peak:.3g}"
        for name, peak in peaks.items()
        if name in advice.directed and abs(peak - 1) > _UNREMARKED
    ]
    if not (found and advice.f_scale == "as_written" and scale_matters(advice)):
        return []
    return [
        f"selectivity does not peak at 1 ({', '.join(found)}), and F multiplies the curve as "
        "written, as in GMACS, so this OFL depends on the curve's height, which the data may not "
        "determine; --set advice.f_scale=peak measures F at the most selected size instead"
    ]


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
    yield from within_years(a, f"{key}.relative_to", getattr(crab, "relative_to", None))
    known = [name for name, series in a.indices.items() if series.rows]
    if unknown := [name for name in crab.indices if name not in known]:
        yield f"{key}.indices: found '{unknown[0]}', expected one of {', '.join(known)}"
    elif crab.indices:
        for sex in population.sexes_in(crab.sex):
            if (count := len(indices_of(a, crab, sex))) != 1:
                yield f"{key}.indices: found {count} series that count {sex}s, expected one"
