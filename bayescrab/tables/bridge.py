"""The steps from one model to another, and the differences that they make up."""

from typing import Any


def bridge_tables(result: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """Tabulate the result of `bridge`. MMB is given for a year that all steps share, too."""
    steps = result["steps"]
    series = [step["mmb"] for step in steps if step["mmb"]]
    shared = [year for year in series[0] if all(year in x for x in series)][-1:] if series else []
    rows = []
    for step in steps:
        status, bmsy = step["status"]["estimate"], step["bmsy"]["estimate"]
        mmb = step["mmb"] or {}
        rows.append(
            {
                "step": str(step["step"]),
                "change": step["name"],
                "ofl_year": step["ofl_year"],
                **{f"mmb_{year}": mmb.get(year, {}).get("estimate") for year in shared},
                "projected_mmb": None if status is None or bmsy is None else status * bmsy,
                "bmsy": bmsy,
                "status": status,
                "ofl": step["ofl"]["estimate"],
                "ofl_change": step["ofl_change"],
                "converged": step["converged"],
            }
        )
    by_year = [
        {"step": step["step"], "year": int(year), "mmb": x["estimate"]}
        | {"converged": step["converged"]}
        for step in steps
        for year, x in (step["mmb"] or {}).items()
    ]
    differences = [x | {"step": str(x["step"] or "none")} for x in result["differences"]]
    return {"bridge": rows, "differences": differences, "bridge_by_year": by_year}
