"""Peels of the survey random walk."""

from bayescrab.analyses.edits import checked
from bayescrab.errors import InputError
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.simple import RandomWalk


def peel_walk(full: RandomWalk, years: int, terminal_survey: bool = True) -> Assessment:
    """Drop the last `years`. With `terminal_survey`, keep the survey that opens the next year."""
    first, last = full.years[0], full.years[-1] - years
    latest = last + (full.bmsy.at == "survey" and terminal_survey)
    reference = [(a, min(b, latest)) for a, b in full.bmsy.years or [] if a <= latest]
    if last < first or (full.bmsy.years and not reference):
        raise InputError(f"peels: found {years}, which leaves {full.name} no years for B_MSY")
    indices = {
        name: s.model_copy(update={"rows": [r for r in s.rows if r.year <= last + terminal_survey]})
        for name, s in full.indices.items()
    }
    span = full.advice.f_years
    changes = {
        "population": full.population.model_copy(update={"years": (first, last)}),
        "indices": {name: survey for name, survey in indices.items() if survey.fitted},
        "bmsy": full.bmsy.model_copy(update={"years": reference or None}),
        "advice": full.advice.model_copy(
            update={"f_years": span and tuple(max(year - years, first) for year in span)}
        ),
    }
    return checked(full.model_copy(update=changes), f"peel {years}")
