"""The layout of plain text for the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayescrab.formatting import REDUCED, figure


def table(rows: Sequence[Sequence[object]], left: int = 1) -> str:
    """Align the first `left` columns to the left, and the rest to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            c.ljust(w) if i < left else c.rjust(w)
            for i, (c, w) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )


def paragraphs(result: Mapping[str, Any], *parts: str) -> str:
    notes = [REDUCED] * bool(result.get("reduced")) + [
        f"Warning: {w}" for w in result.get("warnings", [])
    ]
    return "\n\n".join(part for part in (*parts, "\n".join(notes)) if part)


def areas_table(result: Mapping[str, Any]) -> str:
    """Tabulate each area's own figures: medians from a run, or values at a point."""
    unit = result["unit"]
    rows = [["Area", f"B_MSY ({unit})", "MMB / B_MSY", "F_OFL", f"OFL ({unit})"]]
    for name, area in (result.get("areas") or {}).items():
        cells = [area[key] for key in ("bmsy", "status", "fofl", "ofl")]
        label = name if area["unit"] == unit else f"{name} (in {area['unit']})"
        rows.append([label, *(figure(x["median"] if isinstance(x, dict) else x) for x in cells)])
    return table(rows) if result.get("areas") else ""
