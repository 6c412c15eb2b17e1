"""The results of sensitivity analyses as flat tables: lists of rows, for text and for files."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from bayescrab.tables.alternatives import alternatives_table
from bayescrab.tables.bridge import bridge_tables
from bayescrab.tables.decision import decision_tables

type Result = Mapping[str, Any]  # of any analysis; its key "analysis" says which
type Table = list[dict[str, Any]]

_TITLES = {
    "sensitivity": "scenarios",
    "decide": "decision table",
    "mse": "harvest rules in closed loop",
    "bridge": "bridge",
    "power_scaling": "power-scaling sensitivity of the OFL",
    "retro": "retrospective peels",
    "profile": "profile",
    "reweight": "Francis reweighting",
    "simulate": "simulation test",
    "ensemble": "pooled OFL",
}


def analysis(result: Result) -> dict[str, pd.DataFrame]:
    """Give the tables of a sensitivity analysis, as written to its folder.

    Parameters
    ----------
    result
        What `decide`, `mse`, `sensitivity`, `bridge`, `power_scale`, `retro`, `profile`,
        `reweight`, `simulate` or `ensemble` returned.

    Returns
    -------
    dict of pandas.DataFrame
        By name, the main table first. Weights are in ``result["unit"]``.

    Examples
    --------
    >>> list(bayescrab.tables.analysis(bayescrab.power_scale(run)))
    ['power_scaling']
    """
    return {name: pd.DataFrame(rows) for name, rows in tables_of(result).items()}


def title_of(result: Result) -> str:
    title = f"{result['model']}: {_TITLES[result['analysis']]}"
    if "parameter" in result:
        title += f" over {result['parameter']}"
    if result.get("truth", result["model"]) != result["model"]:
        title += f" on data from {result['truth']}"
    if result["analysis"] == "mse":
        return f"{title} ({result['settings']['assessment']})"
    return f"{title} at the mode" if result.get("method") == "mode" else title


def heading_of(result: Result) -> str:
    return title_of(result) + (f", weights in {result['unit']}" if "unit" in result else "")


def tables_of(result: Result) -> dict[str, Table]:
    """Give an analysis's tables by name, the main one first. Empty ones are left out."""
    return {name: rows for name, rows in _TABLES[result["analysis"]](result).items() if rows}


def _interval(name: str, figure: Mapping[str, float | None] | None) -> dict[str, float | None]:
    keys = {"estimate": name, "q05": f"{name}_q05", "q95": f"{name}_q95"}
    return {column: (figure or {}).get(key) for key, column in keys.items()}


def _sensitivity(result: Result) -> dict[str, Table]:
    rows = [
        {
            "scenario": row["name"],
            **_interval("ofl", row["ofl"]),
            "ofl_change": row["ofl_change"],
            "ofl_mcse": row["ofl_mcse"],
            "maximum_abc": row["abc"]["maximum"],
            "buffered_abc": row["abc"]["buffered"],
            "bmsy": row["bmsy"]["estimate"],
            **_interval("status", row["status"]),
            "converged": row["converged"],
        }
        for row in result["scenarios"]
    ]
    return {
        "scenarios": rows,
        "alternatives": alternatives_table(result["scenarios"]),
        "power_scaling": result["power_scaling"] or [],
    }


def _retro(result: Result) -> dict[str, Table]:
    converged = {"converged": result["diagnostics"]["converged"]}
    peels = [
        {
            "peel": row["peel"],
            "last_year": row["last_year"],
            "mmb": row["mmb"] and row["mmb"][str(row["last_year"])]["estimate"],
            **{f"{key}_error": x for key, x in row["relative_error"].items()},
            **_interval("ofl", row["ofl"]),
            "converged": row["converged"],
        }
        for row in result["peels"]
    ]
    years = [
        {
            "peel": row["peel"],
            "year": int(year),
            **_interval("mmb", mmb),
            **_interval("recruits", (row["recruits"] or {}).get(year)),
            "converged": row["converged"],
        }
        for row in result["peels"]
        for year, mmb in (row["mmb"] or {}).items()
    ]
    return {
        "peels": peels,
        "hindcast_skill": [row | converged for row in result["hindcast"]["skill"]],
        "hindcast_points": [row | converged for row in result["hindcast"]["points"]],
        "peels_by_year": years,
    }


def rises(result: Result, key: str) -> dict[str, list[float | None]]:
    """Give each part, or series, of a profile's objective above its own least value."""
    tables = [point[key] or {} for point in result["points"]]
    least = {
        name: min(table[name] for table in tables if name in table)
        for name in dict.fromkeys(name for table in tables for name in table)
    }
    return {name: [t[name] - x if name in t else None for t in tables] for name, x in least.items()}


def _profile(result: Result) -> dict[str, Table]:
    def table(key: str) -> Table:
        columns = rises(result, key)
        return [
            {
                "value": point["value"],
                **{name: values[i] and round(values[i], 3) for name, values in columns.items()},  # type: ignore[arg-type]
                "ofl": point["ofl"]["estimate"],
                "status": point["status"]["estimate"],
                "converged": point["converged"],
            }
            for i, point in enumerate(result["points"])
        ]

    return {"profile": table("objective"), "profile_by_series": table("series")}


def _reweight(result: Result) -> dict[str, Table]:
    rows = [
        {
            "iteration": row["iteration"],
            **{f"multiplier: {name}": x for name, x in row["multipliers"].items()},
            "ofl": row["ofl"]["estimate"],
            "status": row["status"]["estimate"],
            "converged": row["converged"],
        }
        for row in result["iterations"]
    ]
    return {"reweighting": rows}


def _simulate(result: Result) -> dict[str, Table]:
    def summary(heading: str, figures: Result) -> Table:
        return [
            {heading: name, **row, "converged": result["diagnostics"]["converged"]}
            | {"rank_counts": " ".join(map(str, row["rank_counts"] or [])) or None}
            for name, row in figures.items()
        ]

    replicates = [
        {"replicate": row["replicate"], "figure": key, **row[key], "converged": row["converged"]}
        for row in result["replicates"]
        for key in result["performance"]
        if row[key]
    ]
    pstar, converged = result["pstar"], {"converged": result["diagnostics"]["converged"]}
    realised = ("realised", "realised_mcse", "realised_low", "realised_high")
    promises = [("buffered", pstar["implied"], pstar)]
    promises += [("maximum", point["nominal"], point) for point in pstar["curve"]]
    return {
        "performance": summary("figure", result["performance"]),
        "pstar": [
            {"abc": abc, "pstar": printed, **{key: row[key] for key in realised}, **converged}
            for abc, printed, row in promises
        ],
        "calibration": [
            row | {"rank_counts": " ".join(map(str, row["rank_counts"]))} | converged
            for row in (result["calibration"] or {"quantities": []})["quantities"]
        ],
        "mmb_performance": summary("year", result["mmb_by_year"]),
        "replicates": replicates,
    }


def _mse(result: Result) -> dict[str, Table]:
    converged = {"converged": result["diagnostics"]["converged"]}
    keys = ("results", "safe_buffers", "by_year")
    return {key: [row | converged for row in result[key]] for key in keys}


def _ensemble(result: Result) -> dict[str, Table]:
    pooled = {"name": "ensemble", "weight": 1.0, "ofl": result["ofl"], "status": result["status"]}
    pooled |= result["diagnostics"]
    rows = [
        {
            "run": run["name"],
            "weight": run["weight"],
            **_interval("ofl", run["ofl"] | {"estimate": run["ofl"]["median"]}),
            "status": run["status"]["median"],
            "p_overfished": run["status"]["p_overfished"],
            **{
                f"{key}_abc": result["abc"][key] if run is pooled else None
                for key in ("maximum", "buffered")
            },
            "converged": run["converged"],
        }
        for run in [*result["runs"], pooled]
    ]
    return {"ensemble": rows}


_TABLES: dict[str, Callable[[Result], dict[str, Table]]] = {
    "sensitivity": _sensitivity,
    "bridge": lambda result: bridge_tables(result["steps"], result["differences"]),
    "power_scaling": lambda result: {"power_scaling": result["power_scaling"]},
    "decide": decision_tables,
    "mse": _mse,
    "retro": _retro,
    "profile": _profile,
    "reweight": _reweight,
    "simulate": _simulate,
    "ensemble": _ensemble,
}
