"""L-BFGS within compiled code (Nocedal and Wright, 2006, algorithm 7.5).

Each copy of a model's gradient takes seconds to compile. So one loop holds it once, and takes its
points either from the optimiser or from a table.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

_MEMORY = 30
_ARMIJO, _WOLFE = 1e-4, 0.9
_MOST_TRIES = 15  # on one line
_FIRST_STEP = 3.0  # the longest, in the units of the scale


class Search(NamedTuple):
    """The points tried are ``start + scale @ z``, until |gradient of z|^2 / 2 < `tolerance`."""

    scale: Any
    tolerance: Any  # or 0, to take the points from the table


class _State(NamedTuple):
    z: Any  # the best so far, with its cost and gradient
    cost: Any
    gradient: Any
    direction: Any  # the next try is z + length * direction
    length: Any
    tries: Any
    shortened: Any
    pairs: Any  # (memory, 2, z): changes in z and in the gradient
    stored: Any


def gradient_loop(function: Callable[..., Any]) -> Callable[..., Any]:
    """Loop over ``function(point, *shared) -> ((value, extra), gradient)``, `count` times at most.

    The loop gives a table with each row's value and gradient, and the last `extra`. If it
    maximises, it starts from the first row, and puts the best point in place of its gradient.
    """
    once = jax.jit(function)  # traced once, for its shapes and for the loop

    def loop(rows: Any, count: Any, search: Search, *shared: Any) -> Any:
        maximising, scale = search.tolerance > 0, search.scale

        def step(carry: Any) -> Any:
            tried, table, extra, state = carry
            first = jax.lax.cond(
                maximising,
                lambda: rows[0] + scale @ (state.z + state.length * state.direction),
                lambda: rows[0],
            )

            def fill(i: Any, carry: Any) -> Any:
                (value, extra), gradient = once(jnp.where(i > 0, rows[i], first), *shared)
                return carry[0].at[i].set(jnp.append(value, gradient)), extra

            batch = jnp.where(maximising, 1, count)
            table, extra = jax.lax.fori_loop(0, batch, fill, (table, extra))
            cost, gradient = -table[0, 0], -table[0, 1:]
            state = jax.lax.cond(
                maximising, lambda: _advance(state, cost, gradient @ scale), lambda: state
            )
            return tried + batch, table, extra, state

        def unfinished(carry: Any) -> Any:
            tried, *_, state = carry
            steep = state.gradient @ state.gradient / 2 >= search.tolerance
            return (tried < count) & steep & (state.tries < _MOST_TRIES)

        (_, extra), _ = jax.eval_shape(once, rows[0], *shared)
        zeros, pairs = jnp.zeros(len(scale)), jnp.zeros((_MEMORY, 2, len(scale)))
        state = _State(zeros, jnp.inf, zeros + 1, zeros, 0.0, 0, False, pairs, 0)
        empty = jnp.zeros((len(rows), 1 + len(scale)))
        _, table, extra, state = jax.lax.while_loop(
            unfinished, step, (0, empty, jnp.zeros_like(extra), state)
        )
        best = jax.lax.cond(
            maximising, lambda: jnp.append(-state.cost, rows[0] + scale @ state.z), lambda: table[0]
        )
        return table.at[0].set(best), extra

    return loop


def _advance(state: _State, cost: Any, gradient: Any) -> _State:
    """Accept a try that meets Wolfe's conditions, or choose another on the same line."""
    slope, length = state.gradient @ state.direction, state.length
    finite = jnp.isfinite(cost + gradient.sum())
    lower = finite & (cost < state.cost + _ARMIJO * length * slope)
    flatter = gradient @ state.direction >= _WOLFE * slope

    def retry() -> _State:
        parabola = -slope * length / (2 * (cost - state.cost - slope * length))
        shorter = jnp.where(finite, jnp.clip(jnp.nan_to_num(parabola), 0.1, 0.5), 0.1)
        factor = jnp.where(lower, 4.0, shorter)
        return state._replace(length=factor * length, tries=state.tries + 1, shortened=~lower)

    def accept() -> _State:
        moved, changed = length * state.direction, gradient - state.gradient
        convex, at = moved @ changed > 1e-10 * (moved @ moved), state.stored % _MEMORY
        pair = jnp.where(convex, jnp.stack([moved, changed]), state.pairs[at])
        pairs, stored = state.pairs.at[at].set(pair), state.stored + convex
        first = jnp.minimum(1.0, _FIRST_STEP / jnp.linalg.norm(gradient))
        direction, next_length = _newton(-gradient, pairs, stored), jnp.where(stored, 1.0, first)
        return _State(
            state.z + moved, cost, gradient, direction, next_length, 0, False, pairs, stored
        )

    return jax.lax.cond(lower & (flatter | state.shortened), accept, retry)


def _newton(vector: Any, pairs: Any, stored: Any) -> Any:
    """Multiply by the inverse Hessian that the stored pairs imply."""
    count = jnp.minimum(stored, _MEMORY)

    def back(age: Any, carry: Any) -> Any:
        (moved, changed), (vector, shares) = pairs[(stored - 1 - age) % _MEMORY], carry
        share = moved @ vector / (moved @ changed)
        return vector - share * changed, shares.at[age].set(share)

    def forth(i: Any, vector: Any) -> Any:
        moved, changed = pairs[(stored - count + i) % _MEMORY]
        return vector + moved * (shares[count - 1 - i] - changed @ vector / (moved @ changed))

    vector, shares = jax.lax.fori_loop(0, count, back, (vector, jnp.zeros(_MEMORY)))
    moved, changed = pairs[(stored - 1) % _MEMORY]
    vector *= jnp.where(stored, moved @ changed / (changed @ changed), 1.0)
    return jax.lax.fori_loop(0, count, forth, vector)
