"""A run's review as plain text, and the headings that it shares with the report."""

import textwrap
from typing import Any

from bayescrab.formatting import figure
from bayescrab.reporting.text import table

_HEADINGS = {
    "q05": "5%",
    "q95": "95%",
    "sd": "SD",
    "asymptotic_sd": "Asymptotic SD",
    "sd_over_prior_sd": "SD / prior SD",
    "rhat": "R-hat",
    "ess_bulk": "Bulk ESS",
    "ess_tail": "Tail ESS",
    "median_ofl": "OFL",
    "mean_log_density": "Log density",
    "steps_per_draw": "Steps",
    "at_max_tree_depth": "At max depth",
    "bfmi": "E-BFMI",
    "longest_stall": "Stall",
    "observations": "N",
    "sdnr": "SDNR",
    "osa_sdnr": "OSA SDNR",
    "runs_p": "Runs p",
    "francis_weight": "Francis",
    "predictive_p": "Predictive p",
    "posterior_coverage": "In 90%",
    "prior_coverage": "In prior 90%",
    "elpd": "elpd",
    "se": "SE",
    "difference_se": "SE",
    "p_loo": "p_loo",
    "unreliable": "k > 0.7",
    "ofl": "OFL",
    "ofl_q05": "5%",
    "ofl_q95": "95%",
    "maximum_abc": "Maximum ABC",
    "buffered_abc": "Buffered ABC",
    "bmsy": "B_MSY",
    "status": "MMB / B_MSY",
    "mcse": "MCSE",
    "sha256": "SHA-256",
    **{key: key.upper() for key in ("msst", "mmb", "tac", "abc")},
    "final_status": "Final MMB / B_MSY",
    "p_ever_overfished": "P(ever overfished)",
    "p_rebuilt": "P(reaches B_MSY)",
    "rebuilt_year": "Half reach it by",
}
_DECIMALS = {
    **dict.fromkeys(("ess_bulk", "ess_tail", "steps_per_draw"), 0),
    **dict.fromkeys(("mean_log_density", "elpd", "se", "p_loo", "difference", "difference_se"), 1),
    **dict.fromkeys(("acceptance", "bfmi", "sdnr", "osa_sdnr", "francis_weight", "weight"), 2),
    **dict.fromkeys(("posterior_coverage", "prior_coverage", "sd_over_prior_sd"), 2),
    **dict.fromkeys(("at_mode", "on_average"), 2),
    **dict.fromkeys(("rhat", "runs_p", "predictive_p", "correlation"), 3),
    **dict.fromkeys(("probability", "p_ever_overfished", "p_rebuilt"), 3),
}


def heading(column: str) -> str:
    return _HEADINGS.get(column) or column[:1].upper() + column[1:].replace("_", " ")


def cell(column: str, value: Any) -> str:
    """Round a value as suits its column; one that is missing is a dash."""
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    if value - value != 0:  # NaN or infinite
        return "-"
    if column in _DECIMALS:
        return f"{value:z,.{_DECIMALS[column]}f}"
    return figure(round(value, 12), 2 if column == "mcse" else 4)


def verdict_line(diagnostics: dict[str, Any]) -> str:
    """Give the statistics on which the verdict rests."""
    return (
        f"R-hat at most {cell('rhat', diagnostics['max_rhat'])}, "
        f"bulk ESS at least {diagnostics['min_ess_bulk']:,.0f}, "
        f"tail ESS at least {diagnostics['min_ess_tail']:,.0f}, "
        f"{diagnostics['divergences']} divergences, E-BFMI at least {diagnostics['min_bfmi']:.2f}."
    )


def _table(rows: list[dict[str, Any]], left: int, without: tuple[str, ...] = ()) -> str:
    if not rows:
        return ""
    columns = [column for column in rows[0] if column not in without]
    body = [[cell(column, row[column]) for column in columns] for row in rows]
    return table([[heading(column) for column in columns], *body], left)


def _wrapped(text: str, first: str) -> str:
    return textwrap.fill(
        text, 100, initial_indent=first, subsequent_indent=" " * len(first), break_on_hyphens=False
    )


def diagnosis_text(result: dict[str, Any], area: str = "") -> str:
    """Lay out the result of `diagnose`: the verdict, what to do, then the figures."""
    checks, name = result["diagnostics"], f"Area {area}" if area else result["model"]
    verdict = "converged" if checks["converged"] else "NOT CONVERGED: do not use its advice"
    errors = ", ".join(
        f"{heading(key)} {figure(x, 2)} {result['unit']}" for key, x in result["mcse"].items()
    )
    parts = [
        "\n  ".join([f"{name}: {verdict}.", *checks["problems"]]),
        f"{verdict_line(checks)}\nMonte Carlo errors: {errors}.",
        *(
            f"{_wrapped(x['found'], '* ')}\n{_wrapped(x['action'], '  > ')}"
            for x in result["findings"]
        ),
        _table(result["slowest"], 1),
        _table(result["chains"], 0, ("mean_log_density",)),
        _table(result["fit"], 2, ("weight", "prior_coverage")),
        _table(result["loo"], 1),
        *(diagnosis_text(own, area) for area, own in result["areas"].items()),
    ]
    return "\n\n".join(filter(None, parts))


def report_text(result: dict[str, Any]) -> str:
    """Lay out the result of `report`."""
    lines = [f"Wrote {result['report']}"]
    if result["files"]:
        lines.append(f"and {len(result['files'])} files in {result['report'][: -len('.html')]}")
    if not result["diagnostics"]["converged"]:
        lines.append("NOT CONVERGED: do not use this advice. The report says why.")
    return "\n".join(lines)
