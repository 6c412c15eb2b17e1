"""A run's review as plain text."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayescrab.formatting import figure
from bayescrab.reporting.cells import cell, heading
from bayescrab.reporting.mode_text import rivals_table
from bayescrab.reporting.text import table

if TYPE_CHECKING:  # the command line must start without ArviZ
    from bayescrab.inference.mcmc.convergence import Convergence


def verdict_line(diagnostics: "Convergence") -> str:
    """Give the statistics on which the verdict rests."""
    figures = (
        f"R-hat at most {cell('rhat', diagnostics['max_rhat'])}, "
        f"bulk ESS at least {diagnostics['min_ess_bulk']:,.0f}, "
        f"tail ESS at least {diagnostics['min_ess_tail']:,.0f}, "
        f"{diagnostics['divergences']} divergences, E-BFMI at least {diagnostics['min_bfmi']:.2f}."
    )
    return " ".join([figures, *restart_lines(diagnostics)])


def restart_lines(diagnostics: "Convergence") -> list[str]:
    return [
        f"Restarted with shorter steps after {x['divergences']:,} "
        f"divergence{'s' * (x['divergences'] > 1)} in {x['iterations']:,} earlier iterations a "
        f"chain, at a target acceptance of {x['target_accept']:g}."
        for x in diagnostics["restarts"]
    ]


def _table(rows: Sequence[Mapping[str, Any]], left: int, without: tuple[str, ...] = ()) -> str:
    if not rows:
        return ""
    columns = [
        key for key in rows[0] if key not in without and any(row[key] is not None for row in rows)
    ]
    body = [[cell(column, row[column]) for column in columns] for row in rows]
    return table([[heading(column) for column in columns], *body], left)


def _wrapped(text: str, first: str) -> str:
    return textwrap.fill(
        text, 100, initial_indent=first, subsequent_indent=" " * len(first), break_on_hyphens=False
    )


def diagnosis_text(result: Mapping[str, Any], area: str = "") -> str:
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
        rivals_table(result),
        _table(result["slowest"], 1),
        _table(result["chains"], 0, ("mean_log_density",)),
        _table(result["fit"], 2, ("weight", "prior_coverage")),
        _table(result["loo"], 1),
        *(diagnosis_text(own, area) for area, own in result["areas"].items()),
    ]
    return "\n\n".join(filter(None, parts))


def report_text(result: Mapping[str, Any]) -> str:
    """Lay out the result of `report`."""
    lines = [f"Wrote {result['report']}"]
    if result["files"]:
        lines.append(f"and {len(result['files'])} files in {Path(result['files'][0]).parent}")
    if result["kept"]:
        lines.append(f"The file that was there is now {result['kept']}")
    lines += [f"Warning: {text}" for text in result["warnings"]]
    if not result["diagnostics"]["converged"]:
        lines.append("NOT CONVERGED: do not use this advice. The report says why.")
    return "\n".join(lines)
