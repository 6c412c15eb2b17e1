"""Draws of a size-structured stock's equilibria, against F and at targets of F."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from bayescrab.advice.draws import some_parameters
from bayescrab.advice.forecast import Forecast
from bayescrab.advice.per_recruit import f_0_1, f_at_spr, per_recruit
from bayescrab.advice.stock_recruit import curve_of

_DRAWS, _STEPS = 500, 30


class Equilibrium(NamedTuple):
    """The stock at a directed F. Arrays run over draws; weights are in the model's unit."""

    f: np.ndarray
    spr: np.ndarray
    mmb: np.ndarray  # per recruit of either sex, as are the two catches
    retained_catch: np.ndarray
    total_catch: np.ndarray
    recruits: np.ndarray  # from the stock-recruit curve in Tiers 1 and 2, otherwise their mean


class Equilibria:
    """The equilibria of some of a posterior's draws."""

    def __init__(self, forecast: Forecast, posterior: xr.Dataset) -> None:
        self._advice = forecast.advice
        self._stock = (forecast, *forecast.prepare(some_parameters(posterior, _DRAWS)))
        self._unfished = per_recruit(*self._stock, None).mmb
        self._mean_recruits = forecast.mean_recruits(self._stock[2]).sum(1)
        self._curve = curve_of(*self._stock) if self._advice.tier <= 2 else None
        self._fmsy = float(posterior.fmsy.median()) if "fmsy" in posterior else 0.0

    def at(self, f: np.ndarray) -> Equilibrium:
        year, recruits = per_recruit(*self._stock, f), self._mean_recruits
        if self._curve is not None:
            recruits = np.maximum(self._curve.equilibrium(year.mmb), 0) / np.maximum(
                year.mmb, 1e-300
            )
        return Equilibrium(
            f,
            year.mmb / self._unfished,
            year.mmb,
            year.retained.sum(1),
            year.killed.sum(1),
            recruits,
        )

    def along_f(self) -> list[Equilibrium]:
        """Step from no directed fishing to well past F_MSY."""
        rates = np.linspace(0, np.clip(3 * self._fmsy, 1, 20), _STEPS + 1)
        return [self.at(np.full(len(self._unfished), f)) for f in rates]

    def at_targets(self) -> dict[str, Equilibrium]:
        """Give F0.1, and the F at each SPR that the advice lists, by names such as F35%."""
        sprs = set(self._advice.per_recruit_spr)
        if self._advice.tier == 3:
            sprs.add(self._advice.spr)
        rates = {"F0.1": f_0_1(*self._stock)}
        rates |= {f"F{100 * x:g}%": f_at_spr(*self._stock, x) for x in sorted(sprs, reverse=True)}
        return {name: self.at(f) for name, f in rates.items()}
