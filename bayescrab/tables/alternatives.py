"""The standard alternatives to a model, ranked by their effect on the OFL."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bayescrab.analyses.scenarios import Scenario


def alternatives_table(scenarios: Sequence["Scenario"]) -> list[dict[str, object]]:
    """Give a row for each alternative among some fitted scenarios."""
    rows = [row for row in scenarios if "choice" in row]
    return [
        {
            "rank": None if row["ofl_change"] is None else rank,
            "scenario": row["name"],
            "choice": row["choice"],
            "description": row["description"],
            "ofl": row["ofl"]["estimate"],
            "ofl_change": row["ofl_change"],
            "converged": row["converged"],
            "error": row["error"],
        }
        for rank, row in enumerate(rows, 1)
    ]
