"""The fit to the data: predictions, residuals, the objective and leave-one-out scores."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayescrab.review.fit_statistics import FitStatistics
from bayescrab.review.inspection import Inspection, Reviewed, inspect, inspect_each
from bayescrab.review.loo import LooScore, LooTotal, compare_loo, require_same_data, sum_scores
from bayescrab.review.residuals import pearson_residuals
from bayescrab.review.series import Series, quantiles
from bayescrab.tables.rows import from_rows
from bayescrab.tables.stock import interval


def fits(run: Reviewed) -> pd.DataFrame:
    """Give every catch, index point, molt increment and share mature with its fit and residuals.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    pandas.DataFrame
        One row for each observation, in its ``unit``. ``median``, ``q05`` and ``q95`` describe the
        expected value, and ``new_q05`` and ``new_q95`` new data. ``pearson`` and ``osa`` (one step
        ahead) are residuals in SDs.

    Examples
    --------
    >>> bayescrab.tables.fits(run).query("part == 'index'").series.unique().tolist()
    ['nmfs_trawl', 'adfg_pot']
    """
    run = inspect(run)
    frames = []
    for series in run.series("single observations", "catch", "index", "growth", "maturity"):
        labels = {
            "part": series.part,
            "series": series.name,
            "year": series.years,
            "label": series.labels,
        }
        frames.append(pd.DataFrame(labels | _fit(run, series) | {"unit": run.unit_of(series)}))
    return _dated(run, pd.concat(frames, ignore_index=True))


def compositions(run: Reviewed) -> pd.DataFrame:
    """Give every proportion at size, tag recaptures included, with its fit and residuals.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    pandas.DataFrame
        One row for each series, year and ``size`` (the bin's midpoint, in mm), with the figures
        of `fits`.

    Examples
    --------
    >>> bayescrab.tables.compositions(run)["size"].nunique()
    3
    """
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
    """Give each series' SDNR, runs test, Francis weight and predictive checks.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    pandas.DataFrame
        One row for each series. docs/review.md defines the columns.

    Examples
    --------
    >>> bayescrab.tables.fit_statistics(run).part.unique().tolist()
    ['catch', 'index', 'size']
    """
    run = inspect(run)
    return from_rows(run, run.fit_statistics, FitStatistics)


def objective(run: Reviewed) -> pd.DataFrame:
    """Give each weighted term of the objective, at the mode and as a posterior mean.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    pandas.DataFrame
        One row for each series, penalty and prior: minus its log density.

    Examples
    --------
    >>> list(bayescrab.tables.objective(run))
    ['part', 'term', 'at_mode', 'on_average', 'converged']
    """
    run = inspect(run)
    costs = run.predictions.costs
    at_mode = run.predict(run.best_mode.parameters.sel(parameter=run.parameter_names).values[None])
    table = pd.DataFrame(
        [(*term, at_mode.costs[term][0], draws.mean()) for term, draws in costs.items()],
        columns=["part", "term", "at_mode", "on_average"],
    )
    table = table.sort_values("part", kind="stable", ignore_index=True)
    return table.assign(converged=run.converged)


def objective_parts(terms: pd.DataFrame) -> pd.DataFrame:
    """Sum the table of `objective` by part, and then over all the parts."""
    parts = terms.groupby("part", as_index=False)[["at_mode", "on_average"]].sum()
    parts.loc[len(parts)] = ["total", parts.at_mode.sum(), parts.on_average.sum()]
    return parts.assign(converged=terms.converged.all())


def loo(run: Reviewed) -> pd.DataFrame:
    """Give each observation's leave-one-out score, by Pareto-smoothed importance sampling.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    pandas.DataFrame
        One row for each catch, index point or year's composition.

    Examples
    --------
    >>> list(bayescrab.tables.loo(run))
    ['part', 'series', 'year', 'elpd', 'p_loo', 'pareto_k', 'converged']
    """
    run = inspect(run)
    return _dated(run, from_rows(run, run.loo, LooScore))


def loo_totals(run: Inspection) -> pd.DataFrame:
    """Sum the scores of `loo` by part, and then over all the data."""
    return from_rows(run, sum_scores(run.loo), LooTotal)


def loo_comparison(runs: Sequence[Reviewed]) -> pd.DataFrame:
    """Give each run's elpd and its difference from the best, refusing runs whose data differ.

    Parameters
    ----------
    runs
        A list of run folders, or of DataTrees that `fit` returned.

    Returns
    -------
    pandas.DataFrame
        One row for each run. ``unreliable`` counts observations whose Pareto k is above 0.7.

    Examples
    --------
    >>> bayescrab.tables.loo_comparison([run, "runs/smbkc"]).difference.tolist()
    [0.0, 0.0]
    """
    opened = inspect_each(runs)
    require_same_data({label: run.predictions.series for label, run in opened.items()})
    table = pd.DataFrame(compare_loo({label: run.loo for label, run in opened.items()}))
    return table.assign(converged=[run.converged for run in opened.values()])


def _fit(run: Inspection, series: Series) -> dict[str, np.ndarray]:
    low, high = quantiles(series.replicated, [0.05, 0.95])
    return {
        "observed": series.observed,
        **interval(series.expected),
        "new_q05": low,
        "new_q95": high,
        "pearson": pearson_residuals(series),
        "osa": run.osa[series.part, series.name],
    }


def _dated(run: Inspection, table: pd.DataFrame) -> pd.DataFrame:
    """Leave the year empty for data that have none."""
    years = table.year.astype("Int64").mask(table.year == 0)
    return table.assign(year=years, converged=run.converged)
