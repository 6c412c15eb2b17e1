"""The ways in which GMACS's reference points depart from its own fitted dynamics."""

from bayescrab.spec.advice import Advice
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured

DEPARTURES = {
    "catch_equation": "it swaps the death rate and the capture rate in the catch equation",
    "closed_year_discards": "it lets a fleet's discards survive if it was closed in the "
    "selectivity years",
    "equilibrium_fleets": "its equilibrium has only the fleets that fished in the growth year",
    "seasons": "it applies the F of a fleet's last season in every season that it ever fished",
    "female_f": "it leaves the mean deviation out of the females' F",
    "retention": "it averages selectivity and retention apart",
    "f_scale": "it applies F to a selectivity that does not peak at 1",
}
"""Each one's name, and what GMACS does. docs/advice.md sets them beside the standard ones."""


def departures(advice: Advice) -> dict[str, bool]:
    """Say which of them the advice follows."""
    followed = dict.fromkeys(DEPARTURES, advice.conventions == "gmacs")
    return followed | {"f_scale": advice.f_scale == "as_written"}


def is_from_gmacs(a: Assessment) -> bool:
    return isinstance(a, SizeStructured) and bool(a.gmacs or a.par_order)


def is_compared_with_gmacs(a: Assessment) -> bool:
    """Say whether results give the OFL under both sets of conventions."""
    return is_from_gmacs(a) or a.advice.conventions == "gmacs"


def conventions_used(a: Assessment) -> str:
    """Give `standard` or `gmacs`; or `mixed`, for areas that differ."""
    if not isinstance(a, Areas):
        return a.advice.conventions or "standard"
    used = {conventions_used(area) for area in a.areas.values()}
    return used.pop() if len(used) == 1 else "mixed"


def as_gmacs_evaluates[A: Assessment](a: A) -> A:
    """Give a model from GMACS all of its conventions, except where the user chose otherwise."""
    if isinstance(a, Areas):
        areas = {name: as_gmacs_evaluates(area) for name, area in a.areas.items()}
        return a.model_copy(update={"areas": areas})
    if (a.advice.conventions or ("gmacs" if is_from_gmacs(a) else None)) != "gmacs":
        return a
    chosen = {"conventions": "gmacs", "f_scale": a.advice.f_scale or "as_written"}
    return a.model_copy(update={"advice": a.advice.model_copy(update=chosen)})


def gmacs_has_no_equilibrium(a: SizeStructured) -> bool:
    """Say whether no directed fleet fished in the growth year, so that GMACS finds no F_MSY."""
    fished = {year for fleet in a.advice.directed for year, _ in a.fishing_events(fleet)}
    year = a.advice.growth_year or a.years[-1]
    return a.advice.tier <= 3 and bool(fished) and year not in fished
