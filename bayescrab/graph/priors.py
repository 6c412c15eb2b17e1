"""Parameters' priors, as log densities and as PyMC distributions."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.spec.parameter import PRIOR_ARGUMENTS
from bayescrab.spec.prior_draws import draw_own_prior
from bayescrab.spec.scalars import Scalar


class Process(NamedTuple):
    """The distribution of a vector of deviations, given other parameters."""

    name: str  # of the distribution, as a diagram shows it
    arguments: tuple[Tensor, ...]  # scalars or vectors
    log_density: Callable[..., Tensor]  # of (deviations, *arguments)
    draw: Callable[..., np.ndarray]  # from (rng, *arguments), with the arguments as NumPy values


def log_prior(scalars: Sequence[Scalar], value: Tensor) -> Tensor:
    """Give each parameter's log prior density, on the scale on which it is estimated.

    Cutting a density off at the bounds adds no constant.
    """
    flat = [
        -np.log(np.ptp(s.owner.bounds)) if s.prior.dist == "Uniform" and s.owner.bounds else 0.0
        for s in scalars
    ]
    result = pt.constant(np.array(flat))
    for dist in ("Normal", "LogNormal", "Beta", "Gamma"):
        chosen = np.flatnonzero([s.prior.dist == dist for s in scalars])
        if not chosen.size:
            continue
        members = [scalars[i] for i in chosen.tolist()]
        first, second = (
            np.array([getattr(s.prior, key) for s in members]) for key in PRIOR_ARGUMENTS[dist]
        )
        x = exp_where(np.array([s.log_scale for s in members]), value[chosen])
        if dist == "Beta":
            lower, upper = np.array([s.owner.bounds for s in members]).T
            x = (x - lower) / (upper - lower)
        first = np.log(first) if dist == "LogNormal" else first
        density = pm.logp(getattr(pm, dist).dist(first, second), x)
        result = result[chosen].inc(density + value[chosen] * [s.jacobian for s in members])
    return result


def exp_where(logged: np.ndarray, x: Tensor) -> Tensor:
    """Carry numbers from the scale on which they are estimated to their natural scale."""
    if logged.all() or not logged.any():
        return pt.exp(x) if logged.any() else x
    return pt.where(logged, pt.exp(x * logged), x)


def log_where(logged: np.ndarray, x: Tensor) -> Tensor:
    """Undo `exp_where`."""
    if logged.all() or not logged.any():
        return pt.log(x) if logged.any() else x
    return pt.where(logged, pt.log(pt.where(logged, x, 1.0)), x)


def random_variable(
    name: str, scalars: Sequence[Scalar], process: Process | None, dims: tuple[str, ...]
) -> Tensor:
    """Add one key of the model file to the model in context, on its natural scale.

    PyMC's own distributions would not do, since each element has its own prior, bounds and scale.
    """
    logged = np.array([s.log_scale for s in scalars])
    shape = (len(scalars),) if dims else ()

    def natural(x: np.ndarray) -> np.ndarray:
        return np.where(logged, np.exp(np.where(logged, x, 0)), x).reshape(x.shape[:-1] + shape)

    start, lower, upper = np.array([(s.value, s.lower, s.upper) for s in scalars]).T
    margin = 1e-6 * np.minimum(upper - lower, 1)
    inside = natural(np.clip(start, lower + margin, upper - margin))
    least, most = natural(lower), natural(upper)

    def logp(value: Tensor, _: Tensor, *arguments: Tensor) -> Tensor:
        x = log_where(logged, pt.atleast_1d(value))
        total = log_prior(scalars, x).sum()
        if logged.any():
            total -= (x * logged).sum()
        if process:
            total += process.log_density(x, *arguments)
        return pt.where(pt.all((least <= value) & (value <= most)), total, -np.inf)

    def random(_: Any, *arguments: Any, rng: np.random.Generator, size: Any = None) -> np.ndarray:
        if process:
            return natural(np.clip(process.draw(rng, *arguments), lower, upper))
        return natural(np.stack([draw_own_prior(s, rng, size) for s in scalars], -1))

    arguments = process.arguments if process else ()
    own = "(n)" if dims else "()"
    cores = [f"(m{i})" if x.ndim else "()" for i, x in enumerate(arguments)]
    return pm.CustomDist(
        name,
        inside,  # an argument, so that PyMC knows the shape
        *arguments,
        logp=logp,
        random=random,
        support_point=lambda _rv, _size, start, *_: start,
        signature=f"{','.join([own, *cores])}->{own}",
        class_name=process.name if process else _family(scalars),
        dims=dims or None,
        default_transform=_interval(least, most),
    )


def _family(scalars: Sequence[Scalar]) -> str:
    names = {s.prior.dist: s for s in scalars}
    flat = "LogUniform" if scalars[0].log_scale else "Uniform"
    return "_or_".join(flat if name in ("Uniform", "Flat") else name for name in names)


class _VectorInterval(Interval):
    """For a variable whose log density is one number, as its log Jacobian must then be."""

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return super().log_jac_det(value, *inputs).sum(-1)


def _interval(lower: np.ndarray, upper: np.ndarray) -> Any:
    bounds = [None if np.isinf(x).all() else x for x in (lower, upper)]
    if all(x is None for x in bounds):
        return None
    return (_VectorInterval if lower.ndim else Interval)(bounds_fn=lambda *_: bounds)
