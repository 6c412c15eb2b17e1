"""The unbounded space in which we optimise and sample. No choice here changes the posterior.

These models have narrow ridges, and a metric can follow them only where they are straight.

- A logit would bend a parameter's whole range. Our map is the identity except within about
  `softness` of a bound, which is at most the parameter's posterior SD.
- Where the data see a mean plus its deviations, a position holds the sums.
- The data are linear in numbers of crab, but the priors are normal in their logs. A position is
  therefore linear in the number above a `knee`, about one posterior SD, and logarithmic below.
- M and selectivity multiply a whole group of such numbers, so that common scale is taken out first.
- A group whose total the data do not see stays logarithmic, or its upper tail would trap a chain.
- A year's recruits and their sex ratio become the recruits of each sex.
- The l50 of a logistic much narrower than a bin is measured in widths from the sizes beside it.
- A logistic's width has a knee too, since the data fix ``l50 + k * width`` for some k.
- F is measured from the F that would keep the catches the same at the current selectivity.
- Deviations whose SD is estimated are standardised, as far as the data leave them to that SD.
- Whatever still mixes slowly is straightened by a map learnt from the draws.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import log_expit, logsumexp

from bayescrab.graph.base import Graph
from bayescrab.inference.arrays import Array
from bayescrab.inference.compile import RowByRow, to_jax
from bayescrab.inference.fingerprint import fingerprint
from bayescrab.inference.hints import Hints
from bayescrab.inference.knife_edge import KnifeEdges
from bayescrab.inference.noncentring import Noncentring, centred, fit_noncentring
from bayescrab.inference.straightening import Straightening, unchanged

_FAR = 1e12  # stands in for an infinite bound
_TAIL = 2.0  # the most softness, in conditional SDs
_HASTE = 0.5  # the precision of the tail beyond a bound, in units of the softness
_NARROW = 0.35  # of a bin: a logistic this wide goes from 0.05 to 0.95 in two bins
_UNSEEN = 0.4  # the SD of a group's log total beyond which the data are taken not to see it
_NO_KNEE = 100.0  # a log number of crab that is never reached


class Transform(NamedTuple):
    """The adjustable part of the map. These are inputs, so changing them compiles nothing."""

    softness: Array  # (parameter,)
    knee: Array  # (abundance + logistic,)
    exposed: Array  # `Shear.exposed` at a typical point; zeros turn the shear off
    knife_edges: KnifeEdges
    noncentring: tuple[Noncentring, ...]  # for each of `Hints.variances`
    scaling: Array  # (1 + setter, group): each common scale's intercept and slopes
    straightening: Straightening


class Space:
    """Maps positions to parameters."""

    def __init__(self, graph: Graph, hints: Hints) -> None:
        parameters = graph.parameters
        self.lower, self.upper = np.clip([parameters.lower, parameters.upper], -_FAR, _FAR)
        bounded = np.isfinite(parameters.upper - parameters.lower)
        self.width = np.where(
            bounded, self.upper - self.lower, 10 * (np.abs(parameters.start) + 0.1)
        )
        self._ridges, self._sexes = hints.ridges, hints.sex_pairs
        self._abundances = np.array(hints.abundances, int)
        # A setter is read before the later changes of variables, so it must take no part in them.
        changed = [*hints.scaled_together, *(variance.deviations for variance in hints.variances)]
        changed += [np.append(mean, sums) for mean, sums in hints.ridges]
        self._setters = np.setdiff1d(hints.scale_setters, np.concatenate([[], *changed])).astype(
            int
        )
        self._together = np.zeros((len(hints.scaled_together), len(self.width)))
        for row, group in zip(self._together, hints.scaled_together, strict=True):
            row[group] = 1
        self._logistics, self._variances = hints.logistics, hints.variances
        self._l50, self._width = (np.array([x[i] for x in hints.logistics], int) for i in (0, 1))
        self._kneed = np.concatenate([self._abundances, self._width])
        self._logged = [parameters.estimated[i].log_scale for i in self._l50]
        self._exposed_shape: tuple[int, ...] = (0, 0, 0)
        if shear := hints.shear:
            self._selected = to_jax([parameters], [shear.selected])
            self._exposed_shape = shear.selected.type.shape
            self._responses = _blocks(self._summed(shear.response.T).T)
        selected = self._selected.identity if shear else "no shear"
        settled = {key: x for key, x in vars(self).items() if key != "_selected"}
        self.identity = selected and fingerprint(selected, settled)
        self._shifts = RowByRow(self._shift_alone, self.identity)

    def transform(
        self,
        parameters: np.ndarray | None = None,
        exposed: np.ndarray | None = None,
        conditional: np.ndarray | None = None,
        normal: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> Transform:
        """Suit the map to draws of the parameters (draw, parameter), or else to any start.

        `conditional` holds the SD of each position given all the others. `normal` is a normal
        approximation of the parameters, as its mean and a root (z, parameter) of its covariance.
        """
        no_edges = KnifeEdges(*np.zeros((3, len(self._l50))))
        noncentring = tuple(
            fit_noncentring(variance, *normal) if normal else centred(variance)
            for variance in self._variances
        )
        scaling = np.zeros((1 + len(self._setters), len(self._together)))
        if normal and scaling.size:
            scaling = self._fit_scaling(*normal, noncentring)
        if exposed is None:
            exposed = np.zeros(self._exposed_shape)
        if parameters is None:
            return Transform(
                self.width / 20,
                np.full(len(self._kneed), _NO_KNEE),
                np.zeros(self._exposed_shape),
                no_edges,
                noncentring,
                scaling,
                unchanged(len(self.width)),
            )
        softness = parameters.std(0)
        if conditional is not None:
            # Beyond a bound a position moves alone, in steps of this size; a longer tail traps it.
            plain = ~np.isin(np.arange(len(softness)), [*self._abundances, *self._l50])
            softness[plain] = np.minimum(softness, _TAIL * conditional)[plain]
        softness = np.clip(softness, 1e-9 * self.width, self.width / 3)
        logs = self._logs(parameters, noncentring) - self._common_scale(parameters, scaling)
        unseen = self._together[self._totals(logs).std(0) > _UNSEEN].any(0)[self._kneed]
        logs = logs[:, self._kneed]
        top = logs.max(0, initial=-_FAR)
        knee = np.minimum(top + np.log(np.exp(logs - top).std(0) + 1e-3), _NO_KNEE)
        if conditional is not None:  # a normal approximation would exaggerate a total's spread
            knee[unseen] = _NO_KNEE
        plain_map = Transform(
            softness, knee, exposed, no_edges, noncentring, scaling, unchanged(len(softness))
        )
        return self._with_knife_edges(plain_map, parameters)

    def _logs(self, x: np.ndarray, noncentring: tuple[Noncentring, ...]) -> np.ndarray:
        return self._by_sex(self._standardised(self._summed(x), x, noncentring))

    def _totals(self, logs: np.ndarray) -> np.ndarray:
        """Give the log total (draw, group) of each group that is scaled together."""
        totals = [logsumexp(logs[:, row > 0], 1) for row in self._together]
        return np.reshape(totals, (-1, len(logs))).T

    def _fit_scaling(
        self, mean: np.ndarray, steps: np.ndarray, noncentring: tuple[Noncentring, ...]
    ) -> np.ndarray:
        """Regress each group's log total on the setters, in a normal approximation."""
        logs = self._logs(mean + 1e-4 * np.vstack([0 * mean, steps]), noncentring)
        totals = self._totals(logs)
        sd = np.linalg.norm(setters := steps[:, self._setters], axis=0) + 1e-300
        slopes = np.linalg.lstsq(setters / sd, (totals[1:] - totals[0]) / 1e-4)[0] / sd[:, None]
        return np.vstack([-mean[self._setters] @ slopes, slopes])

    def _common_scale(self, x: Any, scaling: Any) -> Any:
        return (scaling[0] + x[..., self._setters] @ scaling[1:]) @ self._together

    def _with_knife_edges(self, transform: Transform, parameters: np.ndarray) -> Transform:
        edges = np.zeros((len(self._l50), 3))
        typical, sd = np.median(parameters, 0), parameters.std(0)
        for number, (l50, width, sizes) in enumerate(self._logistics):
            scaled = np.log if self._logged[number] else np.array
            nearest = sizes[np.abs(scaled(sizes) - typical[l50]).argmin()]
            ends, apart = scaled([nearest, nearest + 0.1]), np.diff(sizes).min(initial=np.inf)
            steep = np.exp(typical[width]) < _NARROW * apart
            located = sd[l50] * 0.1 / (ends[1] - ends[0]) < _NARROW * apart
            if steep and located and self.lower[l50] < ends[0] and ends[1] < self.upper[l50]:
                others = scaled(sizes[sizes != nearest])
                others = others[(self.lower[l50] < others) & (others < self.upper[l50])]
                distances = np.abs(others - parameters[:, l50].mean())
                beside = others[distances.argmin()] if others.size else ends[0]
                own = np.arange(len(typical)) == l50
                at, above, far = self.unconstrain(
                    np.array([np.where(own, x, typical) for x in (*ends, beside)]), transform
                )[:, l50]
                edges[number] = at, far - at, (above - at) / 0.1
        return transform._replace(knife_edges=KnifeEdges(*edges.T))

    def inside(self, x: np.ndarray) -> np.ndarray:
        """Move any parameters that are on or beyond a bound a little way inside it."""
        margin, outside = 1e-4 * self.width, (x <= self.lower) | (x >= self.upper)
        return np.where(outside, np.clip(x, self.lower + margin, self.upper - margin), x)

    def constrain(self, position: Any, transform: Transform) -> tuple[Any, Any]:
        """Give the parameters at a position, and the log Jacobian. Takes JAX arrays."""
        position, from_stretches = transform.straightening.curved(position)
        position, log_jacobian = self._from_knife_edges(position, transform)
        position, knee_jacobian = self._from_knees(position, transform.knee)
        setters = self._within_bounds(position, transform.softness)[0]
        position += self._common_scale(setters, transform.scaling)
        if self._sexes:
            total, ratio = self._sexes
            male, female = position[total], position[ratio]
            position = (
                position.at[total].set(jnp.logaddexp(male, female)).at[ratio].set(male - female)
            )
        position, from_variances = self._unstandardised(position, transform)
        # Selectivity does not depend on F's position, so the shift adds nothing to the Jacobian.
        shift = self._shift(self._within_bounds(position, transform.softness)[0], transform.exposed)
        x, from_bounds = self._within_bounds(position + shift, transform.softness)
        for mean, sums in self._ridges:
            x = x.at[sums].add(-x[mean])
        return x, from_stretches + log_jacobian + knee_jacobian + from_variances + from_bounds

    def _unstandardised(self, position: Any, transform: Transform) -> tuple[Any, Any]:
        log_jacobian, x = 0.0, self._within_bounds(position, transform.softness)[0]
        for variance, noncentring in zip(self._variances, transform.noncentring, strict=True):
            log_sd = variance.log_sd(x, jnp)
            at, level = variance.deviations, self._level(position, variance.deviations)
            deviations, own = noncentring.deviations(position[at] - level, log_sd, jnp)
            position, log_jacobian = position.at[at].set(level + deviations), log_jacobian + own
        return position, log_jacobian

    def _standardised(
        self, position: np.ndarray, x: np.ndarray, noncentring: tuple[Noncentring, ...]
    ) -> np.ndarray:
        for variance, own in zip(self._variances, noncentring, strict=True):
            at, level = variance.deviations, self._level(position, variance.deviations)
            log_sd = variance.log_sd(x, np)
            position[..., at] = level + own.standardised(position[..., at] - level, log_sd)
        return position

    def _level(self, position: Any, deviations: np.ndarray) -> Any:
        """Give the position of the mean to which these deviations have been added, or 0."""
        means = (mean for mean, sums in self._ridges if sums[0] == deviations[0])
        return next((position[..., mean, None] for mean in means), 0.0)

    def _from_knees(self, position: Any, knee: Any) -> tuple[Any, Any]:
        gained = jnp.maximum(position[self._kneed] - knee, -30.0)  # below, the map is the identity
        number = jnp.add(*_softplus(gained))
        bend = jnp.log(number) - gained
        return position.at[self._kneed].add(bend), -(number + bend).sum()

    def _from_knife_edges(self, position: Any, transform: Transform) -> tuple[Any, Any]:
        if not self._logistics:
            return position, 0.0
        logs = self._from_knees(position, transform.knee)[0]
        width = jnp.exp(self._within_bounds(logs, transform.softness)[0][self._width])
        l50, log_jacobian = transform.knife_edges.located(position[self._l50], width)
        return position.at[self._l50].set(l50), log_jacobian

    def _shift(self, x: Any, exposed: Any) -> Any:
        if not exposed.size:
            return jnp.zeros_like(x)
        catch = (self._selected(x)[0] * exposed).sum((1, 2))
        shift, log_catch = jnp.zeros_like(x), jnp.log(jnp.where(exposed.any((1, 2)), catch, 1.0))
        for moved, rows, response in self._responses:
            shift = shift.at[moved].add(response @ log_catch[rows], unique_indices=True)
        return shift

    def _shift_alone(self, x: Any, exposed: Any) -> tuple[Any, tuple[()]]:
        return self._shift(x, exposed), ()

    def _within_bounds(self, position: Any, softness: Any) -> tuple[Any, Any]:
        lower, upper = self._bounds(position, jnp)
        below, above = (lower - position) / softness, (position - upper) / softness
        # Beyond a bound the map hastens, so that the tail is normal: a longer one traps a chain.
        beyond = jnp.maximum(below, 0) + jnp.maximum(above, 0)
        extra = _HASTE * beyond**2 / 2 * jnp.where(below > 0, 1, -1)
        below, above = below + extra, above - extra
        (under, lift), (over, drop) = _softplus(below), _softplus(above)
        # Measured from the nearer bound once outside it, so that rounding cannot cross the bound.
        nearest = jnp.where(below > 0, lower, jnp.where(above > 0, upper, position))
        both = jnp.log(-jnp.expm1((lower - upper) / softness) * (1 + _HASTE * beyond))
        return nearest + softness * (lift - drop), (both - under - lift - over - drop).sum()

    def unconstrain(self, x: np.ndarray, transform: Transform) -> np.ndarray:
        """Give the positions of parameters (..., parameter), first moved inside their bounds."""
        shift = self._shifts(x, transform.exposed)[0] if transform.exposed.any() else 0.0
        x = self._summed(x)
        lower, upper = self._bounds(x, np)
        gaps = (np.maximum(gap / transform.softness, 1e-10) for gap in (x - lower, upper - x))
        from_lower, from_upper = (np.log(-np.expm1(-gap)) for gap in gaps)
        position = x + transform.softness * (from_lower - from_upper)
        beyond = (position - (within := np.clip(position, lower, upper))) / transform.softness
        beyond = 2 * beyond / (1 + np.sqrt(1 + 2 * _HASTE * np.abs(beyond)))
        position = within + transform.softness * beyond - shift
        position = self._by_sex(self._standardised(position, x, transform.noncentring))
        position -= self._common_scale(x, transform.scaling)
        gained = np.clip(position[..., self._kneed] - transform.knee, -30.0, 30.0)
        position[..., self._kneed] += np.exp(gained) + np.log(-np.expm1(-np.exp(gained))) - gained
        widths = np.exp(x[..., self._width])
        position[..., self._l50] = transform.knife_edges.measured(position[..., self._l50], widths)
        return transform.straightening.straightened(position)

    def _summed(self, x: np.ndarray) -> np.ndarray:
        x = np.array(x)
        for mean, sums in self._ridges:
            x[..., sums] += x[..., mean, None]
        return x

    def _by_sex(self, x: np.ndarray) -> np.ndarray:
        if self._sexes:
            total, ratio = self._sexes
            both, logit = x[..., total], x[..., ratio]
            x[..., total], x[..., ratio] = both + log_expit(logit), both + log_expit(-logit)
        return x

    def _bounds(self, position: Any, xp: Any) -> tuple[Any, Any]:
        """Given the sums, a ridge's mean is bounded by its deviations' bounds and its own."""
        lower, upper = self.lower, self.upper
        for mean, sums in self._ridges:
            own = np.arange(len(self.lower)) == mean
            least = (position[..., sums] - self.upper[sums]).max(-1, keepdims=True)
            most = (position[..., sums] - self.lower[sums]).min(-1, keepdims=True)
            lower = xp.where(own, xp.maximum(lower, least), lower)
            upper = xp.where(own, xp.minimum(upper, most), upper)
        for _, sums in self._ridges:
            own = np.isin(np.arange(len(self.lower)), sums)
            lower, upper = xp.where(own, -_FAR, lower), xp.where(own, _FAR, upper)
        return lower, upper


def _softplus(x: Any) -> tuple[Any, Any]:
    """Give log(1 + exp(x)) as two terms: x or 0, whichever is greater, and the rest."""
    return jnp.where(x > 0, x, 0), jnp.log1p(jnp.exp(jnp.where(x > 0, -x, x)))


def _blocks(matrix: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Split a mostly zero matrix into its independent blocks: their rows, columns and values."""
    links = csr_array(matrix != 0)
    count, labels = connected_components(block_array([[None, links], [links.T, None]]))
    blocks = []
    for label in range(count):
        rows, columns = map(np.flatnonzero, np.split(labels == label, [len(matrix)]))
        if rows.size and columns.size:
            blocks.append((rows, columns, matrix[np.ix_(rows, columns)]))
    return blocks
