"""The modes that could hold real mass, and whether the chains did them justice."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.distance import cdist

from bayescrab.inference.mcmc.convergence import REAL_MASS

if TYPE_CHECKING:  # an older run's modes are weighed on opening it, which needs no PyMC
    from bayescrab.inference.modes.laplace import Mode


def contenders(modes: list[Mode], chains: int) -> list[Mode]:
    """List the best mode and the rivals that could hold real mass, those that get a chain first.

    If chains are too few, they go to modes that are far apart, since NUTS will find the near ones.
    """
    least = max(mode.log_mass for mode in modes) - REAL_MASS
    found = [modes[0], *(mode for mode in modes[1:] if mode.log_mass > least)]
    if len(found) <= chains:
        return found
    peaks, chosen = _standardised(np.array([x.with_jacobian.mean for x in found]), modes[0]), [0]
    while len(chosen) < chains:
        chosen.append(int(cdist(peaks, peaks[chosen]).min(1).argmax()))
    return [found[i] for i in sorted(range(len(found)), key=lambda i: i not in chosen)]


def ignored_rivals(modes: list[Mode], tried: list[Mode], draws: np.ndarray) -> int:
    """Count the contenders at which no chain began, and that no draw (..., parameter) reached."""
    begun = {mode.objective for mode in tried}
    rivals = [x for x in contenders(modes, len(modes))[1:] if x.objective not in begun]
    if not rivals:
        return 0
    peaks = _standardised(np.array([x.with_jacobian.mean for x in rivals]), modes[0])
    # Along the line from the main peak to a rival, 1 is the rival's own place.
    along = _standardised(draws, modes[0]) @ peaks.T / (peaks**2).sum(1)
    return int((along.reshape(-1, len(rivals)).max(0) < 1).sum())


def nearest_modes(draws: np.ndarray, optima: np.ndarray) -> np.ndarray:
    """Give the number of the mode nearest to each draw (chain, draw), in each parameter's SDs.

    The chains' metric would not do: it shrinks the gap between modes, and magnifies the rest.
    """
    sds = draws.std((0, 1))
    sds = np.where(sds > 0, sds, 1.0)
    distances = cdist(draws.reshape(-1, len(sds)) / sds, optima / sds)
    return distances.argmin(1).reshape(draws.shape[:2])


def _standardised(x: np.ndarray, mode: Mode) -> np.ndarray:
    """Measure in each parameter's own SD. Whitening would magnify the bend of every thin ridge."""
    mean, steps = mode.with_jacobian
    sds = np.linalg.norm(steps, axis=0)
    return (x - mean) / np.where(sds > 0, sds, np.inf)
