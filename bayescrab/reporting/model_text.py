"""The results of `check`, `list` and `propose`, for the terminal."""

from collections.abc import Mapping
from typing import Any

from bayescrab.formatting import listing
from bayescrab.reporting.text import paragraphs, table
from bayescrab.spec.wording import listed


def check_text(result: Mapping[str, Any]) -> str:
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
    if origin := result["gmacs"]:
        dimensions.append(["GMACS version", f"{origin['version']} ({origin['evidence']})"])
    early = [[x["key"], x["year"], x["due"]] for x in result["ending_early"]]
    return paragraphs(
        result,
        title,
        table(dimensions, 2),
        table([["Data", "Series", "Rows", "Years"], *series], 2),
        table([["Ends early", "In", "Could reach"], *early]) if early else "",
        _improper_text(result["improper_terms"]),
    )


def _improper_text(terms: list[str]) -> str:
    if not terms:
        return ""
    keys_by_reason: dict[str, list[str]] = {}
    for key, _, reason in (term.partition(": ") for term in terms):
        keys_by_reason.setdefault(reason, []).append(key)
    return "\n".join(
        [
            "P* is conditional on these terms, which are weighted or take a variance as known:",
            *(f"  {listed(keys)}: {reason}" for reason, keys in keys_by_reason.items()),
            "`bayescrab propose MODEL -o DIR` writes a version that estimates them.",
        ]
    )


def list_text(result: Mapping[str, Any]) -> str:
    """Lay out the result of `list`."""
    models = result["models"]
    rows = [[m["name"], m["stock"], m["description"]] for m in models]
    whole = [m["name"] for m in models if m["offline"] == m["name"]]
    reduced = [m["offline"] for m in models if m["offline"] not in (None, m["name"])]
    note = (
        f"{listing(whole)} work offline, and the others download their authors' data on first "
        f"use. Also offline, but rebuilt from print and with other OFLs: {listing(reduced)}."
    )
    return paragraphs({}, table(rows, 3), note)


def proposal_text(result: Mapping[str, Any]) -> str:
    """Lay out the result of `propose`."""
    keys = [f"  {change['key']}" for change in result["changes"]]
    advice = "Read each reason, then fit it beside your own model: the OFLs can differ greatly."
    lines = [f"Wrote {result['model']}. It changes:", *keys, advice]
    if not keys:
        lines = [f"Wrote {result['model']}. The model needs no change."]
    if result["conflict"]:
        lines.append(
            f"In conflict with the other data: {listing(result['conflict'])}. Their variances stay "
            "as written, or one side would be discarded. `bayescrab decide` gives each side."
        )
    return "\n".join([*lines, *(f"Warning: {text}" for text in result["improper_terms"])])
