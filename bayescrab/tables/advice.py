"""The tables of a SAFE chapter's summary, from a run of any kind."""

import json
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayescrab.advice.abc import abc, abc_share
from bayescrab.advice.draws import some_parameters
from bayescrab.advice.mixture import mean_mcse
from bayescrab.formatting import marked, season
from bayescrab.run.records import recorded
from bayescrab.run.self_test import tested
from bayescrab.run.summary import status_events, summarise, unit_factor
from bayescrab.spec.advice import Advice
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import TONNES
from bayescrab.spec.confidential import withheld
from bayescrab.spec.simple import RandomWalk, Simple
from bayescrab.tables.equilibria import dynamic_b0, equilibrium_tables, size_graph

if TYPE_CHECKING:
    from bayescrab.advice.fitted_years import Replay

PSTARS = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.49, 0.5)
SIGMAS = (0.0, 0.1, 0.2, 0.3, 0.4)
BUFFERS = (0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5)
SAFE_UNITS = ("t", "million lb")  # a chapter gives its specifications in both
_PAST_YEARS = 4
_WEIGHTS = ["msst", "mmb", "tac", "retained_catch", "total_catch", "ofl", "abc"]
_BASIS_WEIGHTS = ("bmsy", "projected_mmb")
_STATISTICS = ("median", "q05", "q95", "mcse")
EVENTS = {
    "overfished_last_year": "Last season's MMB was below MSST",
    "overfished": "MMB after the OFL is below MSST",
    "approaching": "MMB is below MSST within two years of taking the OFL",
    "a": "Level a: MMB after the OFL is above B_MSY",
    "b": "Level b: above beta x B_MSY, and at most B_MSY",
    "c": "Level c: at most beta x B_MSY",
    "closed": "The control rule allows no directed fishing",
}


def advice_tables(
    tree: xr.DataTree, assessment: Assessment, unit: str | None = None
) -> dict[str, pd.DataFrame]:
    """Give every table of `advise -o`, by name. A size-structured model is compiled for some."""
    if not isinstance(assessment, SizeStructured) or "shared" in tree.attrs:
        return specification_tables(tree, assessment, unit)
    from bayescrab.advice.fitted_years import FittedYears  # the other kinds need no PyMC

    graph, posterior = size_graph(assessment), tree["posterior"].to_dataset()
    unit, replay = unit or assessment.units.weight, FittedYears(graph)
    unfished = dynamic_b0(replay, posterior, unit_factor(assessment, unit)).assign(unit=unit)
    # Its distance from MMB grows by each year's catch, in that year or the next.
    hidden = unfished.year.isin([x + n for x in withheld(assessment).total_catch for n in (0, 1)])
    unfished.loc[hidden, unfished.columns.str.startswith(("dynamic_b0", "ratio"))] = np.nan
    tables = equilibrium_tables(graph, posterior, unit) | {"dynamic_b0": unfished}
    converged = recorded(tree, "diagnostics")["converged"]
    return specification_tables(tree, assessment, unit, replay) | marked(tables, converged)


def specification_tables(
    tree: xr.DataTree,
    assessment: Assessment,
    unit: str | None = None,
    replay: "Callable[[np.ndarray], Replay] | None" = None,
) -> dict[str, pd.DataFrame]:
    """Give the tables that apply to a run, by name. A `replay` of its years adds past catches."""
    summary, posterior = summarise(tree, assessment, unit), tree["posterior"].to_dataset()
    unit, advice = summary["unit"], assessment.advice
    factor = unit_factor(assessment, unit)
    past = {"mmb": posterior.mmb.values} if "mmb" in posterior else {}
    if replay is not None:
        fitted = replay(some_parameters(posterior))
        past |= {"retained_catch": fitted.retained[None], "total_catch": fitted.killed[None]}
    ofl = factor * posterior.ofl.values
    seasons = _specifications(summary, assessment, posterior, past, factor)
    tables = {
        "determinations": _determinations(summary),
        "specifications": seasons.tail(_PAST_YEARS + 1).reset_index(drop=True),
        "buffer_history": _buffer_history(seasons),
        "basis": _basis(summary, assessment),
        "catch_weights": _catch_weights(assessment, posterior, past, factor),
        "ofl_by_fleet": _by_fleet(summary),
        "pstar": _pstar(ofl, advice) if advice.abc and advice.tier < 5 else pd.DataFrame(),
        "buffer": _buffers(tree, ofl, advice) if advice.abc else pd.DataFrame(),
    }
    tables = {name: with_seasons(x).assign(unit=unit) for name, x in tables.items() if len(x)}
    for name in filter(tables.__contains__, ("specifications", "buffer_history", "basis")):
        for other in SAFE_UNITS:
            tables[f"{name}_{other.replace(' ', '_')}"] = _in_unit(tables[name], unit, other)
    if events := status_events(posterior, assessment):
        when = "before the OFL" if summary["status"]["before_catch"] else "after the OFL"
        tables["status"] = pd.DataFrame(
            {
                "event": EVENTS[key].replace("after the OFL", when),
                "probability": x.mean(),
                "mcse": mean_mcse(1.0 * x),
            }
            for key, x in events.items()
        )
    return marked(tables, summary["diagnostics"]["converged"])


def projection_tables(projection: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Give the tables `decision`, `rebuilding` and `by_year`."""
    summary = json.loads(projection.attrs["summary"])
    policies, unit = summary["policies"], summary["unit"]
    assumed = summary["recruitment_assumed"]
    yearly = [pd.DataFrame({"policy": name, **x.pop("by_year")}) for name, x in policies.items()]
    decision = pd.DataFrame([{"policy": name, **x} for name, x in policies.items()])
    tables = {
        "decision": decision.astype({"rebuilt_year": "Int64"}).assign(
            unit=unit, recruitment=assumed
        ),
        "rebuilding": pd.DataFrame([summary["rebuilding"]]).assign(recruitment=assumed),
        "by_year": pd.concat(yearly, ignore_index=True).assign(unit=unit),
    }
    tables = {name: with_seasons(table) for name, table in tables.items()}
    return marked(tables, summary["diagnostics"]["converged"])


def with_seasons(table: pd.DataFrame) -> pd.DataFrame:
    """Put its season, such as 2024/25, beside each year."""
    table = table.copy()
    for name in ("year", "rebuilt_year", "tmin_year", "tmax_year"):
        if name in table:
            seasons = [None if pd.isna(year) else season(year) for year in table[name]]
            table.insert(list(table).index(name) + 1, name.replace("year", "season"), seasons)
    return table


def _in_unit(table: pd.DataFrame, unit: str, other: str) -> pd.DataFrame:
    weights = [name for name in table if str(name).split("_q")[0] in (*_WEIGHTS, *_BASIS_WEIGHTS)]
    factor = TONNES[unit] / TONNES[other]
    return table.assign(**{str(x): factor * table[x].astype(float) for x in weights}, unit=other)


def _determinations(summary: Mapping[str, Any]) -> pd.DataFrame:
    status = summary["status"]
    last = status["last_season"]
    catch = f"{last['catch_basis']} catch"
    compared = {
        "overfished": ("MMB", last["mmb"], "MSST", last["msst"]),
        "overfishing": (catch, last["catch"], "OFL", last["ofl"]),
        "acl_exceeded": (catch, last["catch"], "ACL", last["abc"]),
    }
    if last["history_msst"]:
        limit = f"MSST of {season(last['history_msst_year'])}"
        compared["overfished_by_history_msst"] = ("MMB", last["mmb"], limit, last["history_msst"])
    status = last | status
    answers = {True: "yes", False: "no", None: "unknown"}
    return pd.DataFrame(
        [[last["year"], key, answers[status[key]], *figures] for key, figures in compared.items()],
        columns=["year", "determination", "answer", "figure", "value", "limit", "limit_value"],
    ).astype({"year": "Int64"})


def _buffer_history(seasons: pd.DataFrame) -> pd.DataFrame:
    """List every season that has an OFL and an ABC, the coming one last."""
    table = seasons[["year", "ofl", "abc"]].dropna(subset=["ofl", "abc"]).reset_index(drop=True)
    return table.assign(buffer=1 - table.abc / table.ofl.where(table.ofl > 0))


def _specifications(
    summary: Mapping[str, Any],
    assessment: Assessment,
    posterior: xr.Dataset,
    past: dict[str, np.ndarray],
    factor: float,
) -> pd.DataFrame:
    """Earlier years take what `advice.history` gives, and otherwise this model's medians."""
    year, keys = summary["year"], _WEIGHTS
    rows: dict[int | None, dict[str, Any]] = {}
    for position, fitted in enumerate(posterior.year.values.tolist() if past and year else []):
        if year - _PAST_YEARS <= fitted < year:
            rows[fitted] = {key: factor * np.median(x[..., position]) for key, x in past.items()}
            if fitted == year - 1 and summary["msst"]:
                rows[fitted]["msst"] = summary["msst"]["median"]
    for row in assessment.advice.history:
        if year is None or row.year < year:
            given = {key: factor * x for key in keys if (x := getattr(row, key)) is not None}
            rows[row.year] = {**rows.get(row.year, {}), **given, "from_history": " ".join(given)}
    hidden = withheld(assessment)
    for key in ("mmb", "retained_catch", "total_catch"):
        for secret in getattr(hidden, key) & rows.keys():
            if rows[secret].pop(key, None) is not None:
                rows[secret]["withheld"] = f"{rows[secret].get('withheld', '')} {key}".strip()
    listed = [{"year": fitted, **rows[fitted]} for fitted in sorted(rows)]  # type: ignore[type-var]
    listed.append({"year": year, "abc": summary["abc"]["buffered"]})
    for column, key in (("mmb", "projected_mmb"), ("tac", "tac"), ("ofl", "ofl")):
        if (x := summary[key]) and x["median"] is not None:
            listed[-1] |= {
                column: x["median"],
                f"{column}_q05": x["q05"],
                f"{column}_q95": x["q95"],
            }
    intervals = [key for key in listed[-1] if key.endswith(("_q05", "_q95"))]
    notes = ["from_history"] + ["withheld"] * any("withheld" in row for row in listed)
    table = pd.DataFrame(listed, columns=["year", *keys, *intervals, *notes])
    return table.astype({"year": "Int64"})


def _catch_weights(
    assessment: Assessment, posterior: xr.Dataset, past: dict[str, np.ndarray], factor: float
) -> pd.DataFrame:
    if "total_catch" not in past:
        return pd.DataFrame()
    table, hidden = pd.DataFrame({"year": posterior.year.values}), withheld(assessment)
    for key in ("retained_catch", "total_catch"):
        secret = table.year.isin(list(getattr(hidden, key)))
        table[key] = np.where(secret, np.nan, factor * np.median(past[key], (0, 1)))
    return table


def _basis_in_words(assessment: Assessment, in_seasons: bool = False) -> str:
    """Say what B_MSY, or an OFL of average catch, rests on."""

    def spans(listed: Iterable[tuple[int, int]]) -> str:
        texts = (f"{season(a)} to {season(b)}" if in_seasons else f"{a}-{b}" for a, b in listed)
        return ", ".join(dict.fromkeys(texts))

    def times(share: float) -> str:
        return "" if share == 1 else f"{share:g} x "

    advice, parts = assessment.advice, []
    if isinstance(assessment, Areas):
        areas = assessment.areas.items()
        return "; ".join(f"{name}: {_basis_in_words(x, in_seasons)}" for name, x in areas)
    if isinstance(assessment, SizeStructured):
        if advice.tier <= 2:
            return f"{advice.stock_recruit.form} curve"
        mean = {3: "mean recruitment", 4: f"{times(advice.bmsy_share)}mean MMB", 5: "mean catch"}
        years = advice.reference_years or assessment.population.years
        return f"{mean[advice.tier]} {spans([years])}"
    if isinstance(assessment, RandomWalk):
        proxy = assessment.bmsy
        averaged = spans(proxy.years or [assessment.population.years])
        parts.append(f"{times(proxy.share)}mean {proxy.at} MMB {averaged}")
    if isinstance(assessment, Simple) and advice.tier == 5:
        terms = assessment.average_catch.values()
        parts.append(f"mean catch {spans(span for term in terms for span in term.years)}")
    return "; ".join(parts)


def _basis(summary: Mapping[str, Any], assessment: Assessment) -> pd.DataFrame:
    advice, basis = assessment.advice, _basis_in_words(assessment)
    names = ("bmsy", "projected_mmb", "status", "fmsy", "fofl", "natural_mortality", "ofl")
    figures = {name: x for name in names if (x := summary[name]) and x["median"] is not None}
    settings = {3: {"spr": advice.spr}, 4: {"gamma": advice.gamma}}.get(advice.tier, {})
    if isinstance(assessment, Areas):
        settings = {}  # each area has its own
    now = [
        {"year": summary["year"], "tier": summary["tier"], "statistic": statistic}
        | {name: x[statistic] for name, x in figures.items()}
        | {"basis": basis, "basis_in_seasons": _basis_in_words(assessment, True), **settings}
        for statistic in _STATISTICS
    ]
    return pd.DataFrame([*_past_basis(summary, assessment), *now], columns=list(now[0]))


def _past_basis(summary: Mapping[str, Any], assessment: Assessment) -> list[dict[str, Any]]:
    """List the last seasons for which `advice.history` gives the basis of the OFL."""
    rows, factor = [], unit_factor(assessment, summary["unit"])
    for row in sorted(assessment.advice.history, key=lambda row: row.year):
        if (row.tier or row.bmsy) and row.year < (summary["year"] or np.inf):
            own = row.model_dump(include={"year", "fofl", "natural_mortality"})
            own |= {key: x and factor * x for key, x in row if key in (*_BASIS_WEIGHTS, "ofl")}
            status = row.bmsy and row.projected_mmb and row.projected_mmb / row.bmsy
            rows.append(
                own | {"tier": row.tier and str(row.tier), "status": status, "statistic": "median"}
            )
    return rows[-_PAST_YEARS:]


def _by_fleet(summary: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(
        {"fleet": fleet, "part": part} | {key: x[key] for key in ("mean", *_STATISTICS)}
        for fleet, parts in (summary["fleets"] or {}).items()
        for part, x in parts.items()
    )


def _sweep(ofl: np.ndarray, advice: Advice, key: str, values: tuple[float, ...]) -> pd.DataFrame:
    """Give the ABC at each value of a setting and of sigma_b, the model's own included."""
    return pd.DataFrame(
        abc(ofl, advice.model_copy(update={key: value, "sigma_b": sigma_b}))
        for sigma_b in sorted({*SIGMAS, advice.sigma_b})
        for value in sorted({*values, getattr(advice, key)})
    )


def _pstar(ofl: np.ndarray, advice: Advice) -> pd.DataFrame:
    columns = ["sigma_b", "pstar", "maximum", "maximum_mcse", "pstar_buffer", "pstar_buffer_mcse"]
    return _sweep(ofl, advice, "pstar", PSTARS)[columns]


def _buffers(tree: xr.DataTree, ofl: np.ndarray, advice: Advice) -> pd.DataFrame:
    columns = [
        "sigma_b",
        "buffer",
        "buffered",
        "buffered_mcse",
        "implied_pstar",
        "implied_pstar_mcse",
    ]
    sweep, median = _sweep(ofl, advice, "buffer", BUFFERS)[columns], float(np.median(ofl))
    rows = zip(sweep.buffered, sweep.buffer, sweep.sigma_b, strict=True)
    risks = [tested(tree, abc_share(x, median, buffer), sigma_b) for x, buffer, sigma_b in rows]
    return sweep.join(pd.DataFrame(risks, dtype=float))
