"""Statements about a run that several parts of a report make."""

from collections.abc import Callable, Mapping
from typing import Any

from bayescrab.formatting import figure, probability, season
from bayescrab.review.findings import first_few, fits_badly
from bayescrab.review.inspection import Inspection
from bayescrab.review.trends import biomass_trend, recruitment_trend


def with_interval(estimate: Mapping[str, Any], unit: str) -> str:
    median, low, high = (figure(estimate[key]) for key in ("median", "q05", "q95"))
    return f"{median} {unit} (90% interval {low} to {high})"


def biomass(run: Inspection) -> list[str]:
    """Say where MMB stands and how it has moved; nothing for a model without biomass."""
    if not (trend := biomass_trend(run)):
        return []
    sentences = [
        f"Mature male biomass (MMB) in {season(trend.year)} was "
        f"{with_interval(trend._asdict(), run.unit)}."
    ]
    if trend.earlier_year < trend.year:
        sentences.append(
            f"That is {abs(trend.change):.0%} {'below' if trend.change < 0 else 'above'} its level "
            f"in {season(trend.earlier_year)} (probability of a decline "
            f"{probability(trend.p_lower)}). Its peak was {figure(trend.peak)} {run.unit}, in "
            f"{season(trend.peak_year)}."
        )
    return sentences


def recruitment(run: Inspection) -> list[str]:
    """Set recent recruitment against the whole series; nothing for a model without recruits."""
    if not (trend := recruitment_trend(run)):
        return []
    recent, whole = (" to ".join(map(season, years)) for years in (trend.recent, trend.whole))
    return [
        f"Mean recruitment from {recent} was {trend.ratio:.0%} of that from {whole} (90% interval "
        f"{trend.q05:.0%} to {trend.q95:.0%}). The largest was in {season(trend.peak_year)}."
    ]


def misfit(run: Inspection) -> list[str]:
    """Name the indices and compositions that the model fits badly."""
    fitted = [x for x in run.fit_statistics if x.part != "catch"] if run.has_data else []
    if not (poor := sorted(filter(fits_badly, fitted), key=lambda x: -x.sdnr)):
        return []
    named = [f"{x.series}{' sizes' * (x.part == 'size')} (SDNR {x.sdnr:.1f})" for x in poor]
    return [
        f"The model fits {first_few(named)} worse than the stated sampling errors allow. An SDNR "
        "near 1 is expected, so the OFL's interval may be too narrow."
    ]


def rebuilding(projection: Mapping[str, Any]) -> str:
    """Give Tmin and Tmax from a projection's summary."""
    times = projection["rebuilding"]
    if times["tmin"] is None:
        years = projection["settings"]["years"]
        return f"Even with no fishing, under half of the draws reach B_MSY within {years} years."
    if times["tmin"] == 1:
        return (
            "With no fishing, at least half of the draws would be above B_MSY in the coming season."
        )
    text = (
        f"With no fishing, half of the draws reach B_MSY in {times['tmin']} years, by "
        f"{season(times['tmin_year'])} (Tmin)."
    )
    if times["tmax"] is None:
        return text
    return f"{text} Tmax is {times['tmax']:.0f} years, to {season(times['tmax_year'])}."


def by_area(run: Inspection, say: Callable[[Inspection], list[str]]) -> list[str]:
    """Give what can be said of the whole stock, or else of each of its areas."""
    if sentences := say(run):
        return sentences
    said = {area: say(own) for area, own in run.areas.items()}
    return [f"Area {area}: {' '.join(own)}" for area, own in said.items() if own]
