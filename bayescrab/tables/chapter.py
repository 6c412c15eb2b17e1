"""Tables that only the report has: its headline figures, and its files."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from bayescrab.formatting import percent
from bayescrab.review.inspection import Inspection
from bayescrab.run.conventions import other_ofl
from bayescrab.run.summary import Summary


def advice(run: Inspection) -> pd.DataFrame:
    """Give the OFL, both ABCs and the reference points, with their intervals and MCSEs."""
    summary, unit, abc = run.summary, run.unit, run.summary["abc"]
    rule = f"P* = {abc['pstar']:g}" if abc["pstar"] else "0.9 x OFL"
    tac = summary["tac"]
    when = "before" if summary["status"]["before_catch"] else "after"
    quantities: dict[str, Any] = {
        f"OFL ({unit})": summary["ofl"],
        **_other_ofl(summary),
        f"Maximum ABC, {rule} ({unit})": {"median": abc["maximum"], "mcse": abc["maximum_mcse"]},
        f"ABC, {percent(abc['buffer'])} buffer ({unit})": {
            "median": abc["buffered"],
            "mcse": abc["buffered_mcse"],
        },
        f"B_MSY ({unit})": summary["bmsy"],
        f"MSST ({unit})": summary["msst"],
        f"MMB {when} the OFL ({unit})": summary["projected_mmb"],
        "MMB / B_MSY": summary["status"],
        "F_MSY (per year)": summary["fmsy"],
        "F_OFL (per year)": summary["fofl"],
        f"Retained catch at the OFL ({unit})": summary["ofl_retained"],
        f"State TAC ({unit})": tac,
        f"The State's rule without the ABC's cap ({unit})": tac and tac["p_capped"] and tac["rule"],
    }
    rows = [
        {"quantity": name, "estimate": x["median"], **{k: x.get(k) for k in ("q05", "q95", "mcse")}}
        for name, x in quantities.items()
        if x and x["median"] is not None
    ]
    return pd.DataFrame(rows).assign(converged=run.converged)


def _other_ofl(summary: Summary) -> dict[str, dict[str, float]]:
    if not (other := other_ofl(summary["conventions"])):
        return {}
    return {f"OFL {other.label}, at the mode ({summary['unit']})": {"median": other.ofl}}


def contents(files: Sequence[tuple[str, str, str]]) -> pd.DataFrame:
    return pd.DataFrame(list(files), columns=["file", "label", "caption"])
