"""Tidy tables of a saved run, or of an `analysis`.

Each takes a run folder, or the DataTree that `fit` returned, and gives a pandas DataFrame with a
``converged`` column, unless R fixes its form; `save` writes one.
``q05`` and ``q95`` bound the central 90%. Weights are in the model's unit and sizes in mm.
A table that does not apply to the run raises InputError.
"""

from bayescrab.tables.abundance import abundance
from bayescrab.tables.analyses import analysis
from bayescrab.tables.equilibria import per_recruit
from bayescrab.tables.export import save
from bayescrab.tables.fit import compositions, fit_statistics, fits, loo, loo_comparison, objective
from bayescrab.tables.for_r import draws, stockplotr
from bayescrab.tables.sampler import chains, correlations, parameters
from bayescrab.tables.stock import comparison, time_series

__all__ = [
    "abundance", "analysis", "chains", "comparison", "compositions", "correlations", "draws",
    "fit_statistics", "fits", "loo", "loo_comparison", "objective", "parameters", "per_recruit",
    "save", "stockplotr", "time_series",
]  # fmt: skip
