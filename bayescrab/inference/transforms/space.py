"""The unbounded space in which chains move: every change of variables, one after another.

These models have narrow ridges, and a metric can follow them only where they are straight.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from bayescrab.inference.arrays import Array
from bayescrab.inference.compile.executables import row_by_row
from bayescrab.inference.compile.fingerprint import fingerprint
from bayescrab.inference.modes.optimise import Gaussian
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.transforms.abundances import NO_KNEE, CommonScale, Knees, SexPairs
from bayescrab.inference.transforms.knife_edge import KnifeEdges
from bayescrab.inference.transforms.noncentring import Noncentring, centred, fit_noncentring
from bayescrab.inference.transforms.ridges import Ridges
from bayescrab.inference.transforms.shear import CatchShear

_TAIL = 2.0  # the most softness, in conditional SDs
_UNSEEN = 0.4  # the SD of a group's log total beyond which the data are taken not to see it


class Transform(NamedTuple):
    """What is fitted to the draws. These are inputs, so changing them compiles nothing."""

    edges: Array
    knee: Array
    scaling: Array
    noncentring: tuple[Noncentring, ...]  # for each of `Hints.variances`
    exposed: Array
    softness: Array


class Space:
    """Maps positions to parameters."""

    def __init__(self, posterior: Posterior) -> None:
        hints, self._bounds, self._width = posterior.hints, posterior.bounds, posterior.width
        # A setter is read before the later changes of variables, so it must take no part in them.
        changed = [*hints.scaled_together, *(variance.deviations for variance in hints.variances)]
        changed += [np.append(mean, sums) for mean, sums in hints.ridges]
        setters = np.setdiff1d(hints.scale_setters, np.concatenate([[], *changed])).astype(int)
        self._edges = KnifeEdges(hints.logistics)
        # A logistic's width has a knee too, since the data fix l50 + k * width for some k.
        self._knees = Knees([*hints.abundances, *self._edges.width])
        self._scale = CommonScale(hints.scaled_together, setters, len(self._width))
        self._sexes, self._variances = SexPairs(hints.sex_pairs), hints.variances
        self._ridges = Ridges(hints.ridges, posterior.bounds)
        self._shear = CatchShear(posterior.graph, self._ridges)
        self._plain = ~np.isin(np.arange(len(self._width)), [*hints.abundances, *self._edges.l50])
        shear, self.exposed_shape = self._shear.identity, self._shear.shape
        self.identity = shear and fingerprint(shear, hints, posterior.bounds[:2])
        self._shifts = row_by_row(self._shear.shift, self.identity)

    def forward(self, position: Any, t: Transform) -> tuple[Any, Any]:
        """Give the parameters at a position, and the log Jacobian. Takes JAX arrays."""

        def bounded(position: Any) -> tuple[Any, Any]:
            """Some steps read other parameters, which by then lack only their bounds."""
            return self._ridges.bounds(position, t.softness, jnp).forward(position, jnp)

        widths = bounded(self._knees.forward(position, t.knee)[0])[0]
        position, of_edges = self._edges.forward(position, widths, t.edges)
        position, of_knees = self._knees.forward(position, t.knee)
        position += self._scale.shift(bounded(position)[0], t.scaling)
        position = self._sexes.forward(position)
        sds = bounded(position)[0]
        total = of_edges + of_knees
        for variance, own in zip(self._variances, t.noncentring, strict=True):
            at, level = variance.deviations, self._ridges.level(position, variance.deviations)
            deviations, of_own = own.forward(position[at] - level, variance.log_sd(sds, jnp), jnp)
            position, total = position.at[at].set(level + deviations), total + of_own
        position += self._shear.shift(bounded(position)[0], t.exposed)
        x, of_bounds = bounded(position)
        return self._ridges.forward(x), total + of_bounds.sum()

    def backward(self, x: np.ndarray, t: Transform) -> np.ndarray:
        """Give the positions of parameters (..., parameter), first moved inside their bounds."""
        position = self._ridges.backward(x)
        position = self._ridges.bounds(position, t.softness, np).backward(position)
        if t.exposed.size:
            position -= self._shifts(x, t.exposed)
        position = self._logs(position, x, t.noncentring) - self._scale.shift(x, t.scaling)
        return self._edges.backward(self._knees.backward(position, t.knee), x, t.edges)

    def _logs(
        self, sums: np.ndarray, x: np.ndarray, noncentring: tuple[Noncentring, ...]
    ) -> np.ndarray:
        """Go back as far as the logs of each sex's numbers."""
        for variance, own in zip(self._variances, noncentring, strict=True):
            at, level = variance.deviations, self._ridges.level(sums, variance.deviations)
            sums[..., at] = level + own.backward(sums[..., at] - level, variance.log_sd(x, np))
        return self._sexes.backward(sums)

    def fit(
        self,
        draws: np.ndarray,
        exposed: np.ndarray,
        normal: Gaussian | None = None,
        conditional: np.ndarray | None = None,
    ) -> Transform:
        """Suit the map to draws of the parameters (draw, parameter).

        Once chains have run, `normal` is their metric as an approximation of the parameters, and
        `conditional` holds the SD of each position given all the others.
        """
        noncentring = tuple(
            fit_noncentring(variance, *normal) if normal else centred(variance)
            for variance in self._variances
        )

        def logs(x: np.ndarray) -> np.ndarray:
            return self._logs(self._ridges.backward(x), x, noncentring)

        scaling = self._scale.unfitted()
        if normal and scaling.size:
            nearby = normal.mean + 1e-4 * np.vstack([0 * normal.mean, normal.steps])
            scaling = self._scale.fit(nearby, logs(nearby))
        scaled = logs(draws) - self._scale.shift(draws, scaling)
        knee, softness = self._knees.fit(scaled), draws.std(0)
        if conditional is not None:
            # Beyond a bound a position moves alone, in steps of this size; a longer tail traps it.
            softness[self._plain] = np.minimum(softness, _TAIL * conditional)[self._plain]
            # So does the linear upper tail of a group whose total the data do not see.
            unseen = self._scale.members[self._scale.totals(scaled).std(0) > _UNSEEN].any(0)
            knee[unseen[self._knees.logs]] = NO_KNEE
        softness = np.clip(softness, 1e-9 * self._width, self._width / 3)
        edges = np.zeros((3, len(self._edges.l50)))
        plain = Transform(edges, knee, scaling, noncentring, exposed, softness)
        edges = self._edges.fit(draws, self._bounds, lambda x: self.backward(x, plain))
        return plain._replace(edges=edges)
