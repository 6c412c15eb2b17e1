"""Several models over each other: their biomass, recruits, selectivity and fits to indices."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtri

from bayescrab.plots.style import (
    COLOURS,
    GREY,
    by_season,
    by_year,
    colour,
    legend,
    name_panel,
    panels,
    styled,
)
from bayescrab.spec.base import TONNES

if TYPE_CHECKING:  # importing these would load JAX
    from bayescrab.analyses.side_by_side import AtMode, Compared

type Fits = Mapping[str, "AtMode | None"]  # by model, so that each keeps its colour

_MOST_BANDS = 3


def _line(number: int, name: str) -> dict[str, Any]:
    style = ("-", "--", ":", "-.")[number // len(COLOURS) % 4]
    return {"color": colour(number), "linestyle": style, "label": name, "linewidth": 1.1}


@styled
def biomass(models: Sequence["Compared"], unit: str) -> Figure:
    figure, (axes,) = panels("Mature male biomass of each model")
    for number, model in enumerate(models):
        years, factor = list(map(int, model.mmb)), TONNES[model.unit] / TONNES[unit]
        value, low, high = (
            factor
            * np.array([list(x.values()) for x in model.mmb.values()], float).reshape(-1, 3).T
        )
        axes.plot(years, value, **_line(number, model.name))
        if len(models) <= _MOST_BANDS:
            axes.fill_between(years, low, high, color=colour(number), alpha=0.15, linewidth=0)
    by_season(axes, f"MMB ({unit})")
    legend(figure, [axes])
    return figure


@styled
def recruits(fits: Fits) -> Figure:
    figure, (axes,) = panels("Recruitment of each model")
    units = {fit.assessment.units.numbers for fit in fits.values() if fit}
    for number, (name, fit) in enumerate(fits.items()):
        if fit and "recruits" in fit.arrays:
            label = name if len(units) == 1 else f"{name} ({fit.assessment.units.numbers})"
            axes.plot(fit.arrays.year, fit.arrays.recruits.sum("sex"), **_line(number, label))
    by_season(axes, f"Recruits ({', '.join(sorted(units))})")
    legend(figure, [axes])
    return figure


@styled
def selectivity(fits: Fits) -> Figure:
    curves = {
        (f"{gear}, {sex}", number, name): fit.arrays.selectivity.isel(year=-1).sel(
            gear=gear, sex=sex
        )
        for number, (name, fit) in enumerate(fits.items())
        if fit and "selectivity" in fit.arrays
        for gear in fit.arrays.gear.values
        for sex in fit.arrays.sex.values
    }
    titles = list(dict.fromkeys(key[0] for key, x in curves.items() if x.max() > 1e-9))
    figure, axes = panels("Selectivity of each model", len(titles), columns=3, height=1.7)
    for (title, number, name), curve in curves.items():
        if title in titles:
            axes[titles.index(title)].plot(curve["size"], curve, **_line(number, name))
    for one, title in zip(axes, titles, strict=True):
        name_panel(one, title)
        one.set(xlabel="Size (mm)", ylabel="Selectivity", ylim=(0, 1.08 * one.dataLim.y1))
    legend(figure, axes)
    return figure


@styled
def index_fits(fits: Fits, unit: str) -> Figure:
    """Each index's data, and their errors, are those of the first model that fits it."""
    tables = {name: _in_unit(fit, unit) for name, fit in fits.items() if fit and len(fit.indices)}
    rows = pd.concat(tables, names=["model"]).reset_index("model")
    groups = list(rows.groupby(["series", "label", "unit"], sort=False))
    figure, axes = panels("Each model's fit to the indices", len(groups), height=2.4)
    for one, ((series, label, own_unit), own) in zip(axes, groups, strict=True):
        data = own[own.model == own.model.iloc[0]]
        error = np.exp(ndtri(0.95) * data.sd)
        one.vlines(
            data.year, data.observed / error, data.observed * error, color=GREY, linewidth=0.6
        )
        one.plot(data.year, data.observed, "o", color="black", markersize=2.5, label="Observed")
        for name, fitted in own.sort_values("year").groupby("model", sort=False):
            one.plot(fitted.year, fitted.fitted, **_line(list(fits).index(str(name)), str(name)))
        several = rows[rows.series == series].label.nunique() > 1
        name_panel(one, f"{series}, {label}" if several else str(series))
        by_year(one, f"Index ({own_unit})")
    legend(figure, axes)
    return figure


def _in_unit(fit: "AtMode", unit: str) -> pd.DataFrame:
    table, units = fit.indices, fit.assessment.units
    counted = table.label.str.contains("numbers")
    factor = np.where(counted, 1, TONNES[units.weight] / TONNES[unit])
    scaled = {key: factor * table[key] for key in ("observed", "fitted")}
    return table.assign(**scaled, unit=np.where(counted, units.numbers, unit))
