"""A mode that the chains never reach, but that has other advice: sampled apart, and weighed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import expit

from bayescrab.inference import schedule
from bayescrab.inference.bridge_sampling import log_mass
from bayescrab.inference.convergence import Convergence
from bayescrab.inference.density import Density
from bayescrab.inference.kernel import STATISTICS
from bayescrab.inference.modes import Mode
from bayescrab.inference.sampler import Draws
from bayescrab.progress import Progress
from bayescrab.run.rivals import nearest_modes, shares

_LIGHTEST = 10.0  # in log mass below the heaviest; Laplace's approximation can be out by several
_USUAL = (0.005, 0.995)  # quantiles of the OFL between which a mode would change little


class Weighed(NamedTuple):
    draws: Draws  # of the mixture
    modes: xr.Dataset  # with `mass` and `mass_mcse`


def distant_mode(described: xr.Dataset, nearest: np.ndarray, ofl: np.ndarray) -> int | None:
    """Find the heaviest mode that no draw is nearest to, and whose OFL is unlike theirs."""
    (low, high), mass, own = np.quantile(ofl, _USUAL), described.log_mass.values, described.ofl
    wanted = ((own < low) | (own > high)).values & (mass > np.nanmax(mass) - _LIGHTEST)
    wanted[np.unique(nearest)] = False
    return int(np.where(wanted, mass, -np.inf).argmax()) if wanted.any() else None


def weigh(
    density: Density,
    modes: list[Mode],
    described: xr.Dataset,
    number: int,
    main: schedule.State,
    settings: schedule.Settings,
    judge: Callable[[Draws], Convergence],
    progress: Progress,
) -> Weighed | None:
    """Sample mode `number` too, and give it its share of the draws.

    Gives None if its chains come over to the `main` ones, whose draws have then weighed it already.
    """
    settings = settings.model_copy(update={"draws": main.count, "seed": settings.seed + 1})
    other = schedule.start(density, [modes[number]], settings, progress)
    other = schedule.sample(density, other, settings, judge, progress)
    assert main.draws is not None and other.draws is not None
    optima = described.parameters.values
    here, there = (nearest_modes(x.parameters, optima) for x in (main.draws, other.draws))
    if np.isin(there, here).any():
        return None
    progress.task("weighing modes")
    ours = log_mass(density, main.chains, main.draws.parameters)
    theirs = log_mass(density, other.chains, other.draws.parameters)
    weight = float(expit(theirs.value - ours.value))
    error = weight * (1 - weight) * np.hypot(ours.error, theirs.error)
    (a, a_error), (b, b_error) = (shares(x, len(modes)) for x in (here, there))
    parts = np.nan_to_num([(1 - weight) * a_error, weight * b_error, (b - a) * error])
    described = described.assign(
        mass=("mode", (1 - weight) * a + weight * b),
        mass_mcse=("mode", np.where(a + b > 0, np.linalg.norm(parts, axis=0), np.nan)),
    )
    described.attrs |= {"distant_mode": number + 1, "distant_mass": [weight, error]}
    return Weighed(_mixed(main.draws, other.draws, weight, settings.seed), described)


def _mixed(main: Draws, other: Draws, weight: float, seed: int) -> Draws:
    """Put a share of the `other` draws in place of the `main` ones, at random places."""
    shape = main.parameters.shape[:2]
    order = np.random.default_rng([seed, 6]).permutation(np.prod(shape)).reshape(*shape, 1)
    taken = order < round(weight * order.size)
    statistics = np.where(taken, other.statistics, main.statistics)
    # A divergence in either run casts doubt on the weight.
    diverging = main.statistic("diverging") + other.statistic("diverging")
    statistics[..., STATISTICS.index("diverging")] = diverging
    return Draws(np.where(taken, other.parameters, main.parameters), statistics)
