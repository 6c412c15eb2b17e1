"""Models that can be read and evaluated, but from which no advice may come."""

from bayescrab.errors import InputError
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.history import history_problems
from bayescrab.spec.unfitted_catch import unfitted_catches


def fit_for_advice(assessment: Assessment) -> Assessment:
    """Give the assessment back, or refuse it. Validation cannot, since saved runs must open."""
    if problems := [*unfitted_catches(assessment), *history_problems(assessment)]:
        raise InputError(f"{assessment.name}: " + "\n".join(problems))
    return assessment
