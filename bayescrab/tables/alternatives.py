"""The standard alternatives to a model, ranked by their effect on the OFL."""

from typing import Any


def alternatives_table(result: dict[str, Any]) -> list[dict[str, Any]]:
    """Give a row for each alternative of `sensitivity`'s result; none if it fitted none."""
    rows = [row for row in result["scenarios"] if "choice" in row]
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
