"""The results of `advise` and `project`, for the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayescrab.formatting import NOT_CONVERGED, figure, listing, percent, probability, season
from bayescrab.reporting.conventions_text import conventions_sentence
from bayescrab.reporting.determinations_text import determinations
from bayescrab.reporting.mode_text import rivals_table
from bayescrab.reporting.review_text import restart_lines
from bayescrab.reporting.text import areas_table, paragraphs, table
from bayescrab.run.conventions import other_ofl

_PROBABILITIES = {
    "p_overfished_last_year": "Overfished last season",
    "p_approaching": "Below MSST within two years",
    "p_closed": "Directed fishery closed",
}
NO_ABC = "This model gives no ABC (advice.abc is false)."


def risk_clause(abc: Mapping[str, Any]) -> str:
    """Give the buffered ABC's risk as it was tested, and then as the posterior has it."""
    implied = probability(abc["implied_pstar"])
    if abc["tested_pstar"] is None:
        return f"exceeds the true OFL with probability {implied}"
    return (
        f"exceeds the true OFL with probability {abc['tested_pstar']:.2f} (MCSE "
        f"{abc['tested_pstar_mcse']:.2f}), as tested on data simulated from the fit; the posterior "
        f"alone gives {implied}"
    )


def disagreement(series: Sequence[str]) -> str:
    if not series:
        return "No survey or index is in conflict with the other data"
    if len(series) == 1:
        return f"The series {series[0]} disagrees with the other data"
    return f"The series {listing(series)} disagree with the other data"


def conflict_sentences(summary: Mapping[str, Any]) -> list[str]:
    """Name the series that disagree, and say how far the OFL depends on them."""
    conflict, unit = summary["conflict"], summary["unit"]
    if not (conflict and conflict["set_aside"]):
        return []
    text = f"{disagreement(conflict['series'])}."
    if conflict["found"]:
        fits = [
            f"{figure(row['ofl'], 3)} {unit} without {row['series']}"
            if row["ofl"] is not None
            else f"unidentified without {row['series']}"
            for row in conflict["set_aside"]
            if row["series"] in conflict["series"]
        ]
        low, high = (figure(conflict[key], 3) for key in ("ofl_low", "ofl_high"))
        text += (
            f" At the mode the OFL is {listing(fits)}. Its interval does not show this range, of "
            f"{low} to {high} {unit}."
        )
    return [text]


def pstar_notes(summary: Mapping[str, Any]) -> list[str]:
    """Say how far to trust the printed probabilities of exceeding the OFL."""
    abc, unit, notes = summary["abc"], summary["unit"], []
    if abc["buffered"] is None:
        return []
    if abc["sigma_b"]:
        with_it, without = (
            f"the maximum ABC is {figure(abc[f'maximum{key}'])} {unit}, and the buffered ABC of "
            f"{figure(abc[f'buffered{key}'])} {unit} has a P* of {abc[f'implied_pstar{key}']:.3f}"
            for key in ("", "_without_sigma_b")
        )
        notes.append(f"With sigma_b = {abc['sigma_b']:g}, {with_it}. Without it, {without}.")
    if summary["pstar_conditional_on"]:
        notes.append(
            "P* is conditional on this model, with its fixed variances and data weights. If the "
            "model is wrong, the real risk may be higher."
        )
    return notes


def tac_sentence(summary: Mapping[str, Any]) -> str:
    """Give the State's TAC and, where the ABC caps it, the figure that its rule gives."""
    tac, unit = summary["tac"], summary["unit"]
    text = (
        f"State TAC: {figure(tac['median'])} {unit} (90%: {figure(tac['q05'])} to "
        f"{figure(tac['q95'])}); closed with probability {tac['p_closed']:.3f}."
    )
    if tac["p_capped"]:
        text += (
            f" The ABC caps it with probability {tac['p_capped']:.3f}; the State's rule alone "
            f"gives {figure(tac['rule']['median'])} {unit}."
        )
    return text


def recruitment_assumed(projection_summary: Mapping[str, Any]) -> str:
    """Name the recruitment behind a projection's rebuilding years."""
    return f"Recruitment assumed: {projection_summary['recruitment_assumed']}."


def _season_or_dash(year: int | None) -> str:
    return season(year) if year else "-"


def advice_text(summary: Mapping[str, Any]) -> str:
    """Add status, the OFL by fleet, the TAC and any proposed catch to the usual summary."""
    status, unit, parts = summary["status"], summary["unit"], []
    if status["p_level"]:
        probabilities = {label: status[key] for key, label in _PROBABILITIES.items()}
        probabilities |= {f"Status level {level}": x for level, x in status["p_level"].items()}
        rows = [[label, f"{x:.3f}"] for label, x in probabilities.items() if x is not None]
        parts.append(table([["", "Probability"], *rows]))
    if fleets := summary["fleets"]:
        rows = [[name, *(figure(x["mean"]) for x in own.values())] for name, own in fleets.items()]
        parts.append(
            table([[f"Mean catch at F_OFL ({unit})", "Retained", "Discard deaths"], *rows])
        )
    if summary["tac"]:
        parts.append(tac_sentence(summary))
    if catch := summary.get("catch"):
        parts.append(
            f"A catch of {catch['value']:,.12g} {unit} exceeds the OFL with probability "
            f"{catch['p_exceeds_ofl']:.3f} (MCSE {figure(catch['mcse'], 2)})."
        )
        if catch.get("tested") is not None:
            parts[-1] += (
                f" Tested on simulated data, that share of the OFL gives {catch['tested']:.2f}."
            )
    return summary_text(summary, *parts)


def projection_text(summary: Mapping[str, Any]) -> str:
    """Lay out the decision table and the rebuilding times."""
    settings, times, policies = summary["settings"], summary["rebuilding"], summary["policies"]
    years, unit = policies["none"]["by_year"]["year"], summary["unit"]
    title = (
        f"{summary['model']}, Tier {summary['tier']}: {settings['draws']:,} draws, "
        f"{season(years[0])} to {season(years[-1])}"
    )
    if not summary["diagnostics"]["converged"]:
        title += f"\n{NOT_CONVERGED}"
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
                _season_or_dash(x["rebuilt_year"]),
            ]
        )
    rebuilding = [
        ["Rebuilding", "Years", "By"],
        ["Tmin", times["tmin"] or "-", _season_or_dash(times["tmin_year"])],
        ["Tmax", figure(times["tmax"], 3), _season_or_dash(times["tmax_year"])],
        ["Generation time", figure(times["generation_time"], 3), ""],
    ]
    return paragraphs(summary, title, table(rows), table(rebuilding), recruitment_assumed(summary))


def summary_text(summary: Mapping[str, Any], *more: str) -> str:
    """Lay out summary.json as in a SAFE chapter, under the convergence verdict."""
    unit, abc, checks = summary["unit"], summary["abc"], summary["diagnostics"]
    if checks["converged"]:
        verdict = "Converged."
        if checks["max_rhat"] is not None:
            verdict = (
                f"Converged: R-hat {checks['max_rhat']:.3f}, "
                f"bulk ESS {checks['min_ess_bulk']:,.0f}, no divergences"
                f"{' since the restart' * bool(checks['restarts'])}."
            )
    else:
        verdict = "\n  ".join([NOT_CONVERGED, *checks["problems"]])
    verdict = "\n".join([verdict, *restart_lines(checks)])
    mmb = f"MMB {'before' if summary['status']['before_catch'] else 'after'} the OFL"
    labels = {
        "bmsy": f"B_MSY ({unit})",
        "msst": f"MSST ({unit})",
        "projected_mmb": f"{mmb} ({unit})",
        "status": "MMB / B_MSY",
        "fmsy": "F_MSY",
        "fofl": "F_OFL",
        "ofl_retained": f"Retained catch at the OFL ({unit})",
        "ofl": f"OFL, {summary['basis']} catch ({unit})",
    }
    rows = [[summary["season"] or "", "Median", "5%", "95%", "MCSE"]]
    for key, label in labels.items():
        if (x := summary[key]) and x["median"] is not None:
            rows.append(
                [label, *(figure(x[k]) for k in ("median", "q05", "q95")), figure(x["mcse"], 2)]
            )
    if other := other_ofl(summary["conventions"]):
        rows.append([f"  {other.label}, at the mode", figure(other.ofl), "", "", ""])
    if (conflict := summary["conflict"]) and conflict["found"]:
        ends = " to ".join(figure(conflict[key], 3) for key in ("ofl_low", "ofl_high"))
        rows.append([f"  data in conflict: {ends}", "", "", "", ""])
    rule = f"P* = {abc['pstar']:g}" if abc["pstar"] else "0.9 x OFL"
    for key, label in (
        ("maximum", f"Maximum ABC, {rule}"),
        ("buffered", f"ABC, {percent(abc['buffer'])} buffer"),
    ):
        if abc[key] is not None:
            error = figure(abc[f"{key}_mcse"], 2)
            rows.append([f"{label} ({unit})", figure(abc[key]), "", "", error])
    if distant := summary["distant_mode"]:
        name = f"Mode {distant['mode']} alone, weight {distant['weight']:.2g}"
        rows += [
            [f"{name}: OFL", *map(figure, distant["ofl"].values()), ""],
            [f"{name}: ABC", figure(distant["abc"]["buffered"]), "", "", ""],
        ]
    facts = [f"OFL at the mode: {figure(summary['ofl']['at_mode'])} {unit}."]
    facts += conventions_sentence(summary)
    facts.append(NO_ABC if abc["buffered"] is None else f"The buffered ABC {risk_clause(abc)}.")
    facts += conflict_sentences(summary)
    if summary["conflict"] and summary["conflict"]["found"]:
        facts[-1] += " `bayescrab decide` sets the views side by side."
    facts += pstar_notes(summary)
    if summary["status"]["p_overfished"] is not None:
        facts.append(
            f"{mmb} is below MSST with probability {summary['status']['p_overfished']:.3f}."
        )
    title = f"{summary['stock']} ({summary['model']})" if summary["stock"] else summary["model"]
    return paragraphs(
        summary,
        f"{title}, Tier {summary['tier']}\n{verdict}",
        "\n".join(determinations(summary)),
        table(rows),
        areas_table(summary),
        "\n".join(facts),
        *more,
        rivals_table(summary),
    )
