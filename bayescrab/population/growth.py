"""Growth per molt, and the sizes of recruits. Sizes are in mm."""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.population.log_gamma import log_gamma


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
    size, bins, widths = (breaks[:-1] + breaks[1:]) / 2, len(breaks) - 1, np.diff(breaks)
    upper = np.triu(np.ones((bins, bins), bool))
    if distribution == "gamma_size":
        shape, narrowest = (size + increment) / spread, np.sqrt(least_spread * breaks[0])
        if widths.max() <= 12 * narrowest:
            nodes = 4 + int(np.ceil(2 * widths.max() / narrowest))
            mass = _gamma_mass(shape, spread, np.tile(breaks, (bins, 1)), upper, nodes)
        else:
            cdf = pt.gammainc(shape[..., None], breaks / spread[..., None])
            mass = pt.maximum(pt.diff(cdf, axis=-1), 0) * upper
        return mass / mass.sum(-1, keepdims=True)

    reach, shape = breaks - size[:, None], increment / spread  # the increments to each edge
    if distribution == "gamma_increment" and bins > 2 and widths.max() <= 48 * least_spread:
        # The density can be infinite at zero, so a series covers the crab's own bin.
        last, own = np.arange(bins) == bins - 1, np.eye(bins, dtype=bool)
        nodes = (5 + 1.26 * np.sqrt(widths.max() / least_spread)) * np.sqrt(
            widths.max() / widths.min()
        )  # enough for errors below 1e-8
        used = pt.where(last, 1.0, shape)  # the last bin keeps its crab, whatever its increment
        staying = _gamma_series(used, widths / 2 / spread, widths.max() / 2 / least_spread)
        mass = staying[..., None] * (own & ~last)
        mass += _gamma_mass(shape, spread, reach, upper & ~own & ~last, int(np.ceil(nodes)))
        return mass + pt.maximum(1 - mass.sum(-1, keepdims=True), 0) * last

    inner = np.abs(reach[:, 1:-1])  # those below the crab's own bin are placeholders
    if distribution == "normal":
        cdf = 0.5 * pt.erfc((increment[..., None] - inner) / (spread[..., None] * np.sqrt(2)))
    else:
        cdf = pt.gammainc(shape[..., None], inner / spread[..., None])
    cdf = cdf * upper[:, :-1]
    edge = pt.zeros_like(cdf[..., :1])
    # Rounding can leave a far tail just below zero.
    return pt.maximum(pt.diff(pt.concatenate([edge, cdf, edge + 1], axis=-1), axis=-1), 0)


def truncated(matrix: Tensor, bins: int, most_bins: int) -> Tensor:
    """Leave out molts that span more than `most_bins`, and rescale the rest to sum to 1."""
    kept = matrix * np.tri(bins, k=most_bins)
    return kept / kept.sum(-1, keepdims=True)


def _gamma_mass(
    shape: Tensor, scale: Tensor, edges: np.ndarray, wanted: np.ndarray, nodes: int
) -> Tensor:
    """Integrate gamma densities (period, size) between edges (size, edge) by Gauss-Legendre.

    Only the `wanted` cells (size, bin) are computed, as one long axis; the rest are 0.
    """
    points, weights = np.polynomial.legendre.leggauss(nodes)
    row, column = np.nonzero(wanted)
    half = np.diff(edges)[row, column] / 2
    x = edges[row, column] + half * (1 + points[:, None])  # (node, cell)
    constant = log_gamma(shape) + shape * pt.log(scale)
    by_size = pt.stack(pt.broadcast_arrays(shape, 1 / scale, constant))
    power, rate, constant = (by_size[:, :, None, row][i] for i in range(3))
    log_terms = power * np.log(x) - rate * x - constant + np.log(weights[:, None] * half / x)
    cell = np.zeros(wanted.shape, int)
    cell[row, column] = np.arange(len(row))
    return pt.exp(log_terms).sum(1)[:, cell] * wanted


def _gamma_series(shape: Tensor, x: Tensor, largest: float) -> Tensor:
    """Give the regularised lower incomplete gamma function by its power series, for small x."""
    k = np.arange(1.0, largest + 6 * np.sqrt(largest) + 10)
    # Term k is x**k / ((shape + 1) ... (shape + k)). The products double in length at each pass.
    terms, done = x / (shape + k[:, None, None]), 1
    while done < len(k):
        terms, done = pt.concatenate([terms[:done], terms[done:] * terms[:-done]]), 2 * done
    return pt.exp(shape * pt.log(x) - x - log_gamma(shape + 1)) * (1 + terms.sum(0))


def _relative_gamma_mass(breaks: np.ndarray, mean: Tensor, scale: Tensor) -> Tensor:
    """Give one gamma's mass in each bin, up to a factor.

    The quadrature covers only the part of a bin that has any mass, so it suits every spread.
    """
    if breaks[0] < np.diff(breaks).max():  # near zero, the density can be infinite
        return pt.diff(pt.gammainc(mean / scale, breaks / scale))
    points, weights = np.polynomial.legendre.leggauss(48)
    peak, reach = pt.clip(mean, breaks[0], breaks[-1]), 9 * pt.sqrt(breaks[-1] * scale) + 40 * scale
    edges = pt.clip(breaks, peak - reach, peak + reach)
    half = pt.diff(edges) / 2
    x = edges[:-1] + half * (1 + points[:, None])
    log_density = (mean / scale - 1) * pt.log(x / peak) - (x - peak) / scale
    return half * (weights[:, None] * pt.exp(log_density)).sum(0)


def recruit_shares(
    form: str, breaks: np.ndarray, bins: int, mean: Tensor, spread: Tensor
) -> Tensor:
    """Share recruits over the first `bins` bins by a gamma distribution with scale `spread`."""
    if form == "gamma":
        mass = _relative_gamma_mass(breaks[: bins + 1], mean, spread)
    else:
        # The Tanner crab form measures size from the first break, with shape mean / spread**2.
        distance = (breaks[:-1] + breaks[1:]) / 2
        distance = distance - distance[0] + (distance[1] - distance[0]) / 2
        density = pt.exp((mean / spread**2 - 1) * np.log(distance) - distance / spread)
        mass = pt.concatenate([density[: bins - 1], density[bins - 1 :].sum(keepdims=True)])
    return mass / mass.sum()
