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

type _Finding = Mapping[str, Any]

# The checks that fail a run, gravest first, each with its reason and remedy in plain words.
# Without a remedy here the finding's own is used, since it names a number of draws or chains.
_FAILURES = {
    "separate_modes": (
        "its chains settled on different answers",
        "More draws will not help: rule one answer out, or report each as a scenario.",
    ),
    "stuck_chain": ("a chain got stuck", "Fit again with a higher --target-accept."),
    "unvisited_modes": ("no chain explored another good fit to the data", None),
    "one_chain": ("one chain cannot be checked", None),
    "divergences": ("some of the sampler's steps failed", "Fit again with --target-accept 0.99."),
    "short_run": ("its chains need to run longer", None),
    "energy": (
        "the tails of the posterior were poorly explored",
        "Give an estimated SD a tighter prior, or fix it, and fit again.",
    ),
}
_OTHER_FAILURE = ("its draws failed a check", "See which below, and fit again with more --draws.")
_MISFITS = ("misfit", "residual_runs", "influential")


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


def diagnosis_text(result: Mapping[str, Any]) -> str:
    """Lay out the result of `diagnose`: the verdict, the findings by importance, then tables."""
    findings = _all_findings(result)
    failures = [x for check in _FAILURES for x in findings if x["check"] == check]
    misfits = [x for check in _MISFITS for x in findings if x["check"] == check]
    others = [x for x in findings if x["check"] not in (*_FAILURES, *_MISFITS)]
    failed = [_wrapped(text, "* Failed: ") for text in result["diagnostics"]["problems"]]
    parts = [
        _opening(result, failures, misfits),
        _section("Convergence", [*map(_finding, failures), *failed]),
        _section("Fit to the data", [*map(_finding, misfits)]),
        _section("Also worth a look", [*map(_finding, others)]),
        _section("Sampler statistics", [_statistics(result)]),
        *_tables(result),
    ]
    for area, own in result["areas"].items():
        parts += [_section(f"Area {area}", [_statistics(own)]), *_tables(own)]
    return "\n\n".join(filter(None, parts))


def _all_findings(result: Mapping[str, Any]) -> list[_Finding]:
    """List a stock's findings and its areas', each of which names its area."""
    of_areas = [
        {**x, "found": f"Area {area}: {x['found']}"}
        for area, own in result["areas"].items()
        for x in own["findings"]
    ]
    return [*result["findings"], *of_areas]


def _opening(result: Mapping[str, Any], failures: list[_Finding], misfits: list[_Finding]) -> str:
    """Say whether the advice can be used and, if not, the chief reason and its remedy."""
    name = result["model"]
    if result["diagnostics"]["converged"]:
        lines = [f"{name} has converged, so its advice can be used."]
        if any(x["check"] == "misfit" for x in misfits):
            lines.append("But it fits some data poorly, so the OFL's interval may be too narrow.")
    else:
        why, remedy = _FAILURES[failures[0]["check"]] if failures else _OTHER_FAILURE
        lines = [
            f"NOT CONVERGED: do not use the advice from {name}, because {why}.",
            remedy or failures[0]["action"],
        ]
    return "\n".join(_wrapped(line, "") for line in lines)


def _finding(finding: _Finding) -> str:
    return f"{_wrapped(finding['found'], '* ')}\n{_wrapped(finding['action'], '  > ')}"


def _section(title: str, parts: Sequence[str]) -> str:
    return "\n".join([title, "-" * len(title), *parts]) if any(parts) else ""


def _statistics(result: Mapping[str, Any]) -> str:
    """Give the statistics on which the verdict rests, each with its meaning."""
    checks = result["diagnostics"]
    rows = [
        ["Statistic", "Measures", "Worst", "Needed"],
        ["R-hat", "how far the chains disagree", cell("rhat", checks["max_rhat"]), "at most 1.01"],
        *(
            [f"{part.title()} ESS", f"effective draws for {use}", f"{ess:,.0f}", "at least 400"]
            for part, use, ess in (
                ("bulk", "medians", checks["min_ess_bulk"]),
                ("tail", "intervals", checks["min_ess_tail"]),
            )
        ),
        ["Divergences", "failed steps of the sampler", checks["divergences"], "none"],
        ["E-BFMI", "how well the tails are explored", f"{checks['min_bfmi']:.2f}", "at least 0.3"],
    ]
    errors = ", ".join(
        f"{heading(key)} {figure(x, 2)} {result['unit']}"
        for key, x in result["mcse"].items()
        if x is not None or key == "ofl"
    )
    notes = [*restart_lines(checks), f"Monte Carlo errors (noise from sampling): {errors}."]
    return "\n".join([table(rows, 2), *(_wrapped(note, "") for note in notes)])


def _tables(result: Mapping[str, Any]) -> list[str]:
    titled = {
        "Modes": rivals_table(result),
        "Parameters that mix most slowly": _table(result["slowest"], 1),
        "Chains": _table(result["chains"], 0, ("mean_log_density",)),
        "Fit by series (an SDNR near 1 is good)": _table(
            result["fit"], 2, ("weight", "prior_coverage")
        ),
        "Leave-one-out scores": _table(result["loo"], 1),
    }
    return [_section(title, [text]) for title, text in titled.items()]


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
