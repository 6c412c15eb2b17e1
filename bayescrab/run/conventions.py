"""The standard OFL beside GMACS's, and which of its conventions make the difference."""

import math
from typing import TYPE_CHECKING, NamedTuple, TypedDict

from bayescrab.spec.assessment import Assessment
from bayescrab.spec.conventions import DEPARTURES, conventions_used

if TYPE_CHECKING:  # the command line must start without it
    import xarray as xr

_WORTH_SHOWING = 0.01  # a difference, over the smaller OFL
_LEAST_CHANGE = 0.001  # of the standard OFL, for a cause to be named


class Cause(TypedDict):
    """One of GMACS's conventions, and what it adds to the OFL after those before it."""

    convention: str
    change: float


class Conventions(TypedDict):
    """`ofl_gmacs` is None where GMACS's conventions give no OFL. Causes come largest first."""

    used: str
    ofl_standard: float | None
    ofl_gmacs: float | None
    causes: list[Cause]


def compare_conventions(
    point: "xr.Dataset", assessment: Assessment, factor: float = 1.0
) -> Conventions | None:
    """Compare them at one point, if it has a GMACS figure. Weights are multiplied by `factor`."""
    if "ofl_by_convention" not in point:
        return None
    steps = factor * point.ofl_by_convention
    standard, gmacs = (x if math.isfinite(x := float(steps[i])) else None for i in (0, -1))
    causes = []
    if standard is not None and gmacs is not None:
        changes = dict(zip(DEPARTURES, steps.diff("convention").values.tolist(), strict=True))
        least = _LEAST_CHANGE * standard
        causes = [Cause(convention=name, change=x) for name, x in changes.items() if abs(x) > least]
    return Conventions(
        used=conventions_used(assessment),
        ofl_standard=standard,
        ofl_gmacs=gmacs,
        causes=sorted(causes, key=lambda cause: -abs(cause["change"])),
    )


class OtherOfl(NamedTuple):
    label: str
    ofl: float


def other_ofl(found: Conventions | None) -> OtherOfl | None:
    """Give the figure to print under the OFL.

    That is GMACS's, if it is over 1% away. Results under GMACS's conventions always have the other.
    """
    if not found or (standard := found["ofl_standard"]) is None:
        return None
    if (gmacs := found["ofl_gmacs"]) is None:
        return None
    if found["used"] != "standard":
        return OtherOfl("under the standard conventions", standard)
    differ = abs(gmacs - standard) > _WORTH_SHOWING * min(gmacs, standard)
    return OtherOfl("under GMACS's conventions", gmacs) if differ else None
