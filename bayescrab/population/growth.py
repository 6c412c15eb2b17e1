"""Growth per molt, and the sizes of recruits. Sizes are in mm."""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor


def mean_increment(form: str, size: np.ndarray, p: dict[str, Tensor]) -> Tensor:
    """Give the mean molt increment (period, size) from parameters of shape (period, 1)."""
    if form == "by_bin":
        return p["increments"]
    if form == "linear":
        return p["intercept"] - p["decline"] * size
    if form == "power":
        return pt.exp(p["log_intercept"] + p["exponent"] * np.log(size)) - size
    exponent = pt.log(p["postmolt_2"] / p["postmolt_1"]) / pt.log(p["premolt_2"] / p["premolt_1"])
    return p["postmolt_1"] * pt.exp(exponent * pt.log(size / p["premolt_1"])) - size


def growth_matrix(
    distribution: str,
    breaks: np.ndarray,
    increment: Tensor,
    spread: Tensor,
    least_spread: float = 0.0,
) -> Tensor:
    """Give the chance of each bin after a molt, with shape (period, bin before, bin after).

    Crab never shrink. `increment` has shape (period, size) and `spread` (period, 1).
    If the spread is known to be at least `least_spread`, a gamma is integrated by a quadrature
    fine enough for that, which is several times quicker to differentiate than its exact integral.
    """
    size, bins = (breaks[:-1] + breaks[1:]) / 2, len(breaks) - 1
    upper = np.triu(np.ones((bins, bins)))
    if distribution == "gamma_size":
        shape, narrowest = (size + increment) / spread, np.sqrt(least_spread * breaks[0])
        if nodes := _nodes(4, 2 * np.diff(breaks).max(), narrowest):
            mass = _gamma_mass(shape, spread, np.tile(breaks, (bins, 1)), nodes)
        else:
            mass = pt.diff(pt.gammainc(shape[..., None], breaks / spread[..., None]), axis=-1)
        mass = pt.maximum(mass, 0) * upper
        return mass / mass.sum(-1, keepdims=True)

    # Increments that reach each inner edge; those below the crab's own bin are placeholders.
    reach = np.abs(breaks[1:-1] - size[:, None])
    shape = increment / spread
    if distribution == "normal":
        cdf = 0.5 * pt.erfc((increment[..., None] - reach) / (spread[..., None] * np.sqrt(2)))
    elif nodes := _nodes(9, 0.5 * np.diff(breaks).max(), least_spread):
        # The density can be infinite at zero, so a series covers the crab's own bin.
        own = _gamma_series(
            shape, np.diff(breaks) / 2 / spread, np.diff(breaks).max() / 2 / least_spread
        )
        beyond = _gamma_mass(shape, spread, reach, nodes) * upper[:, :-2]
        cdf = own[..., None] + beyond @ np.triu(np.ones((bins - 2, bins - 1)), 1)
    else:
        cdf = pt.gammainc(shape[..., None], reach / spread[..., None])
    cdf = cdf * upper[:, :-1]
    edge = pt.zeros_like(cdf[..., :1])
    # Rounding can leave a far tail just below zero.
    return pt.maximum(pt.diff(pt.concatenate([edge, cdf, edge + 1], axis=-1), axis=-1), 0)


def truncated(matrix: Tensor, bins: int, most_bins: int) -> Tensor:
    """Leave out molts that span more than `most_bins`, and rescale the rest to sum to 1."""
    kept = matrix * np.tri(bins, k=most_bins)
    return kept / kept.sum(-1, keepdims=True)


def _nodes(least: int, width: float, narrowest: float) -> int | None:
    """Choose enough quadrature nodes for errors below 1e-8, or None if that takes too many."""
    return least + int(np.ceil(width / narrowest)) if width <= 24 * narrowest else None


def _gamma_mass(shape: Tensor, scale: Tensor, edges: np.ndarray, nodes: int) -> Tensor:
    """Integrate gamma densities (period, size) between edges (size, edge) by Gauss-Legendre."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    half = np.diff(edges) / 2
    x = edges[:, :-1] + half * (1 + points[:, None, None])
    constant = (pt.gammaln(shape) + shape * pt.log(scale))[:, None, :, None]
    log_density = (
        (shape[:, None, :, None] - 1) * np.log(x) - x * (1 / scale)[..., None, None] - constant
    )
    return (pt.exp(log_density) * (weights[:, None, None] * np.abs(half))).sum(1)


def _gamma_series(shape: Tensor, x: Tensor, largest: float) -> Tensor:
    """Give the regularised lower incomplete gamma function by its power series, for small x."""
    k = np.arange(1.0, largest + 6 * np.sqrt(largest) + 10)
    log_terms = (pt.log(x)[..., None] - pt.log(shape[..., None] + k)) @ np.triu(
        np.ones((len(k), len(k)))
    )
    return pt.exp(shape * pt.log(x) - x - pt.gammaln(shape + 1)) * (1 + pt.exp(log_terms).sum(-1))


def recruit_shares(
    form: str, breaks: np.ndarray, bins: int, mean: Tensor, spread: Tensor
) -> Tensor:
    """Share recruits over the first `bins` bins by a gamma distribution with scale `spread`."""
    if form == "gamma":
        mass = pt.diff(pt.gammainc(mean / spread, breaks[: bins + 1] / spread))
    else:
        # The Tanner crab form measures size from the first break, with shape mean / spread**2.
        distance = (breaks[:-1] + breaks[1:]) / 2
        distance = distance - distance[0] + (distance[1] - distance[0]) / 2
        density = pt.exp((mean / spread**2 - 1) * np.log(distance) - distance / spread)
        mass = pt.concatenate([density[: bins - 1], density[bins - 1 :].sum(keepdims=True)])
    return mass / mass.sum()
