"""Equilibrium yield and spawning per recruit against F, and dynamic B0."""

import numpy as np
import pandas as pd
import xarray as xr

from bayescrab.advice.draws import interval, some_parameters
from bayescrab.advice.fitted_years import FittedYears
from bayescrab.advice.future import Future
from bayescrab.advice.stock_recruit import curve_of, per_recruit


def yield_curve(future: Future, posterior: xr.Dataset, factor: float) -> pd.DataFrame:
    """Tabulate equilibria by directed F, with weights multiplied by `factor`.

    Recruits follow the stock-recruit curve in Tiers 1 and 2, and are otherwise their mean.
    """
    biology, past = future.prepare(some_parameters(posterior, 500))
    unfished, recruits = per_recruit(future, biology, past, None).mmb, future.mean_recruits(past)
    curve = curve_of(future, biology, past) if future.advice.tier <= 2 else None
    fmsy = float(posterior.fmsy.median()) if "fmsy" in posterior else 0.0
    rows = []
    for f in np.linspace(0, np.clip(3 * fmsy, 1, 20), 31):
        unit = per_recruit(future, biology, past, np.full(len(unfished), f))
        scale = factor * recruits.sum(1)
        if curve is not None:
            scale = (
                factor * np.maximum(curve.equilibrium(unit.mmb), 0) / np.maximum(unit.mmb, 1e-300)
            )
        rows.append(
            {"f": f}
            | interval("spr", [unit.mmb / unfished])
            | interval("mmb", [scale * unit.mmb])
            | interval("retained_catch", [scale * unit.retained.sum(1)])
            | interval("total_catch", [scale * unit.killed.sum(1)])
        )
    return pd.DataFrame(rows)


def dynamic_b0(replay: FittedYears, posterior: xr.Dataset, factor: float) -> pd.DataFrame:
    """Tabulate each year's MMB beside what it would have been with no fishing."""
    parameters = some_parameters(posterior)
    mmb, unfished = (factor * replay(parameters, fished).mmb[None] for fished in (True, False))
    with np.errstate(invalid="ignore"):  # a stock that starts empty
        ratio = mmb / unfished
    return pd.DataFrame(
        {"year": posterior.year.values}
        | interval("mmb", mmb)
        | interval("dynamic_b0", unfished)
        | interval("ratio", ratio)
    )
