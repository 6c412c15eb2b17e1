"""A mode that the chains never reach, but that has other advice. It has a run of its own."""

import json
from typing import TYPE_CHECKING, TypedDict

import numpy as np
import xarray as xr

from bayescrab.advice.abc import abc
from bayescrab.inference.mcmc.convergence import Convergence
from bayescrab.spec.advice import Advice

if TYPE_CHECKING:
    from bayescrab.inference.fit import DistantMode

GROUP = "distant_mode"
# Its own names, so that a selection of the main run's chains or draws leaves it alone.
DIMS = ("distant_chain", "distant_draw")


class DistantAdvice(TypedDict):
    """`weight` is its share of the posterior, which the main advice leaves out."""

    mode: int
    weight: float
    weight_mcse: float
    ofl: dict[str, float]  # median, q05 and q95
    abc: dict[str, float | None]  # maximum and buffered
    status: float | None
    diagnostics: Convergence


def distant_group(found: "DistantMode", points: xr.Dataset, names: list[str]) -> xr.Dataset:
    """Keep its draws of the parameters, their reference points, and its verdict."""
    draws, verdict = found.run.draws.parameters, json.dumps(found.run.verdict)
    record = {"mode": found.number + 1, "weight": found.weight, "weight_mcse": found.error}
    group = xr.Dataset(
        {"parameters": ((*DIMS, "parameter"), draws)},
        {"parameter": names},
        record | {"diagnostics": verdict},
    )
    return with_points(group, points)


def with_points(group: xr.Dataset, points: xr.Dataset) -> xr.Dataset:
    """Put in the OFL and status of its draws, which `points` has by sample."""
    shape = group.parameters.shape[:2]
    own = {key: (DIMS, points[key].values.reshape(shape)) for key in {"ofl", "status"} & {*points}}
    return group[["parameters"]].assign(own)


def distant_advice(tree: xr.DataTree, advice: Advice, factor: float) -> DistantAdvice | None:
    """Give its advice as if it were the whole posterior, with weights multiplied by `factor`."""
    if GROUP not in tree.children:
        return None
    group = tree[GROUP].to_dataset()
    ofl = factor * group.ofl.values
    limits, points = abc(ofl, advice), np.quantile(ofl, [0.5, 0.05, 0.95]).tolist()
    return DistantAdvice(
        mode=int(group.attrs["mode"]),
        weight=float(group.attrs["weight"]),
        weight_mcse=float(group.attrs["weight_mcse"]),
        ofl=dict(zip(("median", "q05", "q95"), points, strict=True)),
        abc={key: limits[key] for key in ("maximum", "buffered")},
        status=float(group.status.median()) if "status" in group else None,
        diagnostics=json.loads(group.attrs["diagnostics"]),
    )
