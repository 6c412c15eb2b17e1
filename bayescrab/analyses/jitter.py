"""Where each search for a mode ended."""

from typing import Any

import xarray as xr

from bayescrab.inference.modes import Mode
from bayescrab.run.summary import number


def jitter_table(found: xr.Dataset, modes: list[Mode]) -> list[dict[str, Any]]:
    """Give a row for each start, the model's own first. `found` describes the modes."""
    objective = found.objective.sum("part", skipna=False).values
    last = found.isel(year=-1, missing_dims="ignore")
    return [
        {
            "start": start + 1,
            "mode": mode + 1,
            "objective": number(objective[mode]),
            "above_best": number(objective[mode] - objective[0]),
            **{
                k: number(last[k][mode]) if k in last else None
                for k in ("mmb", "bmsy", "status", "ofl")
            },
        }
        for start, mode in sorted((start, n) for n, x in enumerate(modes) for start in x.starts)
    ]
