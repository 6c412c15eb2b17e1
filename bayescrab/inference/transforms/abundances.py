"""Changes of variables for logs of numbers of crab.

Each takes positions towards parameters in JAX (`forward`, with its log Jacobian if that is not 0),
and arrays (..., parameter) the other way in NumPy (`backward`).
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from scipy.special import log_expit, logsumexp

from bayescrab.inference.transforms.bounds import FAR, softplus

NO_KNEE = 100.0  # a log number of crab that is never reached


class Knees:
    """Linear in the number above a knee, of about one posterior SD, and logarithmic below.

    The data are linear in numbers of crab, but the priors are normal in their logs.
    """

    def __init__(self, logs: list[int]) -> None:
        self.logs = np.array(logs, int)

    def fit(self, positions: np.ndarray) -> np.ndarray:
        top = (logs := positions[:, self.logs]).max(0, initial=-FAR)
        return np.minimum(top + np.log(np.exp(logs - top).std(0) + 1e-3), NO_KNEE)

    def forward(self, position: Any, knee: Any) -> tuple[Any, Any]:
        gained = jnp.maximum(position[self.logs] - knee, -30.0)  # below, the map is the identity
        number = jnp.add(*softplus(gained, jnp))
        bend = jnp.log(number) - gained
        return position.at[self.logs].add(bend), -(number + bend).sum()

    def backward(self, position: np.ndarray, knee: np.ndarray) -> np.ndarray:
        gained, position = np.clip(position[..., self.logs] - knee, -30.0, 30.0), position.copy()
        position[..., self.logs] += np.exp(gained) + np.log(-np.expm1(-np.exp(gained))) - gained
        return position


class CommonScale:
    """Measures each group of logs from a linear function of the `setters`, such as M and q.

    Those multiply all of a group's numbers at once, which would curve every linear ridge.
    """

    def __init__(self, groups: list[np.ndarray], setters: np.ndarray, count: int) -> None:
        self.setters, self.members = setters, np.zeros((len(groups), count))
        for row, group in zip(self.members, groups, strict=True):
            row[group] = 1

    def totals(self, logs: np.ndarray) -> np.ndarray:
        """Give each group's log total (draw, group)."""
        totals = [logsumexp(logs[:, row > 0], 1) for row in self.members]
        return np.reshape(totals, (-1, len(logs))).T

    def unfitted(self) -> np.ndarray:
        return np.zeros((1 + len(self.setters), len(self.members)))

    def fit(self, x: np.ndarray, logs: np.ndarray) -> np.ndarray:
        """Regress the totals on the setters, from a Gaussian's mean and a small step along each z.

        Gives the intercepts and slopes (1 + setter, group).
        """
        totals, steps = self.totals(logs), (x[1:] - x[0])[:, self.setters]
        sd = np.linalg.norm(steps, axis=0) + 1e-300
        slopes = np.linalg.lstsq(steps / sd, totals[1:] - totals[0])[0] / sd[:, None]
        return np.vstack([-x[0, self.setters] @ slopes, slopes])

    def shift(self, x: Any, fitted: Any) -> Any:
        """Give what `forward` would add, and `backward` take away, at these parameters."""
        return (fitted[0] + x[..., self.setters] @ fitted[1:]) @ self.members


class SexPairs:
    """A year's log recruits and the logit of their male share, from the logs of each sex's."""

    def __init__(self, pairs: tuple[np.ndarray, np.ndarray] | None) -> None:
        self.total, self.ratio = pairs or np.zeros((2, 0), int)

    def forward(self, position: Any) -> Any:
        male, female = position[self.total], position[self.ratio]
        position = position.at[self.total].set(jnp.logaddexp(male, female))
        return position.at[self.ratio].set(male - female)

    def backward(self, position: np.ndarray) -> np.ndarray:
        both, logit, position = (
            position[..., self.total],
            position[..., self.ratio],
            position.copy(),
        )
        position[..., self.total] = both + log_expit(logit)
        position[..., self.ratio] = both + log_expit(-logit)
        return position
