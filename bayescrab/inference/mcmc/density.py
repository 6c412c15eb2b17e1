"""The posterior as chains see it: a density of positions in a `Space`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from bayescrab.inference.arrays import Array
from bayescrab.inference.compile.backend import on_device
from bayescrab.inference.compile.executables import jit, row_by_row
from bayescrab.inference.compile.fingerprint import fingerprint
from bayescrab.inference.mcmc.kernel import BLOCK, nuts_steps
from bayescrab.inference.modes.optimise import Gaussian
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.transforms.space import Space, Transform

_STAND_IN_SD = 1e-3  # as a share of a held parameter's range
_SMALL = 1e-4  # a step for derivatives, in SDs

Whitened = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # log densities and gradients


@dataclass(frozen=True)
class Approximation:
    """A Gaussian in a `Space`: position = centre + scale @ z, with z standard normal."""

    transform: Transform
    centre: Array
    scale: Array


class Density:
    """A held parameter stays among the positions, as a normal that nothing else sees."""

    def __init__(self, posterior: Posterior) -> None:
        self._centre, self._sd = posterior.inside(posterior.start), _STAND_IN_SD * posterior.width
        self.posterior = posterior.conditioned(
            centre=self._centre, precision=posterior.held / self._sd**2
        )
        self.space = space = Space(posterior)
        self._forward = row_by_row(self._with_jacobian, space.identity)
        self._chain_rule = row_by_row(self._pulled_back, space.identity)
        identity = posterior.identity and space.identity
        identity = identity and fingerprint(posterior.identity, space.identity)
        self.nuts_steps = jit(nuts_steps(self._log_density, space), identity)

    def _log_density(self, position: Any, transform: Transform, arguments: Any) -> Any:
        x, log_jacobian = self.space.forward(position, transform)
        return self.posterior.log_density(x, arguments)[0] + log_jacobian

    def _with_jacobian(self, position: Any, transform: Transform) -> Any:
        return jnp.append(*self.space.forward(position, transform))

    def _pulled_back(self, row: Any, transform: Transform) -> Any:
        position, gradient = jnp.split(row, 2)
        weights = jnp.append(gradient, 1.0)
        return jax.grad(lambda p: self._with_jacobian(p, transform) @ weights)(position)

    def __call__(self, position: np.ndarray, transform: Transform) -> tuple[Any, np.ndarray]:
        """Give the log density and its gradient at positions (..., parameter)."""
        values, gradients = self.values(position, transform)
        return values, self.gradients(position, gradients, transform)

    def values(self, position: np.ndarray, transform: Transform) -> tuple[Any, np.ndarray]:
        """Give the log density, and the gradient by the parameters, for `gradients` to finish."""
        table = self._forward(position, transform)
        values, gradients = self.posterior(table[..., :-1])
        return values + table[..., -1], gradients

    def gradients(self, position: np.ndarray, by_x: np.ndarray, transform: Transform) -> np.ndarray:
        return self._chain_rule(np.concatenate([position, by_x], -1), transform)

    def parameters(self, position: np.ndarray, transform: Transform) -> np.ndarray:
        return self._forward(position, transform)[..., :-1]

    def with_stand_ins(self, known: Gaussian) -> Gaussian:
        """Give a mode's Gaussian a spread in each held parameter."""
        held = self.posterior.held
        steps = np.vstack([known.steps * ~held, np.diag(self._sd)[held]])
        mean = np.where(held, self._centre, self.posterior.inside(known.mean))
        return Gaussian(mean, np.linalg.qr(steps, mode="r"))

    def approximation(self, known: Gaussian) -> Approximation:
        """Suit the changes of variables to a Gaussian, and carry it through them."""
        mean, steps = known = self.with_stand_ins(known)
        draws = mean + np.random.default_rng(0).standard_normal((200, len(steps))) @ steps
        return self.carried(known, self.space.fit(draws, self.posterior.exposed(mean)))

    def carried(self, known: Gaussian, transform: Transform) -> Approximation:
        nearby = known.mean + _SMALL * np.vstack([0 * known.mean, known.steps])
        centre, *moved = self.space.backward(nearby, transform)
        return Approximation(transform, centre, (moved - centre).T / _SMALL)

    def gaussian(self, at: Approximation) -> Gaussian:
        """Undo `carried`."""
        nearby = at.centre + _SMALL * np.vstack([0 * at.centre, at.scale.T])
        mean, *moved = self.parameters(nearby, at.transform)
        return Gaussian(mean, (moved - mean) / _SMALL)

    def standardised(self, x: np.ndarray, at: Approximation) -> np.ndarray:
        """Give the z of parameters (..., parameter)."""
        return (self.space.backward(x, at.transform) - at.centre) @ np.linalg.inv(at.scale).T

    def whitened(self, at: Approximation) -> Whitened:
        """Give the density of z."""
        transform = on_device(at.transform)  # or each call would copy it

        def evaluate(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            values, gradients = self(at.centre + z @ at.scale.T, transform)
            return values, gradients @ at.scale

        return evaluate

    def compile_nuts(self) -> None:
        """Compile the kernel now, which takes the longest, rather than on first use."""
        x, one = self._centre, np.float64(1)
        transform = self.space.fit(
            x + np.outer([-1, 1], self._sd), np.ones(self.space.exposed_shape)
        )
        no_steps = (np.int64(0), np.zeros((BLOCK, 2), np.uint32), np.zeros(BLOCK), one)
        metric = [x, *[np.eye(len(x))] * 2]
        self.nuts_steps((x, one, x), one, *no_steps, transform, *metric, self.posterior.arguments)
