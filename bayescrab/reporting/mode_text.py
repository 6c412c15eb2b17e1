"""The results of `evaluate` and `mode`, for the terminal."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bayescrab.formatting import INTEGRATED, figure
from bayescrab.reporting.conventions_text import conventions_sentence
from bayescrab.reporting.text import areas_table, paragraphs, table
from bayescrab.run.conventions import other_ofl

if TYPE_CHECKING:
    from bayescrab.run.rivals import ModeRow

_MOST_LISTED = 20
_MOST_EXPLAINED = 4  # rivals; the JSON explains them all


def rivals_table(result: Mapping[str, Any]) -> str:
    """Lay out a fit's modes, if it has several."""
    modes, unit = result.get("modes", []), result["unit"]
    if len(modes) < 2:
        return ""
    heading = ["Mode", "Objective", "Mass", "Log mass", f"OFL ({unit})", "Last MMB", "Starts"]
    rows = [
        [
            number,
            f"{mode['objective']:.3f}",
            _mass(mode),
            figure(mode["log_mass"], 2),
            *(figure(mode[key]) for key in ("ofl", "mmb")),
            mode["starts"],
        ]
        for number, mode in enumerate(modes, 1)
    ]
    return "\n".join([table([heading, *rows]), *_explanations(modes)])


def _mass(mode: "ModeRow") -> str:
    mass, error = mode["mass"], mode["mass_mcse"]
    if error is None:
        return f"{mass:.3f}"
    digits = 3 if mass >= 0.005 else 5
    return f"{mass:.{digits}f} +/- {error:.{digits}f}"


def _explanations(modes: list["ModeRow"]) -> list[str]:
    """Say how the masses were found, and what sets the heaviest rivals apart from mode 1."""
    if any(mode["mass_mcse"] is not None for mode in modes):
        lines = ["Mass is the share of the draws nearest to each mode, with its Monte Carlo error."]
    else:
        lines = ["Mass is Laplace's approximation, which can be out several-fold."]
    for mode in sorted(modes[1:], key=lambda mode: -mode["mass"])[:_MOST_EXPLAINED]:
        lines.append(f"\nMode {mode['mode']} against mode 1:")
        lines += [
            f"  {x['parameter']} is {figure(x['value'], 3)}, not {figure(x['at_best'], 3)}"
            for x in mode["differs"]
        ]
        for words, data in {
            "Favoured by": mode["favoured_by"],
            "Opposed by": mode["opposed_by"],
        }.items():
            if listed := [f"{x['data']} ({x['by']:.1f})" for x in data[:3]]:
                lines.append(f"  {words} {', '.join(listed)}")
    return lines


def point_text(result: Mapping[str, Any]) -> str:
    """Lay out the result of `evaluate` or `mode`."""
    unit, sd = result["unit"], result.get("sd")
    by_part = [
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
    if other := other_ofl(result["conventions"]):
        rows.append([f"  {other.label}", figure(other.ofl, 5), ""])
    figures = table([[result["model"], "Estimate", "SD" if sd else ""], *rows])
    objective = table([["Objective", ""], *by_part])
    note = INTEGRATED if result.get("integrated") else ""
    why = "".join(conventions_sentence(result, "Here"))
    problems = result.get("diagnostics", {}).get("problems", [])
    verdict = "\n".join(f"NOT CONVERGED: {text}." for text in problems)
    parts = [verdict, figures, why, note, areas_table(result), objective, _jitter(result)]
    return paragraphs(result, *parts)


def _jitter(result: Mapping[str, Any]) -> str:
    """Give a row for each mode that the searches found, even if they all agree."""
    starts = result.get("jitter", [])
    if len(starts) < 2:
        return rivals_table(result)
    rows = []
    for number, mode in enumerate(result["modes"][:_MOST_LISTED], 1):
        # A mode that was found by a swap has no start of its own.
        row = next((row for row in starts if row["mode"] == number), mode)
        figures = [figure(row.get(key)) for key in ("mmb", "bmsy", "status", "ofl")]
        share = f"{mode['starts']} of {len(starts)}"
        above = f"{mode['objective'] - result['modes'][0]['objective']:.3f}"
        rows.append([number, share, above, _mass(mode), figure(mode["log_mass"], 2), *figures])
    heading = [
        "Mode",
        "Starts",
        "Above best",
        "Mass",
        "Log mass",
        "Last MMB",
        "B_MSY",
        "Status",
        "OFL",
    ]
    explanations = _explanations(result["modes"]) if len(rows) > 1 else []
    if more := len(result["modes"]) - len(rows):
        explanations.insert(0, f"--json lists {more} more modes.")
    return "\n".join([table([heading, *rows]), *explanations])
