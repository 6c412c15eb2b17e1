"""The cache of compiled code: it stays within its limit, and never serves the wrong code."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.graph import Apply, Op

import bayescrab
from bayescrab.graph.build import build
from bayescrab.inference.compile import backend, cache, graphs
from bayescrab.inference.compile.constants import uncompiled
from bayescrab.inference.compile.graphs import JaxFunction, over_draws
from bayescrab.inference.posterior import Posterior

X = pt.vector("x", shape=(3,))
ROWS = np.arange(6.0).reshape(2, 3)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache."""
    monkeypatch.setenv("BAYESCRAB_CACHE", str(tmp_path))
    return tmp_path / "compiled"


def looped(step, backwards=False):
    return pytensor.scan(step, [X], [pt.ones(())], go_backwards=backwards, return_updates=False)


def test_graphs_that_differ_in_anything_have_different_fingerprints():
    def variants():
        long = np.zeros(5000)
        return [
            X + 1, X + 2, X - 1, 1 - X, X[0], X[1], X[:1], X[1:], X.sum(), X.prod(), X.cumsum(),
            X.astype("float32"), X.astype("int64"), X[None], X[:, None], X[0] + long,
            X[0] + np.where(np.arange(5000) == 2500, 1e-300, long), X[[0, 2, 2]], X[[0, 2, 1]],
            looped(lambda x, s: s + x), looped(lambda x, s: s * x), looped(lambda x, s: s + 2 * x),
            looped(lambda x, s: s + 3 * x), looped(lambda x, s: s + x, backwards=True),
        ]  # fmt: skip

    first, again = ([JaxFunction([X], [y]).identity for y in variants()] for _ in range(2))
    assert first == again
    assert len(set(first) - {None}) == len(first)


def test_a_users_own_operation_is_never_cached():
    class Mine(Op):
        __props__ = ()

        def make_node(self, x):
            return Apply(self, [x], [x.type()])

        def perform(self, node, inputs, outputs):
            outputs[0][0] = inputs[0]

    assert JaxFunction([X], [Mine()(X)]).identity is None


def test_graphs_that_differ_only_in_data_share_their_code_but_not_their_results(folder):
    for data in (np.array([1.0, 2, 3]), np.array([1e-300, 5, 6])):
        (found,) = over_draws([X], [X * pt.log(data) + data.sum(keepdims=True)])(ROWS)
        assert found == pytest.approx(ROWS * np.log(data) + data.sum(), rel=1e-14)
    assert len(list(folder.iterdir())) == 1


def test_a_models_code_follows_its_structure_and_not_its_weights_priors_or_fixed_values():
    def identity(changes):
        return Posterior(build(bayescrab.load("smbkc-2020", changes))).identity

    prior = {"dist": "Normal", "mu": 0.004, "sigma": 0.1}
    base = {"indices.adfg_pot.catchability.prior": prior}
    same = {
        "indices.adfg_pot.weight": 0.5,
        "indices.adfg_pot.catchability.prior": prior | {"sigma": 0.2},
        "mortality.male.m.value": 0.25,
    }
    assert identity({}) != identity(base) == identity(same) is not None


@pytest.mark.parametrize(
    "damage", [lambda x: x[: len(x) // 2], lambda x: b"", lambda x: x[:99] + bytes(9) + x[108:]]
)
def test_a_cached_function_is_not_compiled_and_a_damaged_one_is_replaced(
    folder, monkeypatch, damage
):
    rewrites, funcify = [], graphs.jax_funcify
    monkeypatch.setattr(graphs, "jax_funcify", lambda g: rewrites.append(g) or funcify(g))
    for times in (1, 2):
        for _ in range(2):
            assert np.array_equal(over_draws([X], [3 * X])(ROWS)[0], 3 * ROWS)
        assert len(rewrites) == times
        (file,) = folder.iterdir()
        file.write_bytes(damage(file.read_bytes()))


def test_files_beyond_the_limit_go_oldest_first_whichever_release_wrote_them(folder, monkeypatch):
    (folder / "traced").mkdir(parents=True)
    files = [folder / name for name in ("a", "traced/b", "jit_steps-c-cache", "traced/d", "e")]
    for age, file in enumerate(files):
        file.write_bytes(bytes(100_000))
        os.utime(file, (1e9 - age, 1e9 - age))
    monkeypatch.setattr(cache, "MOST_BYTES", 250_000)
    over_draws([X], [4 * X])(ROWS)
    assert [file.exists() for file in files] == [True, True, False, False, False]


def test_a_cache_that_cannot_be_written_is_done_without(folder):
    folder.write_text("not a folder", encoding="utf-8")
    assert np.array_equal(over_draws([X], [5 * X])(ROWS)[0], 5 * ROWS)


def test_an_option_that_xla_lacks_is_left_out(monkeypatch):
    known = backend.compiler_options()
    monkeypatch.setattr(backend, "_OPTIONS", known | {"xla_cpu_withdrawn": True})
    assert backend.compiler_options.__wrapped__() == known != {}


@pytest.mark.parametrize("model", ["pirkc-2019-reduced", "smbkc-2020"])
def test_single_precision_in_pytensor_is_refused(model):
    with (
        pytensor.config.change_flags(floatX="float32"),
        pytest.raises(bayescrab.InputError, match="floatX: found float32, expected float64"),
    ):
        bayescrab.mode(model, starts=1, progress=False)


_BESIDE_THE_USERS_JAX = """
import os, jax, numpy as np, pytensor, pytensor.tensor as pt
jax.config.update("jax_numpy_rank_promotion", "raise")
before = dict(jax.config.values)
from bayescrab.inference.compile.graphs import over_draws
x = pt.vector(shape=(2,))
solved = pt.linalg.solve(pt.diag(x) + 1, x)  # calls LAPACK
(found,) = over_draws([x], [solved])(np.array([[1.0, 2.0]]))
assert abs(found - [0.2, 0.6]).max() < 1e-14
assert dict(jax.config.values) == before
assert not os.path.exists(jax.config.jax_compilation_cache_dir)
assert jax.numpy.ones(1).dtype == "float32"
assert pytensor.function([x], x / 3, mode="JAX")([1, 2]).dtype == "float64"  # as PyTensor has it
"""


def test_the_users_jax_is_left_as_it_was_with_a_cold_cache_and_a_warm_one(folder, tmp_path):
    for run in ("cold", "warm"):
        own = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / run)}
        command = [sys.executable, "-c", _BESIDE_THE_USERS_JAX]
        subprocess.run(command, env=os.environ | own, check=True)
        assert len(list(folder.iterdir())) == 1


def test_threads_can_share_an_uncompiled_graph():
    x = pt.vector()
    y = x
    for _ in range(50):
        y = (y + 1)[None].T[:, 0]
    function, interval = uncompiled([x], [y]), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(lambda n: function(np.full(1, n))[0][0], np.arange(100.0)))
    finally:
        sys.setswitchinterval(interval)
    assert found == list(range(50, 150))
