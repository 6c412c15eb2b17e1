"""A whole model with every axis: its bookkeeping, its gradient and its change of variables."""

import numpy as np
import pytest
from pymc.model.transform.conditioning import remove_value_transforms
from pytensor.compile.mode import Mode
from pytensor.graph.traversal import ancestors
from pytensor.scan.op import Scan

from bayescrab.graph.build import build
from bayescrab.inference.compile.graphs import at_point
from bayescrab.inference.mcmc.density import Density
from bayescrab.inference.posterior import Posterior
from bayescrab.population.mortality import exposure


@pytest.fixture(scope="module")
def graph(everything):
    return build(everything)


@pytest.fixture(scope="module")
def density(graph):
    return Density(Posterior(graph))


@pytest.fixture(scope="module")
def point(graph, density):
    """A position, in a space with all its changes of variables switched on."""
    rng, start, posterior = np.random.default_rng(0), graph.parameters.start, density.posterior
    draws = start + 0.01 * posterior.width * rng.standard_normal((50, len(start)))
    transform = density.space.fit(draws, posterior.exposed(start))
    return density.space.backward(draws[0], transform), transform, draws[0]


def differences(function, x, step):
    return np.array(
        [(function(x + h) - function(x - h)) / (2 * step) for h in step * np.eye(len(x))]
    )


def test_it_is_a_pymc_model_with_a_scan_and_observed_distributions(graph):
    assert {rv.name for rv in graph.model.observed_RVs} == {
        "catch.landed",
        "catch.females",
        "indices.survey",
        "compositions.new",
        "compositions.females",
        "compositions.males",
    }
    assert any(v.owner and isinstance(v.owner.op, Scan) for v in ancestors([graph.model["mmb"]]))


def test_pymc_gives_the_density_that_we_sample(graph, density, point):
    *_, x = point
    model, parameters = remove_value_transforms(graph.model), graph.parameters
    logged = np.array([scalar.log_scale for scalar in parameters.estimated])
    natural = np.where(logged, np.exp(x), x)
    values = {key: natural[at] for key, at in parameters.groups.items()}
    values = {key: x if model[key].ndim else x[0] for key, x in values.items()}
    theirs = sum(
        map(np.sum, model.compile_logp(sum=False, mode=Mode("py", "fast_compile"))(values))
    )
    # PyMC's density is that of the natural values, and ours that of their logs.
    assert density.posterior(x)[0] == pytest.approx(theirs + x[logged].sum())


def test_numbers_are_conserved_and_the_start_is_an_equilibrium(graph):
    trajectory = graph.trajectory
    deaths = sum(
        (trajectory.numbers(j)[:6] * season.deaths * exposure(season.depletion)).sum((1, 2, 3, 4))
        for j, season in enumerate(trajectory.seasons)
    )
    outputs = [trajectory.numbers(0), deaths, trajectory.recruits]
    names = [scalar.name for scalar in graph.parameters.estimated]
    x = graph.parameters.start.copy()
    x[names.index("fleets.pot.fishing.log_mean")] = np.log(0.2)  # as before the first year
    x[names.index("fleets.pot.fishing.female_offset")] = 0
    numbers, died, recruits = at_point(graph.parameters, outputs, x)
    assert np.diff(numbers.sum((1, 2, 3, 4))) + died == pytest.approx(recruits.sum(1), rel=1e-10)
    assert numbers[-1] == pytest.approx(numbers[0], rel=1e-9)


def test_compiled_gradient_matches_finite_differences(density, point):
    position, transform, _ = point
    numerical = differences(lambda p: density(p, transform)[0], position, 1e-6)
    assert density(position, transform)[1] == pytest.approx(numerical, rel=1e-4, abs=1e-4)


def test_change_of_variables_inverts_and_has_the_right_jacobian(density, point):
    position, transform, x = point
    assert density.parameters(position, transform) == pytest.approx(x)
    _, numerical = np.linalg.slogdet(
        differences(lambda p: density.parameters(p, transform), position, 1e-5)
    )
    log_jacobian = density(position, transform)[0] - density.posterior(x)[0]
    assert log_jacobian == pytest.approx(numerical, abs=1e-5)


def test_far_positions_stay_within_the_bounds(graph, density, point):
    position, transform, _ = point
    for shift in (-3.0, 3.0):
        x = density.parameters(position + shift, transform)
        assert np.all((graph.parameters.lower <= x) & (x <= graph.parameters.upper))
