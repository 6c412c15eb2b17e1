"""A size-structured stock's equilibria against F, and its MMB had nobody fished."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from bayescrab.advice.draws import interval, some_parameters
from bayescrab.formatting import season
from bayescrab.review.inspection import Reviewed, inspect
from bayescrab.run.summary import unit_factor
from bayescrab.spec.assessment import SizeStructured

if TYPE_CHECKING:
    from bayescrab.advice.equilibria import Equilibrium
    from bayescrab.advice.fitted_years import FittedYears
    from bayescrab.graph.size_structured import SizeGraph


def per_recruit(run: Reviewed) -> pd.DataFrame:
    """Tabulate F0.1 and the F at each spawning per recruit (SPR), with the yield and MMB there.

    Parameters
    ----------
    run
        A size-structured run's folder, or the DataTree that `fit` returned. Its
        ``advice.per_recruit_spr`` lists the SPRs.

    Returns
    -------
    pandas.DataFrame
        A row for each ``target``: the directed ``f`` per year, ``spr``, and ``mmb``,
        ``retained_catch`` and ``total_catch`` per recruit, in ``unit``.

    Examples
    --------
    >>> bayescrab.tables.per_recruit(run).target.tolist()
    ['F0.1', 'F50%', 'F40%', 'F35%', 'F30%']
    """
    run = inspect(run)
    return per_recruit_tables(run)["per_recruit_targets"].assign(converged=run.converged)


def per_recruit_tables(run: Reviewed) -> dict[str, pd.DataFrame]:
    """Give a run's `equilibrium_tables`, or refuse a model without size structure."""
    run = inspect(run)
    if not isinstance(run.assessment, SizeStructured) or "shared" in run.tree.attrs:
        raise run.lacks("yield per recruit")
    return equilibrium_tables(size_graph(run.assessment), run.posterior, run.unit)


def size_graph(assessment: SizeStructured) -> "SizeGraph":
    # Imported here because the other tables need no PyMC.
    from bayescrab.graph.build import build
    from bayescrab.graph.size_structured import SizeGraph

    graph = build(assessment)
    assert isinstance(graph, SizeGraph)
    return graph


def equilibrium_tables(
    graph: "SizeGraph", posterior: xr.Dataset, unit: str
) -> dict[str, pd.DataFrame]:
    """Give `yield_curve` and `per_recruit` against F, and `per_recruit_targets`."""
    from bayescrab.advice.equilibria import Equilibria
    from bayescrab.advice.forecast import Forecast

    equilibria, factor = Equilibria(Forecast(graph), posterior), unit_factor(graph.assessment, unit)
    curve, each = equilibria.along_f(), f"{unit} per {graph.assessment.units.numbers}"
    whole_stock = [{"f": x.f[0]} | _row(x, factor * x.recruits) for x in curve]
    one_recruit = [{"f": x.f[0]} | _row(x, factor) for x in curve]
    targets = [
        {"target": name} | interval("f", [x.f]) | _row(x, factor)
        for name, x in equilibria.at_targets().items()
    ]
    return {
        "yield_curve": pd.DataFrame(whole_stock).assign(unit=unit),
        "per_recruit": pd.DataFrame(one_recruit).assign(unit=each),
        "per_recruit_targets": pd.DataFrame(targets).assign(unit=each),
    }


def _row(stock: "Equilibrium", scale: float | np.ndarray) -> dict[str, float]:
    row = interval("spr", [stock.spr])
    for name in ("mmb", "retained_catch", "total_catch"):
        row |= interval(name, [scale * getattr(stock, name)])
    return row


def dynamic_b0(replay: "FittedYears", posterior: xr.Dataset, factor: float) -> pd.DataFrame:
    """Tabulate each year's MMB beside what it would have been with no fishing."""
    parameters, years = some_parameters(posterior), posterior.year.values
    mmb, unfished = (factor * replay(parameters, fished).mmb for fished in (True, False))
    with np.errstate(invalid="ignore"):  # a stock that starts empty
        ratio = mmb / unfished
    return pd.DataFrame(
        {"year": years, "season": [season(year) for year in years]}
        | interval("mmb", [mmb])
        | interval("dynamic_b0", [unfished])
        | interval("ratio", [ratio])
    )
