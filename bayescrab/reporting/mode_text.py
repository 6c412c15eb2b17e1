"""The results of `evaluate` and `mode`, for the terminal."""

from typing import Any

from bayescrab.formatting import figure
from bayescrab.reporting.text import areas_table, paragraphs, table


def rivals_table(result: dict[str, Any]) -> str:
    modes = result.get("modes", [])
    if len(modes) < 2:
        return ""
    rows = [
        [n, f"{m['objective']:.3f}", figure(m["ofl"]), figure(m["log_mass"], 2), m["starts"]]
        for n, m in enumerate(modes, 1)
    ]
    return table([["Mode", "Objective", f"OFL ({result['unit']})", "Log mass", "Starts"], *rows])


def point_text(result: dict[str, Any]) -> str:
    """Lay out the result of `evaluate` or `mode`."""
    unit, sd = result["unit"], result.get("sd")
    parts = [
        [part, "not finite" if x is None else f"{x:.3f}"] for part, x in result["objective"].items()
    ]
    labels = {
        "bmsy": f"B_MSY ({unit})",
        "status": "MMB / B_MSY",
        "fofl": "F_OFL",
        "ofl": f"OFL ({unit})",
    }
    rows = [
        [label, figure(result[key], 5), figure(sd.get(key), 3) if sd else ""]
        for key, label in labels.items()
    ]
    figures = table([[result["model"], "Estimate", "SD" if sd else ""], *rows])
    objective = table([["Objective", ""], *parts])
    return paragraphs(result, figures, areas_table(result), objective, _jitter(result))


def _jitter(result: dict[str, Any]) -> str:
    """Give a row for each mode that the searches found, even if they all agree."""
    starts = result.get("jitter", [])
    if len(starts) < 2:
        return rivals_table(result)
    rows = []
    for number, mode in enumerate(result["modes"], 1):
        row = next(row for row in starts if row["mode"] == number)
        figures = [figure(row[key]) for key in ("mmb", "bmsy", "status", "ofl")]
        share, above = f"{mode['starts']} of {len(starts)}", f"{row['above_best']:.3f}"
        rows.append([number, share, above, figure(mode["log_mass"], 2), *figures])
    heading = ["Mode", "Starts", "Above best", "Log mass", "Last MMB", "B_MSY", "Status", "OFL"]
    return table([heading, *rows])
