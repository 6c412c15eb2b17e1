"""Results as plain text, for the terminal."""

import math
from collections.abc import Sequence
from typing import Any

REDUCED = (
    "This is a reduced model and not the adopted assessment. It fits no size compositions, "
    "and its priors come from published estimates, so they reuse the data."
)


def figure(value: float | None, digits: int = 4) -> str:
    """Write a number to some significant digits, without an exponent unless it is tiny."""
    if value is None:
        return "-"
    if abs(value) < 1e-6:
        return f"{value:.2g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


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


def _paragraphs(result: dict[str, Any], *parts: str) -> str:
    notes = [REDUCED] * bool(result.get("reduced")) + [
        f"Warning: {w}" for w in result.get("warnings", [])
    ]
    return "\n\n".join(part for part in (*parts, "\n".join(notes)) if part)


def _areas(result: dict[str, Any]) -> str:
    """Tabulate each area's own figures: medians from a run, or values at a point."""
    unit = result["unit"]
    rows = [["Area", f"B_MSY ({unit})", "MMB / B_MSY", "F_OFL", f"OFL ({unit})"]]
    for name, area in (result.get("areas") or {}).items():
        cells = [area[key] for key in ("bmsy", "status", "fofl", "ofl")]
        label = name if area["unit"] == unit else f"{name} (in {area['unit']})"
        rows.append([label, *(figure(x["median"] if isinstance(x, dict) else x) for x in cells)])
    return table(rows) if result.get("areas") else ""


def _rivals(result: dict[str, Any]) -> str:
    modes = result.get("modes", [])
    if len(modes) < 2:
        return ""
    rows = [
        [n, f"{m['objective']:.3f}", figure(m["ofl"]), figure(m["log_mass"], 2), m["starts"]]
        for n, m in enumerate(modes, 1)
    ]
    return table([["Mode", "Objective", f"OFL ({result['unit']})", "Log mass", "Starts"], *rows])


def summary_text(summary: dict[str, Any], *more: str) -> str:
    """Lay out summary.json as in a SAFE chapter, under the convergence verdict."""
    unit, abc, checks = summary["unit"], summary["abc"], summary["diagnostics"]
    if checks["converged"]:
        verdict = "Converged."
        if checks["max_rhat"] is not None:
            verdict = (
                f"Converged: R-hat {checks['max_rhat']:.3f}, "
                f"bulk ESS {checks['min_ess_bulk']:,.0f}, no divergences."
            )
    else:
        verdict = "\n  ".join(["NOT CONVERGED: do not use this advice.", *checks["problems"]])
    labels = {
        "bmsy": f"B_MSY ({unit})",
        "msst": f"MSST ({unit})",
        "projected_mmb": f"MMB after the OFL ({unit})",
        "status": "MMB / B_MSY",
        "fmsy": "F_MSY",
        "fofl": "F_OFL",
        "ofl_retained": f"Retained catch at the OFL ({unit})",
        "ofl": f"OFL, {summary['basis']} catch ({unit})",
    }
    rows = [["", "Median", "5%", "95%", "MCSE"]]
    for key, label in labels.items():
        if (x := summary[key]) and x["median"] is not None:
            rows.append(
                [label, *(figure(x[k]) for k in ("median", "q05", "q95")), figure(x["mcse"], 2)]
            )
    rule = f"P* = {abc['pstar']:g}" if abc["pstar"] else "0.9 x OFL"
    for key, label in (
        ("maximum", f"Maximum ABC, {rule}"),
        ("buffered", f"ABC, {abc['buffer']:.0%} buffer"),
    ):
        rows.append([f"{label} ({unit})", figure(abc[key]), "", "", figure(abc[f"{key}_mcse"], 2)])
    facts = [f"OFL at the mode: {figure(summary['ofl']['at_mode'])} {unit}."]
    facts.append(f"The buffered ABC exceeds the OFL with probability {abc['implied_pstar']:.3f}.")
    if summary["status"]["p_overfished"] is not None:
        facts.append(
            "MMB after the OFL is below MSST with probability "
            f"{summary['status']['p_overfished']:.3f}."
        )
    title = f"{summary['stock']} ({summary['model']})" if summary["stock"] else summary["model"]
    return _paragraphs(
        summary,
        f"{title}, Tier {summary['tier']}\n{verdict}",
        table(rows),
        _areas(summary),
        "\n".join(facts),
        *more,
        _rivals(summary),
    )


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
    return _paragraphs(result, figures, _areas(result), objective, _jitter(result))


def _jitter(result: dict[str, Any]) -> str:
    """Give a row for each mode that the searches found, even if they all agree."""
    starts = result.get("jitter", [])
    if len(starts) < 2:
        return _rivals(result)
    rows = []
    for number, mode in enumerate(result["modes"], 1):
        row = next(row for row in starts if row["mode"] == number)
        figures = [figure(row[key]) for key in ("mmb", "bmsy", "status", "ofl")]
        share, above = f"{mode['starts']} of {len(starts)}", f"{row['above_best']:.3f}"
        rows.append([number, share, above, figure(mode["log_mass"], 2), *figures])
    heading = ["Mode", "Starts", "Above best", "Log mass", "Last MMB", "B_MSY", "Status", "OFL"]
    return table([heading, *rows])


def check_text(result: dict[str, Any]) -> str:
    """Lay out the result of `check`."""
    title = (
        f"{result['name']} is valid: Tier {result['tier']}, "
        f"{result['estimated']} estimated parameters, weights in {result['unit']}."
    )
    dimensions = [
        [key, ", ".join(map(str, x)) if isinstance(x, list) else x]
        for key, x in result["dimensions"].items()
    ]
    series = [
        [s["kind"], s["name"], s["rows"], "-".join(map(str, s["years"]))] for s in result["series"]
    ]
    return _paragraphs(
        result,
        title,
        table(dimensions, 2),
        table([["Data", "Series", "Rows", "Years"], *series], 2),
    )


def list_text(result: dict[str, Any]) -> str:
    """Lay out the result of `list`."""
    models = result["models"]
    rows = [[m["name"], m["stock"], m["description"] + " (reduced)" * m["reduced"]] for m in models]
    return table(rows, 3) + f"\n\nReduced: {REDUCED}" * any(m["reduced"] for m in models)
