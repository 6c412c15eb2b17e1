"""This assessment's biomass beside that of earlier assessments."""

import pandas as pd

from bayescrab.formatting import season
from bayescrab.review.earlier import EarlierAssessment, median_mmb
from bayescrab.review.inspection import Inspection


def historical_retrospective(run: Inspection, earlier: list[EarlierAssessment]) -> pd.DataFrame:
    """Give each earlier estimate of MMB, this run's for the same year, and their difference."""
    now = median_mmb(run)
    table = pd.DataFrame(
        {
            "assessment": other.name,
            "year": year,
            "season": season(year),
            "mmb": mmb,
            "current_mmb": now.get(year, float("nan")),
            "last_year": year == max(other.mmb),
            "converged": run.converged and other.converged,
        }
        for other in earlier
        for year, mmb in other.mmb.items()
    )
    return table.assign(relative_difference=table.mmb / table.current_mmb - 1, unit=run.unit)
