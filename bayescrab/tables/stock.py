"""The stock's history, and the advice of several runs side by side."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayescrab.formatting import season
from bayescrab.review.comparison import comparison_warnings
from bayescrab.review.inspection import Inspection, Reviewed, inspect, inspect_each
from bayescrab.review.series import quantiles


def time_series(run: Reviewed) -> pd.DataFrame:
    """Give mature male biomass, recruits and fishing mortality by year.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    pandas.DataFrame
        ``median``, ``q05`` and ``q95``, in the row's ``unit``, by ``quantity``, ``group`` (sex or
        fleet) and ``year``. Year 2019 is the season 2019/20.

    Examples
    --------
    >>> bayescrab.tables.time_series(run).quantity.unique().tolist()
    ['mmb', 'recruits', 'f']
    """
    run = inspect(run)
    quantities = {  # each one's unit, and the dimensions of its years and of its groups
        "mmb": (run.unit, "year", None),
        "recruits": (run.assessment.units.numbers, "year", "sex"),
        "f": ("per year", "year", "fleet"),
        "survey_biomass": (run.unit, "survey_year", None),
    }
    frames = []
    for key, (unit, year, by) in quantities.items():
        if key not in run.posterior:
            continue
        draws = run.draws(key, key)
        groups = {name: draws.sel({by: name}) for name in draws[by].values} if by else {"": draws}
        for group, own in groups.items():
            labels = {"quantity": key, "group": group, "year": own[year].values}
            frames.append(pd.DataFrame(labels | interval(own.values) | {"unit": unit}))
    if not frames:
        raise run.lacks("time series")
    return pd.concat(frames, ignore_index=True).assign(converged=run.converged)


def comparison(runs: Sequence[Reviewed]) -> pd.DataFrame:
    """Give each run's advice as posterior medians.

    Parameters
    ----------
    runs
        A list of run folders, or of DataTrees that `fit` returned.

    Returns
    -------
    pandas.DataFrame
        One row for each run, in the first run's weight unit. ``year`` is that of the OFL. If the
        runs' last years differ, a column ``warning`` says so.

    Examples
    --------
    >>> bayescrab.tables.comparison([run, "runs/smbkc"]).run.tolist()
    ['smbkc-2020', 'smbkc']
    """
    opened = inspect_each(runs)
    rows = [
        {
            "run": label,
            "tier": run.summary["tier"],
            "basis": run.summary["basis"],
            "ofl": run.summary["ofl"]["median"],
            "ofl_q05": run.summary["ofl"]["q05"],
            "ofl_q95": run.summary["ofl"]["q95"],
            "maximum_abc": run.summary["abc"]["maximum"],
            "buffered_abc": run.summary["abc"]["buffered"],
            "bmsy": run.summary["bmsy"]["median"] if run.summary["bmsy"] else np.nan,
            "status": run.summary["status"]["median"],
            "unit": run.unit,
            "converged": run.converged,
            "year": run.summary["year"],
            "season": run.summary["year"] and season(run.summary["year"]),
            "buffer": run.summary["abc"]["buffer"],
        }
        for label, run in opened.items()
    ]
    table = pd.DataFrame(rows).astype({"year": "Int64"})
    warnings = comparison_warnings(opened)
    return table.assign(warning="; ".join(warnings)) if warnings else table


def interval(draws: np.ndarray) -> dict[str, np.ndarray]:
    """Give the columns median, q05 and q95, over the leading axis."""
    return dict(zip(("median", "q05", "q95"), quantiles(draws, [0.5, 0.05, 0.95]), strict=True))


def stock_history(run: Inspection) -> pd.DataFrame:
    """Give a row for each season: MMB with its interval, and median recruits and directed F."""
    mmb = run.draws("mmb", "biomass")
    years = mmb.year.values
    table = pd.DataFrame({"year": years, "season": [season(year) for year in years]})
    table = table.assign(**interval(mmb.values)).rename(columns={"median": "mmb"})
    if "recruits" in run.posterior:
        recruits = run.draws("recruits", "recruitment").sel(year=years).median("sample")
        for sex in recruits.sex.values:
            table[f"{sex}_recruits"] = recruits.sel(sex=sex).values
        table["directed_f"] = run.directed_f().sel(year=years).median("sample").values
    return table.assign(converged=run.converged)
