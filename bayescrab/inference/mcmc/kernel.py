"""Transitions of BlackJAX's NUTS, in whitened coordinates, with steps that shorten locally.

Where a stock is fished hard or a year class is weak, the posterior is far steeper than
elsewhere, and a fixed step would diverge there or crawl everywhere. A step whose energy error is
large is therefore retaken as 2, 4, 8... shorter ones, as in WALNUTS (Bou-Rabee, Carpenter, Kleppe
and Liu, 2025). The chain stays exact because a step counts only if the reverse step would have
made the same choice; if not, the trajectory ends there. A divergence is a step that even the
shortest substeps cannot take, or a trajectory whose energy error passes 1,000.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp

from bayescrab.inference.transforms.space import Space

MAX_TREE_DEPTH = 10
STATISTICS = ("lp", "energy", "diverging", "acceptance_rate", "n_steps", "tree_depth", "step_size")
BLOCK = 20  # iterations per call: threads that return to Python more often wait on each other
_MOST_ERROR = 2.0  # in the energy, over one step
_MOST_HALVINGS = 11


def nuts_steps(log_density: Callable[..., Any], space: Space) -> Any:
    """Make a JAX function that takes up to `BLOCK` iterations.

    It takes a point: a position, its log density and its gradient. It gives the last point and step
    size, and each iteration's parameters and `STATISTICS`. After each one the log step size moves
    by its `gain` times the acceptance above `target`.
    """

    def steps(
        point: Any, step_size: Any, count: Any, keys: Any, gain: Any, target: Any, *inputs: Any
    ) -> Any:
        transform, centre, scale, whiten, data = inputs

        def iterate(i: Any, carry: Any) -> Any:
            state, step_size, parameters, statistics = carry
            state, x, row = step(keys[i], state, step_size, transform, centre, scale, data)
            step_size *= jnp.exp(gain[i] * (row[STATISTICS.index("acceptance_rate")] - target))
            return state, step_size, parameters.at[i].set(x), statistics.at[i].set(row)

        position, value, gradient = point
        state = whiten @ (position - centre), value, gradient @ scale
        empty = (jnp.zeros((BLOCK, columns)) for columns in (len(centre), len(STATISTICS)))
        state, *rest = jax.lax.fori_loop(0, count, iterate, (state, step_size, *empty))
        return (centre + scale @ state[0], state[1], state[2] @ whiten), *rest

    def step(
        key: Any, state: Any, step_size: Any, transform: Any, centre: Any, scale: Any, data: Any
    ) -> Any:
        # Imported late, because that starts JAX, which then ignores some of our settings.
        from blackjax.mcmc import hmc, nuts

        def whitened(z: Any) -> Any:
            return log_density(centre + scale @ z, transform, data)

        gradients, irreversible = jax.new_ref(jnp.array(0)), jax.new_ref(jnp.array(False))
        kernel = nuts.build_kernel(
            partial(_shortening, gradients=gradients, irreversible=irreversible)
        )
        key, metric = jax.random.wrap_key_data(key), jnp.ones(len(centre))
        new, info = kernel(key, hmc.HMCState(*state), whitened, step_size, metric, MAX_TREE_DEPTH)
        statistics = (
            new.logdensity, info.energy, info.is_divergent & ~irreversible[...],
            info.acceptance_rate, gradients[...], info.num_trajectory_expansions, step_size,
        )  # fmt: skip
        parameters, _ = space.forward(centre + scale @ new.position, transform)
        return tuple(new), parameters, jnp.array(statistics)

    return steps


def _shortening(log_density: Any, kinetic_energy: Any, gradients: Any, irreversible: Any) -> Any:
    """Make the integrator. It counts `gradients`, and says if a step was `irreversible`."""
    from blackjax.mcmc import integrators

    leapfrog = integrators.velocity_verlet(log_density, kinetic_energy)

    def choose(condition: Any, chosen: Any, other: Any) -> Any:
        return jax.tree.map(lambda a, b: jnp.where(condition, a, b), chosen, other)

    def energy(state: Any) -> Any:
        return kinetic_energy(state.momentum) - state.logdensity

    def one_step(start: Any, step_size: Any) -> Any:
        # Forward attempts halve until one passes; backward attempts then try each coarser level.
        # One loop serves both, so that the gradient is compiled once.
        def attempt(carry: Any) -> Any:
            end, halvings, backward, *_ = carry
            origin, count = choose(backward, end, start), 2**halvings
            size = jnp.where(backward, -step_size, step_size) / count
            reached = jax.lax.fori_loop(0, count, lambda _, state: leapfrog(state, size), origin)
            gradients[...] += count
            passed = jnp.abs(energy(reached) - energy(origin)) < _MOST_ERROR
            failed = jnp.where(backward, passed, ~passed & (halvings == _MOST_HALVINGS))
            found = backward | passed
            end = choose(backward, end, reached)
            return end, halvings + jnp.where(found, -1, 1), found, failed

        end, _, found, failed = jax.lax.while_loop(
            lambda carry: (carry[1] >= 0) & ~carry[3], attempt, (start, 0, False, False)
        )
        irreversible[...] |= failed & found
        return end._replace(logdensity=jnp.where(failed, -jnp.inf, end.logdensity))

    return one_step
