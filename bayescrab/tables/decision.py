"""The tables of `decide`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

type Rows = list[dict[str, Any]]


def decision_tables(result: Mapping[str, Any]) -> dict[str, Rows]:
    views, converged = result["views"], {"converged": result["diagnostics"]["converged"]}
    return {
        "views": [
            {
                "view": view["name"],
                "description": view["description"],
                "ofl": view["ofl"]["estimate"],
                **{f"ofl_{key}": view["ofl"][key] for key in ("q05", "q95")},
                **{key: view[key] for key in ("bmsy", "status", "p_overfished", "converged")},
            }
            for view in views
        ],
        "decision": [row | converged for row in result["table"]],
        "tested_pstar": [row | converged for row in result["tested"]],
        "views_sdnr": [
            {"view": view["name"], "series": series, "sdnr": x, "converged": view["converged"]}
            for view in views
            for series, x in view["sdnr"].items()
        ],
        "views_mmb": [
            {"view": view["name"], "year": int(year), "mmb": x["estimate"]}
            | {"mmb_q05": x["q05"], "mmb_q95": x["q95"], "converged": view["converged"]}
            for view in views
            for year, x in view["mmb"].items()
        ],
        "left_out": [{"view": x["name"], "reason": x["reason"]} for x in result["left_out"]],
    }


def risks(result: Mapping[str, Any], key: str) -> np.ndarray:
    """Give a column of the decision table as an array (basis, buffer, truth)."""
    count = len(result["views"])
    return np.array([row[key] for row in result["table"]], float).reshape(count, -1, count)


def buffers_of(result: Mapping[str, Any]) -> list[float]:
    return [row["buffer"] for row in result["tested"]]
