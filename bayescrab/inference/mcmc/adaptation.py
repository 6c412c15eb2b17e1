"""What chains learn from draws (chain, draw, parameter): each function gives better chains."""

from dataclasses import replace

import numpy as np

from bayescrab.inference.mcmc import jump_planning
from bayescrab.inference.mcmc.chains import Chains
from bayescrab.inference.mcmc.density import Approximation, Density
from bayescrab.inference.mcmc.independence import plan_steps

_PRIOR_DRAWS = 30  # how many draws the previous metric counts for


def with_metric(density: Density, chains: Chains, draws: np.ndarray) -> Chains:
    """Refit the changes of variables and the metric."""
    return _fisher_metric(density, chains, _suited(density, chains.metric, draws), draws)


def with_steps(density: Density, chains: Chains, draws: np.ndarray) -> Chains:
    """Refit the independence steps, and the share of the draws beyond each mode jump."""
    chains = replace(chains, steps=plan_steps(density, chains.metric, draws, chains.steps))
    if not chains.jumps:
        return chains
    points = density.standardised(draws, chains.frame.metric)
    jumps = (replace(x, share=float(x.beyond(points).mean())) for x in chains.jumps)
    return replace(chains, jumps=tuple(jumps))


def with_jumps_between(
    density: Density, chains: Chains, draws: np.ndarray, peaks: np.ndarray
) -> Chains:
    """Link the `peaks` (mode, parameter), the best first, that the draws do not pass between."""
    ends, seen = (density.standardised(x, chains.metric) for x in (peaks, draws))
    whitened, settings = density.whitened(chains.metric), (chains.step_size, chains.seed)
    return replace(chains, jumps=jump_planning.between_peaks(whitened, ends, seen, *settings))


def without_idle_jumps(density: Density, chains: Chains, draws: np.ndarray) -> Chains:
    points = density.standardised(draws, chains.frame.metric)
    return replace(
        chains, jumps=tuple(x for x in chains.jumps if jump_planning.is_working(x, points))
    )


def with_learnt_jumps(density: Density, chains: Chains, draws: np.ndarray) -> Chains:
    at, settings = chains.frame.metric, (chains.frame.step_size, chains.seed + chains.segment)
    known, points = chains.jumps, density.standardised(draws, at)
    jumps = jump_planning.from_draws(density.whitened(at), known, draws, points, *settings)
    return replace(chains, jumps=jumps)


def _suited(density: Density, at: Approximation, draws: np.ndarray) -> Approximation:
    """Carry a metric over to changes of variables that suit both it and the draws."""
    normal, conditional = density.gaussian(at), 1 / np.linalg.norm(np.linalg.inv(at.scale), axis=0)
    flat, exposed = draws.reshape(-1, draws.shape[2]), density.posterior.exposed(normal.mean)
    return density.carried(normal, density.space.fit(flat, exposed, normal, conditional))


def _at_draws(
    density: Density, at: Approximation, draws: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give the draws' positions, and the gradients there."""
    positions = density.space.backward(draws, at.transform)
    return positions, np.nan_to_num(density(positions, at.transform)[1])


def _fisher_metric(
    density: Density, chains: Chains, old: Approximation, draws: np.ndarray
) -> Chains:
    """Fit the metric that best matches both the draws and their gradients.

    It is the geometric mean of the draws' covariance and the inverse of the gradients', which is
    exact for a Gaussian from few draws (Seyboldt, Carlson and Carpenter's Fisher metric).
    """
    positions, gradients = _at_draws(density, old, draws)

    def scatter(rows: np.ndarray) -> np.ndarray:
        # Each chain is centred on itself, so that chains in other modes do not stretch the metric.
        rows = np.nan_to_num(rows - rows.mean(1, keepdims=True)).reshape(-1, rows.shape[-1])
        return rows.T @ rows + _PRIOR_DRAWS * np.eye(rows.shape[1])

    def power(matrix: np.ndarray, exponent: float) -> np.ndarray:
        values, vectors = np.linalg.eigh(matrix)
        return (vectors * np.maximum(values, 1e-15 * values.max()) ** exponent) @ vectors.T

    spread, force = scatter(positions @ np.linalg.inv(old.scale).T), scatter(gradients @ old.scale)
    root = power(force, 0.5)
    scale = old.scale @ power(force, -0.5) @ power(root @ spread @ root, 0.25)
    return replace(
        chains,
        metric=Approximation(old.transform, positions.mean((0, 1)), scale),
        positions=positions[:, -1],
    )
