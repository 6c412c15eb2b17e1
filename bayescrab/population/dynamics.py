"""The year: survive, molt and grow, recruit. Numbers are (..., sex, maturity, shell, size).

Maturity runs mature, immature and shell runs new, old.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.population.scan import scan_by_year


class Calendar(NamedTuple):
    """The number of seasons, and those (from 0) that end with molting and with recruitment."""

    seasons: int
    growth: int
    recruitment: int

    @property
    def stretches(self) -> list[range]:
        """Split the year into runs of seasons during which crab only die."""
        ends = sorted({self.growth + 1, self.recruitment + 1, self.seasons})
        return [range(start, end) for start, end in zip([0, *ends], ends, strict=False)]


class Molt(NamedTuple):
    probability: Tensor  # (..., sex, maturity, 1, size)
    growth: Tensor  # (..., sex, size before, size after)
    maturing: Tensor  # (..., sex, 1, 1, size after); unused with one maturity state


def molt(numbers: Tensor, rates: Molt) -> Tensor:
    """Molters grow, may mature and become new shell; the rest become old shell."""
    sexes, maturities, shells = numbers.type.shape[-4:-1]
    pooled = numbers.sum(-2, keepdims=True)
    molters = pooled * rates.probability
    # A product for each group, since XLA vectorises those and not a batch of them.
    products = [
        [
            molters[..., sex, state, :, :] @ rates.growth[..., sex, :, :]
            for state in range(maturities)
        ]
        for sex in range(sexes)
    ]
    grown = pt.stack([pt.stack(by_state, axis=-3) for by_state in products], axis=-4)
    if maturities == 2:
        matured = grown[..., 1:, :, :] * rates.maturing
        grown = grown + matured * np.array([1.0, -1.0])[:, None, None]
    skipped = pooled - molters
    return grown + skipped if shells == 1 else pt.concatenate([grown, skipped], axis=-2)


def stretch_survival(calendar: Calendar, log_survival: Sequence[Tensor]) -> list[Tensor]:
    """Combine the seasons' log survival into one survival per stretch."""
    return [pt.exp(sum(log_survival[s] for s in stretch)) for stretch in calendar.stretches]


def through_year(
    calendar: Calendar,
    numbers: Tensor,
    survival: Sequence[Tensor],
    grow: Callable[[Tensor], Tensor],
    recruits: Tensor,
) -> list[Tensor]:
    """Give the numbers after each stretch; the last are those at the start of the next year."""
    states = []
    for stretch, share in zip(calendar.stretches, survival, strict=True):
        numbers = numbers * share
        if stretch[-1] == calendar.growth:
            numbers = grow(numbers)
        if stretch[-1] == calendar.recruitment:
            numbers = numbers + recruits
        states.append(numbers)
    return states


def at_season(
    calendar: Calendar, season: int, starts: Sequence[Tensor], log_survival: Sequence[Tensor]
) -> Tensor:
    """Give the numbers at the start of a season from those at the start of each stretch."""
    start, stretch = next(
        (n, s) for n, s in zip(starts, calendar.stretches, strict=False) if season in s
    )
    earlier = log_survival[stretch.start : season]
    return start * pt.exp(sum(earlier)) if earlier else start


def scan_years(
    calendar: Calendar, initial: Tensor, survival: Sequence[Tensor], rates: Molt, recruits: Tensor
) -> list[Tensor]:
    """Run the years. Give the numbers at the start of each stretch, by year.

    The first array has one more year, the start of the year after the last. All inputs but
    `initial` lead with a year axis, whose length is 1 if they do not vary.
    """

    def one_year(
        numbers: Tensor,
        molting: Tensor,
        growth: Tensor,
        maturing: Tensor,
        recruits: Tensor,
        *survival: Tensor,
    ) -> list[Tensor]:
        grow = partial(molt, rates=Molt(molting, growth, maturing))
        return through_year(calendar, numbers, survival, grow, recruits)

    years = recruits.type.shape[0]
    *within, ends = scan_by_year(one_year, initial, [*rates, recruits, *survival], years)
    return [pt.concatenate([initial[None], ends]), *within]


def molt_matrix(rates: Molt, shape: tuple[int, ...]) -> Tensor:
    """Write `molt` as a matrix (state, sex, maturity, shell, size) by molting each state alone."""
    states = int(np.prod(shape[1:]))
    unit = np.broadcast_to(np.eye(states).reshape(states, 1, *shape[1:]), (states, *shape))
    return molt(pt.constant(unit), rates)


def equilibrium(
    calendar: Calendar, survival: Sequence[Tensor], matrix: Tensor, recruits: Tensor
) -> Tensor:
    """Solve for the start-of-year numbers that a constant year leaves unchanged."""
    states, *shape = matrix.type.shape
    sexes = shape[0]

    def flat(x: Tensor) -> Tensor:
        return pt.broadcast_to(x, shape).reshape((sexes, states))

    transition = matrix.reshape((states, sexes, states)).transpose(1, 2, 0)  # sex, to, from
    before = after = pt.ones(shape)
    for stretch, share in zip(calendar.stretches, survival, strict=True):
        if stretch[-1] <= calendar.growth:
            before = before * share
        else:
            after = after * share

    def grow(numbers: Tensor) -> Tensor:
        return (transition * flat(numbers)[:, None, :]).sum(-1).reshape(shape)

    added = through_year(calendar, pt.zeros(shape), survival, grow, recruits)[-1]
    carried = flat(after)[:, :, None] * transition * flat(before)[:, None, :]
    solved = pt.linalg.solve(np.eye(states) - carried, flat(added), b_ndim=1)
    return pt.specify_shape(solved.reshape(shape), shape)
