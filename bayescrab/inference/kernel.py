"""One transition of BlackJAX's NUTS, in whitened coordinates."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from blackjax.mcmc import hmc, nuts

from bayescrab.graph.compile import jit
from bayescrab.inference.space import Space

MAX_TREE_DEPTH = 10
STATISTICS = ("lp", "energy", "diverging", "acceptance_rate", "n_steps", "tree_depth", "step_size")


def nuts_step(log_density: Callable[..., Any], space: Space) -> Any:
    """Compile a function that gives the next state, its parameters and `STATISTICS`."""
    kernel = nuts.build_kernel()

    def step(
        key: Any, state: Any, step_size: Any, softness: Any, centre: Any, scale: Any, data: Any
    ) -> Any:
        def whitened(z: Any) -> Any:
            return log_density(centre + scale @ z, softness, 1.0, data)

        new, info = kernel(
            jax.random.wrap_key_data(key),
            hmc.HMCState(*state),
            whitened,
            step_size,
            jnp.ones(len(centre)),
            MAX_TREE_DEPTH,
        )
        statistics = (
            new.logdensity, info.energy, info.is_divergent, info.acceptance_rate,
            info.num_integration_steps, info.num_trajectory_expansions, step_size,
        )  # fmt: skip
        parameters, _ = space.constrain(centre + scale @ new.position, softness)
        return tuple(new), parameters, jnp.array(statistics)

    return jit(step)
