"""The results of sensitivity analyses as plain text."""

from typing import Any

from bayescrab.formatting import INTEGRATED, REDUCED, figure, listing
from bayescrab.reporting.closed_loop_text import closed_loop_parts
from bayescrab.reporting.decision_text import decision_parts
from bayescrab.reporting.text import table
from bayescrab.tables.analyses import Result, Table, heading_of, tables_of

_SHOWN: tuple[str, ...] = ("scenarios", "bridge", "power_scaling", "peels", "hindcast_skill")
_SHOWN += ("profile", "reweighting", "performance", "ensemble")
_LEFT_OUT = ("status_q05", "status_q95", "coverage_low", "coverage_high", "rank_counts")
_SHARES = ("_change", "_error", "_weaker", "_stronger", "bias", "bias_se", "rmse", "coverage")
_MOST_PROBLEMS = 8
_MARGINAL = (
    "The total is minus the log marginal posterior, since joint objectives at different "
    "variances cannot be compared."
)


def notes_of(result: Result) -> list[str]:
    """Give the verdict and the warnings, which go wherever the figures do."""
    checks = result["diagnostics"]
    problems = [f"{name} failed: {error}" for name, error in checks.get("failed", {}).items()]
    problems += [f"{name}: {'; '.join(x)}" for name, x in checks.get("unconverged", {}).items()]
    problems += checks.get("problems", [])
    if len(problems) > _MOST_PROBLEMS + 1:
        problems[_MOST_PROBLEMS:] = [f"and {len(problems) - _MOST_PROBLEMS} more"]
    verdict = (
        [] if checks["converged"] else ["NOT CONVERGED: do not rely on these figures.", *problems]
    )
    return [
        *verdict,
        *_peaks(result),
        *([REDUCED] if result["reduced"] else []),
        *([INTEGRATED] if result.get("integrated") else []),
        *(f"Warning: {w}" for w in result["warnings"]),
    ]


def analysis_text(result: Result) -> str:
    """Lay out the result of any of the sensitivity commands."""
    verdict = "" if result["diagnostics"]["converged"] else "\nNOT CONVERGED: see below."
    tables = [_laid_out(rows) for name, rows in tables_of(result).items() if name in _SHOWN]
    if own := {"decide": decision_parts, "mse": closed_loop_parts}.get(result["analysis"]):
        tables = own(result)
    parts = [
        heading_of(result) + verdict,
        *tables,
        "\n".join(_facts(result)),
        "\n".join(notes_of(result)),
    ]
    return "\n\n".join(filter(None, parts))


def _facts(result: Result) -> list[str]:
    match result["analysis"]:
        case "sensitivity" if (sigma_b := result.get("sigma_b")) is not None:
            return [
                f"sigma_b = {sigma_b:.3f}: {result['sigma_b_method']}.",
                f"To widen the OFL by it: bayescrab advise RUN --sigma-b {sigma_b:.3f}",
            ]
        case "bridge":
            rows = tables_of(result)["differences"]
            return [f"What differs from {result['old']}, by step:"] + [
                f"  {row['step']:>4}  {row['key']}: {row['change']}" for row in rows
            ]
        case "retro":
            rho = ", ".join(
                f"{label} {x:.4f}"
                for label, x in zip(("MMB", "recruits"), result["mohns_rho"].values(), strict=True)
                if x is not None
            )
            survey = "with" if result["terminal_survey"] else "without"
            return [
                f"Mohn's rho over {result['peels_used']} peels, {survey} the terminal survey: "
                f"{rho or '-'}."
            ]
        case "profile":
            return [
                "Each part of the objective is shown above its own least value. "
                f"The model's own value is {figure(result['base']['value'])}.",
                *([_MARGINAL] if "integral" in result["base"]["objective"] else []),
            ]
        case "reweight":
            return [
                "To use these weights:",
                *(f"  --set {k}={x:.4g}" for k, x in result["overrides"].items()),
            ]
        case "simulate":
            return _simulation_facts(result)
        case "ensemble" if result["abc"]["implied_pstar"] is not None:
            return [
                "The buffered ABC exceeds the OFL with probability "
                f"{result['abc']['implied_pstar']:.3f}."
            ]
    return []


def _peaks(result: Result) -> list[str]:
    if not (peaks := result.get("peaks")):
        return []
    median, lines = result["ofl"]["median"], [f"The mixture has {len(peaks)} separate peaks:"]
    for peak in peaks:
        value, low, high = (figure(x, 3) for x in peak["ofl"].values())
        lines.append(
            f"  {value} {result['unit']} ({low} to {high}), with {peak['weight']:.0%} of the "
            f"weight, from {listing(peak['runs'])}"
        )
    within = any(x["ofl"]["q05"] <= median <= x["ofl"]["q95"] for x in peaks)
    where = "is set by the weights" if within else "lies between them, and no run supports it"
    return [*lines, f"Its median {where}. `bayescrab decide` gives the risk under each view."]


def _simulation_facts(result: Result) -> list[str]:
    recruitment = "drawn afresh" if result["recruitment"] == "redraw" else "as fitted"
    facts = [
        f"The truth is {result['truth']}, with recruitment {recruitment}.",
        "Errors are relative to the truth, and coverage is that of 90% intervals.",
    ]
    if (pstar := result["pstar"])["replicates"]:
        facts.append(
            f"The buffered ABC exceeded the true OFL in {pstar['realised']:.1%} of replicates "
            f"(Monte Carlo error {pstar['realised_mcse']:.1%}), "
            f"where its mean printed P* was {pstar['implied']:.1%}."
        )
    if test := result["calibration"]:
        verdict = "passed" if test["passed"] else "FAILED"
        worst = "".join(f"; the least uniform is {row['name']}" for row in test["quantities"][:1])
        facts.append(
            f"Calibration {verdict}: p = {test['p']:.2g} over the ranks of "
            f"{len(test['quantities'])} quantities{worst}."
        )
    return facts


def _laid_out(rows: Table) -> str:
    keys = [k for k in rows[0] if k not in _LEFT_OUT and any(row[k] is not None for row in rows)]
    left = max(sum(isinstance(rows[0][key], str) for key in keys), 1)
    return table([keys, *([_cell(key, row[key]) for key in keys] for row in rows)], left)


def _cell(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "NO"
    if isinstance(value, str | int):
        return str(value)
    if value is not None and key.endswith(_SHARES):
        return f"{value:.1%}"
    return figure(value, 2 if key in ("sensitivity", "pareto_k", "ofl_mcse", "uniform_p") else 4)
