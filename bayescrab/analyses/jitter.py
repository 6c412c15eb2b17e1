"""Where each search for a mode ended, and whether together they can be trusted."""

from typing import TypedDict

import numpy as np
import xarray as xr

from bayescrab.formatting import figure
from bayescrab.inference.mcmc.convergence import REAL_MASS
from bayescrab.inference.modes.finding import found_once
from bayescrab.inference.modes.laplace import Mode
from bayescrab.run.summary import number
from bayescrab.spec.areas import Areas
from bayescrab.spec.base import TONNES


class Search(TypedDict):
    """`repeats` counts the independent searches that ended at the best mode."""

    converged: bool
    repeats: int
    ofl_low: float | None  # among the modes that are nearly as good
    ofl_high: float | None
    problems: list[str]


class Start(TypedDict):
    start: int
    mode: int
    objective: float | None
    above_best: float | None
    mmb: float | None  # in the last year
    bmsy: float | None
    status: float | None
    ofl: float | None


def jitter_table(found: xr.Dataset, modes: list[Mode]) -> list[Start]:
    """Give a row for each start, the model's own first. `found` describes the modes."""
    objective = found.objective.sum("part", skipna=False).values
    last = found.isel(year=-1, missing_dims="ignore")

    def at(key: str, mode: int) -> float | None:
        return number(last[key][mode]) if key in last else None

    return [
        Start(
            start=start + 1,
            mode=mode + 1,
            objective=number(objective[mode]),
            above_best=number(objective[mode] - objective[0]),
            mmb=at("mmb", mode),
            bmsy=at("bmsy", mode),
            status=at("status", mode),
            ofl=at("ofl", mode),
        )
        for start, mode in sorted((start, n) for n, x in enumerate(modes) for start in x.starts)
    ]


def search_of(modes: list[Mode], ofl: np.ndarray, unit: str) -> Search:
    """Judge a search by its modes, the best first, and their OFLs."""
    above = np.array([mode.objective - modes[0].objective for mode in modes])
    unsettled = found_once(modes)
    within = max(REAL_MASS, above[1]) if unsettled else REAL_MASS
    near = ofl[above <= within]
    low, high = number(near.min()), number(near.max())
    problem = (
        f"the best mode was found only once, so a better one may exist. The {len(near)} modes "
        f"within {within:.2g} of its objective have OFLs from {figure(low)} to {figure(high)} "
        f"{unit}; use `fit`, which weighs them, or more --starts"
    )
    return Search(
        converged=not unsettled,
        repeats=modes[0].repeats,
        ofl_low=low,
        ofl_high=high,
        problems=[problem] if unsettled else [],
    )


def searches_of(stock: Areas, areas: dict[str, Search]) -> Search:
    """Join the searches of a stock's areas."""
    factors = [TONNES[stock.areas[n].units.weight] / TONNES[stock.units.weight] for n in areas]
    ends = np.array([[x["ofl_low"], x["ofl_high"]] for x in areas.values()], float)
    low, high = map(number, factors @ ends)
    return Search(
        converged=all(x["converged"] for x in areas.values()),
        repeats=min(x["repeats"] for x in areas.values()),
        ofl_low=low,
        ofl_high=high,
        problems=[f"{name}: {text}" for name, x in areas.items() for text in x["problems"]],
    )
