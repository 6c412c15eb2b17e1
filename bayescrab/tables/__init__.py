"""Tidy tables of a saved run, or of an `analysis`.

Each takes a run folder, or the DataTree that `fit` returned, and gives a pandas DataFrame with a
``converged`` column; `save` writes one. ``q05`` and ``q95`` bound the central 90%. Weights are in
the model's unit and sizes in mm. A table that does not apply to the run raises InputError.
"""

import pandas as pd

from bayescrab.tables.analyses import Result, tables_of
from bayescrab.tables.export import save
from bayescrab.tables.fit import compositions, fit_statistics, fits, loo, loo_comparison, objective
from bayescrab.tables.sampler import chains, correlations, parameters
from bayescrab.tables.stock import comparison, time_series

__all__ = [
    "analysis", "chains", "comparison", "compositions", "correlations", "fit_statistics", "fits",
    "loo", "loo_comparison", "objective", "parameters", "save", "time_series",
]  # fmt: skip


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
