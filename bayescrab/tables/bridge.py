"""The steps from one model to another, and the differences that they make up."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bayescrab.analyses.bridging import Difference, StepResult


def bridge_tables(
    steps: Sequence["StepResult"], differences: Sequence["Difference"]
) -> dict[str, list[dict[str, object]]]:
    """Tabulate the result of `bridge`. MMB is given for a year that all steps share, too."""
    series = [step["mmb"] for step in steps if step["mmb"]]
    shared = [year for year in series[0] if all(year in x for x in series)][-1:] if series else []
    rows: list[dict[str, object]] = []
    for step in steps:
        status, bmsy = step["status"]["estimate"], step["bmsy"]["estimate"]
        mmb = step["mmb"] or {}
        rows.append(
            {
                "step": str(step["step"]),
                "change": step["name"],
                "ofl_year": step["ofl_year"],
                **{f"mmb_{year}": mmb[year]["estimate"] if mmb else None for year in shared},
                "projected_mmb": None if status is None or bmsy is None else status * bmsy,
                "bmsy": bmsy,
                "status": status,
                "ofl": step["ofl"]["estimate"],
                "ofl_change": step["ofl_change"],
                "converged": step["converged"],
            }
        )
    by_year: list[dict[str, object]] = [
        {
            "step": step["step"],
            "year": int(year),
            "mmb": x["estimate"],
            "converged": step["converged"],
        }
        for step in steps
        for year, x in (step["mmb"] or {}).items()
    ]
    listed: list[dict[str, object]] = [{**x, "step": str(x["step"] or "none")} for x in differences]
    return {"bridge": rows, "differences": listed, "bridge_by_year": by_year}
