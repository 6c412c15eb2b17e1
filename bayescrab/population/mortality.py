"""Death and capture within a season.

Numbers have the axes (..., sex, maturity, shell, size). Rates broadcast against them, so the
leading axis can be years when fitting and absent when projecting.
"""

from typing import NamedTuple

import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor


class Gear(NamedTuple):
    """What a fleet does to crab at each size, per unit of F."""

    captured: Tensor
    landed: Tensor
    killed: Tensor  # landed, or discarded and dead


class Season(NamedTuple):
    """Rates accumulated over one season."""

    deaths: Tensor  # natural mortality plus fishing deaths
    encounters: Tensor  # natural mortality plus captures
    pulse: bool

    @property
    def depletion(self) -> Tensor:
        """The rate at which crab stop being available: in a pulse none is caught twice."""
        return self.encounters if self.pulse else self.deaths

    @property
    def log_survival(self) -> Tensor:
        return pt.log1p(-self.deaths * exposure(self.encounters)) if self.pulse else -self.deaths


def gear(selectivity: Tensor, retention: Tensor, handling_mortality: Tensor) -> Gear:
    """Split captures into landings and deaths."""
    landed = selectivity * retention
    return Gear(selectivity, landed, landed + (selectivity - landed) * handling_mortality)


def season(natural: Tensor, f: Tensor | None, gears: Gear | None, pulse: bool) -> Season:
    """Add F times the gear to the season's natural mortality. Both lead with an axis of fleets."""
    if f is None or gears is None:
        return Season(natural, natural, pulse=False)
    return Season(natural + (f * gears.killed).sum(0), natural + (f * gears.captured).sum(0), pulse)


def exposure(rate: Tensor) -> Tensor:
    """Give the mean share present over a season, (1 - exp(-Z)) / Z: Baranov's catch per unit F."""
    small = rate < 1e-4  # where the quotient loses its digits, or is 0 / 0
    safe = pt.where(small, 1.0, rate)
    return pt.where(small, 1 - rate / 2 + rate**2 / 6, (1 - pt.exp(-safe)) / safe)


def caught(numbers: Tensor, f: Tensor | float, rate: Tensor) -> Tensor:
    """Give Baranov's catch from the numbers at a season's start, which fall at `rate`."""
    return f * numbers * exposure(rate)
