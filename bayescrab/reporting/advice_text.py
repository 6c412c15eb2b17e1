"""The results of `advise` and `project`, for the terminal."""

from typing import Any

from bayescrab.formatting import REDUCED, figure
from bayescrab.reporting.mode_text import rivals_table
from bayescrab.reporting.text import areas_table, paragraphs, table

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
    return paragraphs(
        summary,
        f"{title}, Tier {summary['tier']}\n{verdict}",
        table(rows),
        areas_table(summary),
        "\n".join(facts),
        *more,
        rivals_table(summary),
    )
