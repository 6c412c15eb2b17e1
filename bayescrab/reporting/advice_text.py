"""The results of `advise` and `project`, for the terminal."""

from typing import Any

from bayescrab.reporting.text import REDUCED, figure, summary_text, table

_CHANCES = {
    "p_overfished_last_year": "Overfished last year",
    "p_approaching": "Below MSST within two years",
    "p_closed": "Directed fishery closed",
}


def advice_text(summary: dict[str, Any]) -> str:
    """Add status, the OFL by fleet, the TAC and any proposed catch to the usual summary."""
    status, unit, parts = summary["status"], summary["unit"], []
    if status["p_level"]:
        chances = {label: status[key] for key, label in _CHANCES.items()}
        chances |= {f"Status level {level}": x for level, x in status["p_level"].items()}
        rows = [[label, f"{x:.3f}"] for label, x in chances.items() if x is not None]
        parts.append(table([["", "Probability"], *rows]))
    if fleets := summary["fleets"]:
        rows = [[name, *(figure(x["mean"]) for x in own.values())] for name, own in fleets.items()]
        parts.append(
            table([[f"Mean catch at F_OFL ({unit})", "Retained", "Discard deaths"], *rows])
        )
    if tac := summary["tac"]:
        parts.append(
            f"State TAC: {figure(tac['median'])} {unit} (90%: {figure(tac['q05'])} to "
            f"{figure(tac['q95'])}); closed with probability {tac['p_closed']:.3f}."
        )
    if catch := summary.get("catch"):
        parts.append(
            f"A catch of {catch['value']:,.12g} {unit} exceeds the OFL with probability "
            f"{catch['p_exceeds_ofl']:.3f} (MCSE {figure(catch['mcse'], 2)})."
        )
    return summary_text(summary, *parts)


def projection_text(summary: dict[str, Any]) -> str:
    """Lay out the decision table and the rebuilding times."""
    settings, times, policies = summary["settings"], summary["rebuilding"], summary["policies"]
    years, unit = policies["none"]["by_year"]["year"], summary["unit"]
    title = (
        f"{summary['model']}, Tier {summary['tier']}: {settings['draws']:,} draws, {years[0]} to "
        f"{years[-1]}, recruitment: {settings['recruitment']}"
    )
    if not summary["diagnostics"]["converged"]:
        title += "\nNOT CONVERGED: do not use this advice."
    rows = [
        ["", f"Catch ({unit})", "", "MMB / B_MSY", "", "Probability", "", "Rebuilt"],
        ["Policy", "first year", "yearly mean", "last year", "90%", "ends < MSST", "rebuilt", "in"],
    ]  # fmt: skip
    for name, x in policies.items():
        rows.append(
            [
                name,
                figure(x["first_total_catch"]),
                figure(x["mean_total_catch"]),
                f"{x['final_status']:.2f}",
                f"{x['final_status_q05']:.2f}-{x['final_status_q95']:.2f}",
                f"{x['p_finally_overfished']:.3f}",
                f"{x['p_rebuilt']:.3f}",
                x["rebuilt_year"] or "-",
            ]
        )
    rebuilding = [
        ["Rebuilding", "Years", "By"],
        ["Tmin", times["tmin"] or "-", times["tmin_year"] or "-"],
        ["Tmax", figure(times["tmax"], 3), times["tmax_year"] or "-"],
        ["Generation time", figure(times["generation_time"], 3), ""],
    ]
    notes = [REDUCED] * summary["reduced"] + [f"Warning: {x}" for x in summary["warnings"]]
    return "\n\n".join(filter(None, [title, table(rows), table(rebuilding), "\n".join(notes)]))
