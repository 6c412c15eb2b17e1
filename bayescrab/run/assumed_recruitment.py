"""The recruitment that a projection assumes, in words, and against that of recent years."""

from collections.abc import Iterator

import xarray as xr

from bayescrab.formatting import season
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.projection import Projection

RECENT_YEARS = 5
WELL_BELOW = 0.7  # recent recruitment, over that assumed
_NO_MEMORY = 0.1  # an autocorrelation this small is forgotten within a year


def recruitment_in_words(assessment: Assessment, settings: Projection) -> str:
    if isinstance(assessment, Areas):
        each = {name: recruitment_in_words(x, settings) for name, x in assessment.areas.items()}
        if len(set(each.values())) == 1:
            return next(iter(each.values()))
        return "; ".join(f"{name}: {words}" for name, words in each.items())
    assert isinstance(assessment, SizeStructured)
    advice = assessment.advice
    span = settings.recruitment_years or advice.reference_years or assessment.population.years
    years, last = " to ".join(map(season, span)), season(_estimated_years(assessment)[1])
    return {
        "resample": f"drawn independently from that of {years}",
        "mean": f"the mean of {years}",
        "curve": f"the {advice.stock_recruit.form.title()} curve, with independent errors",
        "process": f"the model's own process, continued from {last}",
        "ar1": f"an autoregression that carries on from {last}, towards the mean of {years}",
    }[settings.recruitment]


def recruitment_cautions(
    posterior: xr.Dataset, projection: xr.Dataset, assessment: SizeStructured, settings: Projection
) -> Iterator[str]:
    """Warn if a chosen recruitment forgets that the last few years' recruits were far fewer."""
    first, last = _estimated_years(assessment)
    first = max(first, last - RECENT_YEARS + 1)
    recent = posterior.recruits.sum("sex").sel(year=slice(first, last)).mean("year").median()
    share = float(recent / projection.recruits.sel(policy="none").mean("year").median())
    if share < WELL_BELOW and settings.recruitment not in ("process", "ar1"):
        yield (
            f"recruitment from {season(first)} to {season(last)} was only {share:.0%} of the mean "
            "that is assumed, so the stock may rebuild later than shown; the default, "
            "--recruitment ar1, carries on from those years"
        )
    rho = assessment.recruitment.autocorrelation
    if settings.recruitment == "process" and not rho.estimated and abs(rho.value) < _NO_MEMORY:
        yield (
            f"this model fixes recruitment's autocorrelation at {rho.value:g}, so its own process "
            "forgets recent years at once; estimate it, or use --recruitment ar1"
        )


def _estimated_years(assessment: SizeStructured) -> tuple[int, int]:
    return assessment.recruitment.years or assessment.population.years
