"""Where each search for a mode ended."""

from typing import TypedDict

import xarray as xr

from bayescrab.inference.modes.laplace import Mode
from bayescrab.run.summary import number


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

    def figure(key: str, mode: int) -> float | None:
        return number(last[key][mode]) if key in last else None

    return [
        Start(
            start=start + 1,
            mode=mode + 1,
            objective=number(objective[mode]),
            above_best=number(objective[mode] - objective[0]),
            mmb=figure("mmb", mode),
            bmsy=figure("bmsy", mode),
            status=figure("status", mode),
            ofl=figure("ofl", mode),
        )
        for start, mode in sorted((start, n) for n, x in enumerate(modes) for start in x.starts)
    ]
