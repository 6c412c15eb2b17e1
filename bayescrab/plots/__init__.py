"""Plots of a saved run, of a `projection`, or of an `analysis`.

Each takes a run folder, or the DataTree that `fit` returned, and gives a matplotlib Figure:
``plots.mmb("run").savefig("mmb.pdf")``. Lines are posterior medians and bands the central 50% and
90%. Weights are in the model's unit and sizes in mm. A plot that does not apply to the run raises
InputError.
"""

from bayescrab.plots.advice import ofl, per_recruit, projection, pstar
from bayescrab.plots.analyses import analysis
from bayescrab.plots.biology import growth, molting, natural_mortality, selectivity
from bayescrab.plots.chains import autocorrelation, energy, pairs, rank, trace
from bayescrab.plots.compositions import composition_fits, composition_residuals, mean_sizes
from bayescrab.plots.fits import (
    catch_fits,
    data_coverage,
    growth_fits,
    index_fits,
    pareto_k,
    prior_predictive,
    residual_quantiles,
    residuals,
)
from bayescrab.plots.parameters import asymptotic_sds, priors
from bayescrab.plots.stock import (
    average_catch,
    comparison,
    fishing_mortality,
    kobe,
    mmb,
    recruitment,
)

__all__ = [
    "analysis", "asymptotic_sds", "autocorrelation", "average_catch", "catch_fits", "comparison",
    "composition_fits", "composition_residuals", "data_coverage", "energy", "fishing_mortality",
    "growth", "growth_fits", "index_fits", "kobe", "mean_sizes", "mmb", "molting",
    "natural_mortality", "ofl", "pairs", "pareto_k", "per_recruit", "prior_predictive", "priors",
    "projection", "pstar", "rank", "recruitment", "residual_quantiles", "residuals", "selectivity",
    "trace",
]  # fmt: skip
