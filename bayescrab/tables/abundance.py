"""Numbers of crab by year."""

import pandas as pd

from bayescrab.review.inspection import Reviewed, inspect
from bayescrab.tables.stock import interval

_FEW_SIZES = 6


def abundance(run: Reviewed) -> pd.DataFrame:
    """Give numbers at size, and mature and legal numbers, at the start of each year.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned, of a size-structured model.

    Returns
    -------
    pandas.DataFrame
        ``median``, ``q05`` and ``q95``, in the model's numbers ``unit``, by ``quantity``, ``year``
        and ``sex``. Rows of the quantity ``abundance`` have a ``size``, their bin's midpoint in mm.
        A model without ``population.legal`` has no ``legal_abundance``. A stock with areas gives
        each ``area``'s rows.

    Examples
    --------
    >>> bayescrab.tables.abundance(run).quantity.unique().tolist()
    ['abundance', 'mature_abundance', 'legal_abundance']
    """
    run = inspect(run)
    if areas := {name: x for name, x in run.areas.items() if "abundance" in x.tree.children}:
        table = pd.concat({name: abundance(area) for name, area in areas.items()}, names=["area"])
        return table.reset_index("area").reset_index(drop=True).assign(converged=run.converged)
    if "abundance" not in run.tree.children:
        raise run.lacks("numbers of crab")
    frames = []
    for name, draws in run.tree["abundance"].data_vars.items():
        labels = pd.MultiIndex.from_product([draws.indexes[dim] for dim in draws.dims[2:]])
        figures = interval(draws.values.reshape(-1, len(labels)).astype(float))
        frames.append(pd.DataFrame(figures, labels).reset_index().assign(quantity=name))
    table = pd.concat(frames, ignore_index=True)
    columns = ["quantity", "year", "sex", "size", "median", "q05", "q95"]
    return table[columns].assign(unit=run.assessment.units.numbers, converged=run.converged)


def abundance_by_year(table: pd.DataFrame) -> pd.DataFrame:
    """Give the medians of `abundance` with a row for each year. A few sizes have a column each."""
    shown = table[
        table["size"].isna() | (table["size"].nunique() * table.sex.nunique() <= _FEW_SIZES)
    ]
    names = [
        f"{x.sex}s of {x.size:g} mm"
        if pd.notna(x.size)
        else f"{str(x.quantity).split('_')[0]} {x.sex}s"
        for x in shown.itertuples()
    ]
    named = shown.assign(name=[name.capitalize() for name in names])
    wide = named.pivot_table("median", "year", "name", sort=False)
    return wide.loc[:, wide.any()].rename_axis(columns=None).reset_index()
