"""Tidy tables of a saved run, or of an `analysis`.

Each takes a run folder, or the DataTree that `fit` returned, and gives a pandas DataFrame with a
``converged`` column; `save` writes one. ``q05`` and ``q95`` bound the central 90%. Weights are in
the model's unit and sizes in mm. A table that does not apply to the run raises InputError.
"""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bayescrab.review.findings import STRONG_CORRELATION
from bayescrab.review.inspection import Inspection, Reviewed, inspect, inspect_each
from bayescrab.review.loo import compare_loo, require_same_data
from bayescrab.review.parameters import correlation_table
from bayescrab.review.residuals import pearson_residuals
from bayescrab.review.series import Series, quantiles
from bayescrab.spec.base import TONNES
from bayescrab.tables.analyses import Result, tables_of
from bayescrab.tables.export import write_table

__all__ = [
    "analysis", "chains", "comparison", "compositions", "correlations", "fit_statistics", "fits",
    "loo", "loo_comparison", "objective", "parameters", "save", "time_series",
]  # fmt: skip


def save(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table as .csv, .md or .xlsx. Text in it never becomes a spreadsheet formula."""
    write_table(table, Path(path))


def parameters(run: Reviewed) -> pd.DataFrame:
    """Give each estimated parameter's posterior, on the scale of the model file.

    Beside ``median``, ``q05``, ``q95`` and ``sd`` stand its ``mode`` and ``asymptotic_sd``;
    ``rhat``, ``ess_bulk`` and ``ess_tail``; its ``lower`` and ``upper`` bounds, and the ``bound``
    that it lies against, if any; and ``sd_over_prior_sd``, on the scale of estimation.
    """
    run = inspect(run)
    return run.parameters.assign(converged=run.converged)


def chains(run: Reviewed) -> pd.DataFrame:
    """Give each chain's OFL, acceptance, divergences, tree depth, E-BFMI and longest stall."""
    run = inspect(run)
    return run.chains.assign(converged=run.converged)


def correlations(run: Reviewed) -> pd.DataFrame:
    """List the pairs of parameters whose correlation is 0.95 or more in size."""
    run = inspect(run)
    return correlation_table(run.estimates, STRONG_CORRELATION).assign(converged=run.converged)


def time_series(run: Reviewed) -> pd.DataFrame:
    """Give biomass, recruits and F by ``quantity``, ``group`` (sex or fleet) and ``year``."""
    run = inspect(run)
    units = {"mmb": run.unit, "recruits": run.assessment.units.numbers, "f": "per year"}
    units["survey_biomass"] = run.unit
    frames = []
    for key in (key for key in units if key in run.posterior):
        draws = run.draws(key, key)
        groups = draws[draws.dims[2]].values if draws.ndim == 3 else [""]
        for group, values in zip(groups, np.moveaxis(np.atleast_3d(draws), 2, 0), strict=True):
            labels = {"quantity": key, "group": group, "year": draws[draws.dims[1]].values}
            frames.append(pd.DataFrame(labels | _interval(values) | {"unit": units[key]}))
    if not frames:
        raise run.lacks("time series")
    return pd.concat(frames, ignore_index=True).assign(converged=run.converged)


def fits(run: Reviewed) -> pd.DataFrame:
    """Give every catch, index point and molt increment with its fit and residuals.

    ``median``, ``q05`` and ``q95`` describe the expected value, and ``new_q05`` and ``new_q95`` new
    data. ``pearson`` and ``osa`` (one step ahead) are in SDs.
    """
    run = inspect(run)
    frames = [
        pd.DataFrame(
            {"part": s.part, "series": s.name, "year": s.years, "label": s.labels} | _fit(run, s)
        )
        for s in run.series("catches, indices or increments", "catch", "index", "growth")
    ]
    return _dated(run, pd.concat(frames, ignore_index=True))


def compositions(run: Reviewed) -> pd.DataFrame:
    """Give every proportion at size, tag recaptures included, with the columns of `fits`."""
    run = inspect(run)
    frames = []
    for series in run.series("size compositions", "size", "tags"):
        assert series.used is not None and series.sample_size is not None
        row, column = np.nonzero(series.used)
        member, size = np.divmod(column, len(series.sizes))
        labels = {
            "part": series.part,
            "series": np.array(series.members)[member],
            "year": series.years[row],
            "label": series.labels[row],
            "size": series.sizes[size],
            "sample_size": series.sample_size[row],
        }
        cells = {key: x[row, column] for key, x in _fit(run, series).items()}
        frames.append(pd.DataFrame(labels | cells))
    return _dated(run, pd.concat(frames, ignore_index=True))


def fit_statistics(run: Reviewed) -> pd.DataFrame:
    """Give each series' SDNR, runs test, Francis weight and predictive checks (docs/review.md)."""
    run = inspect(run)
    return run.fit_statistics.assign(converged=run.converged)


def objective(run: Reviewed) -> pd.DataFrame:
    """Give each weighted term of the objective, at the mode and as a posterior mean."""
    run = inspect(run)
    costs = run.predictions.costs
    at_mode = run.predict(run.tree["modes"].dataset.parameters.values[:1]).costs
    table = pd.DataFrame(
        {"part": part, "term": term, "at_mode": at_mode[part, term][0], "on_average": draws.mean()}
        for (part, term), draws in costs.items()
    )
    return table.sort_values("part", kind="stable", ignore_index=True).assign(
        converged=run.converged
    )


def loo(run: Reviewed) -> pd.DataFrame:
    """Give PSIS-LOO's ``elpd``, ``p_loo`` and ``pareto_k`` for each observation.

    An observation is one catch, one index point or one year's composition.
    """
    run = inspect(run)
    return _dated(run, run.loo)


def loo_comparison(runs: Sequence[Reviewed]) -> pd.DataFrame:
    """Give each run's elpd and its difference from the best, refusing runs whose data differ."""
    opened = inspect_each(runs)
    require_same_data({label: run.predictions.series for label, run in opened.items()})
    table = compare_loo({label: run.loo for label, run in opened.items()})
    return table.assign(converged=[run.converged for run in opened.values()])


def comparison(runs: Sequence[Reviewed]) -> pd.DataFrame:
    """Give each run's advice as posterior medians, in the first run's weight unit."""
    opened = inspect_each(runs)
    unit, rows = next(iter(opened.values())).unit, []
    for label, run in opened.items():
        summary, factor = run.summary, TONNES[run.unit] / TONNES[unit]
        weights = {
            "ofl": summary["ofl"]["median"],
            "ofl_q05": summary["ofl"]["q05"],
            "ofl_q95": summary["ofl"]["q95"],
            "maximum_abc": summary["abc"]["maximum"],
            "buffered_abc": summary["abc"]["buffered"],
            "bmsy": summary["bmsy"]["median"] if summary["bmsy"] else np.nan,
        }
        rows.append(
            {"run": label, "tier": summary["tier"], "basis": summary["basis"]}
            | {key: factor * x for key, x in weights.items()}
            | {"status": summary["status"]["median"], "unit": unit, "converged": run.converged}
        )
    return pd.DataFrame(rows)


def analysis(result: Result) -> dict[str, pd.DataFrame]:
    """Give the tables of a sensitivity analysis, as written to its folder.

    Parameters
    ----------
    result
        What `sensitivity`, `power_scale`, `retro`, `profile`, `reweight`, `simulate` or
        `ensemble` returned.

    Returns
    -------
    dict of pandas.DataFrame
        By name, the main table first. Weights are in ``result["unit"]``.
    """
    return {name: pd.DataFrame(rows) for name, rows in tables_of(result).items()}


def _interval(draws: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(("median", "q05", "q95"), quantiles(draws, [0.5, 0.05, 0.95]), strict=True))


def _fit(run: Inspection, series: Series) -> dict[str, np.ndarray]:
    low, high = quantiles(series.replicated, [0.05, 0.95])
    return {
        "observed": series.observed,
        **_interval(series.expected),
        "new_q05": low,
        "new_q95": high,
        "pearson": pearson_residuals(series),
        "osa": run.osa[series.part, series.name],
    }


def _dated(run: Inspection, table: pd.DataFrame) -> pd.DataFrame:
    """Leave the year empty for data that have none."""
    return table.assign(
        year=table.year.astype("Int64").mask(table.year == 0), converged=run.converged
    )
