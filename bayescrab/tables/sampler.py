"""The parameters, and the chains that drew them."""

import pandas as pd

from bayescrab.inference.mcmc.convergence import mixing
from bayescrab.review.chains import ChainSummary
from bayescrab.review.inspection import Inspection, Reviewed, inspect
from bayescrab.review.parameters import Correlation, ParameterSummary, correlated_pairs, is_main
from bayescrab.run.verdict import added_draws
from bayescrab.spec.scalars import scalars
from bayescrab.tables.rows import from_rows
from bayescrab.tables.stock import interval


def parameters(run: Reviewed) -> pd.DataFrame:
    """Give each estimated parameter's posterior, prior and bounds, on the model file's scale.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    pandas.DataFrame
        Beside ``median``, ``q05``, ``q95`` and ``sd`` stand its ``mode`` and ``asymptotic_sd``;
        ``rhat``, ``ess_bulk`` and ``ess_tail``; its ``lower`` and ``upper`` bounds, and the
        ``bound`` that it lies against, if any; ``sd_over_prior_sd``, on the scale of estimation;
        and its ``prior``.

    Examples
    --------
    >>> table = bayescrab.tables.parameters(run).set_index("parameter")
    >>> table.prior["recruitment.log_mean"]
    'Uniform'
    """
    run = inspect(run)
    return from_rows(run, run.parameters, ParameterSummary)


def main_parameters(run: Inspection) -> pd.DataFrame:
    """Give the rows of `parameters` other than deviations and starting numbers."""
    table = parameters(run)
    return table[table.parameter.isin(run.estimates.main_names)]


def fixed_parameters(run: Inspection) -> pd.DataFrame:
    """Give the values that the model holds fixed, other than deviations and starting numbers."""
    fixed = [x for x in scalars(run.assessment) if is_main(x) and not x.estimated]
    return pd.DataFrame([(x.name, x.owner.value) for x in fixed], columns=["parameter", "value"])


def added_variables(run: Inspection) -> pd.DataFrame:
    """Give the posterior of what a user added to the model, with `fit(extend=...)`."""
    names, draws = added_draws(run.tree)
    if not names:
        raise run.lacks("added variables")
    figures = interval(draws.reshape(-1, len(names))) | mixing(draws)
    return pd.DataFrame({"variable": names} | figures).assign(converged=run.converged)


def slowest_parameters(run: Inspection, count: int = 10) -> pd.DataFrame:
    """Give the parameters with the fewest effective draws."""
    table = from_rows(run, run.slowest[:count], ParameterSummary)
    return table[["parameter", "rhat", "ess_bulk", "ess_tail", "converged"]]


def chains(run: Reviewed) -> pd.DataFrame:
    """Give each chain's OFL, acceptance, divergences, tree depth, E-BFMI and longest stall.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    pandas.DataFrame
        One row for each chain, counting from 1. ``median_ofl`` is in the model's weight unit.

    Examples
    --------
    >>> bayescrab.tables.chains(run).chain.tolist()
    [1, 2, 3, 4]
    """
    run = inspect(run)
    return from_rows(run, run.chains, ChainSummary)


def correlations(run: Reviewed) -> pd.DataFrame:
    """List the pairs of parameters whose correlation is 0.95 or more in size.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    pandas.DataFrame
        One row for each pair, the strongest first.

    Examples
    --------
    >>> list(bayescrab.tables.correlations(run))
    ['parameter', 'other', 'correlation', 'converged']
    """
    run = inspect(run)
    return from_rows(run, correlated_pairs(run.estimates), Correlation)
