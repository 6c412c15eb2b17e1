"""What makes runs unfit to be compared."""

from bayescrab.formatting import season
from bayescrab.review.inspection import Inspection


def comparison_warnings(runs: dict[str, Inspection]) -> list[str]:
    """Say so if the runs' OFLs are for different seasons, or for different kinds of catch."""
    warnings = []
    years = {label: year for label, run in runs.items() if (year := run.assessment.ofl_year)}
    if len(set(years.values())) > 1:
        listed = ", ".join(f"{label} is for {season(year)}" for label, year in years.items())
        warnings.append(
            f"these runs' last years differ, so their OFLs and statuses are for different seasons "
            f"({listed})"
        )
    bases = {label: run.assessment.advice.basis for label, run in runs.items()}
    if len(set(bases.values())) > 1:
        listed = ", ".join(f"{basis} in {label}" for label, basis in bases.items())
        warnings.append(f"these runs' OFLs apply to different catches ({listed})")
    return warnings
