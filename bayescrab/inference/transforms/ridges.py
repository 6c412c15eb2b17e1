"""Where the data see a mean plus its deviations, a position holds the sums."""

from typing import Any

import numpy as np

from bayescrab.inference.transforms.bounds import FAR, Bounds

_HASTE = 0.5


class Ridges:
    def __init__(self, ridges: list[tuple[int, np.ndarray]], bounds: Bounds) -> None:
        self.ridges, self.lower, self.upper = ridges, bounds.lower, bounds.upper

    def forward(self, x: Any) -> Any:
        for mean, sums in self.ridges:
            x = x.at[sums].add(-x[mean])
        return x

    def backward(self, x: np.ndarray) -> np.ndarray:
        x = np.array(x)
        for mean, sums in self.ridges:
            x[..., sums] += x[..., mean, None]
        return x

    def level(self, position: Any, deviations: np.ndarray) -> Any:
        """Give the position of the mean to which these deviations have been added, or 0."""
        means = (mean for mean, sums in self.ridges if sums[0] == deviations[0])
        return next((position[..., mean, None] for mean in means), 0.0)

    def bounds(self, position: Any, softness: Any, xp: Any) -> Bounds:
        """Sums are free. Given them, a mean is bounded by its deviations' bounds and its own."""
        lower, upper, places = self.lower, self.upper, np.arange(len(self.lower))
        for mean, sums in self.ridges:
            least = (position[..., sums] - self.upper[sums]).max(-1, keepdims=True)
            most = (position[..., sums] - self.lower[sums]).min(-1, keepdims=True)
            lower = xp.where(places == mean, xp.maximum(lower, least), lower)
            upper = xp.where(places == mean, xp.minimum(upper, most), upper)
        free = np.isin(places, [i for _, sums in self.ridges for i in sums])
        return Bounds(xp.where(free, -FAR, lower), xp.where(free, FAR, upper), softness, _HASTE)
