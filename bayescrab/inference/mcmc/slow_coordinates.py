"""Which coordinates mix slowly, and the regression of the others on them."""

import numpy as np

_SPENT = 1e-2  # added to each variance, so that what an earlier one has explained is not chosen


def autocorrelation_times(draws: np.ndarray, sds: np.ndarray, length: int) -> np.ndarray:
    """Judge draws (chain, draw, position) by how blocks of this `length` differ.

    The result is at most `length`. `sds` are those from before any regression was taken out.
    """
    blocks = draws[:, draws.shape[1] % length :].reshape(-1, length, len(sds))
    return length * blocks.mean(1).var(0) / (draws.var((0, 1)) + _SPENT * sds**2 + 1e-300)


def given(covariance: np.ndarray, slow: np.ndarray | list[int]) -> np.ndarray:
    """Give the covariance that is left once the slow coordinates are known.

    Given those, the other gradients average zero. So a Newton step with this matrix leaves the
    draws' mean curve as it is, and removes most of their scatter about it.
    """
    rows = covariance[slow]
    return covariance - rows.T @ np.linalg.solve(rows[:, slow], rows)


def regression(basis: np.ndarray, values: np.ndarray, straight: int, stiff: float) -> np.ndarray:
    """Regress values (draw, position) on a basis (draw, term), whose first terms are `straight`.

    `stiff` is the number of draws that say that the curve does not bend.
    """
    basis = basis - basis.mean(0)
    ridge = np.diag(np.where(np.arange(basis.shape[1]) < straight, 1e-12, stiff))
    return np.linalg.solve(basis.T @ basis + ridge, basis.T @ (values - values.mean(0)))
