"""The cache of compiled code: it stays within its limit, and never serves the wrong code."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.graph import Apply, Op

import bayescrab
from bayescrab.graph.build import build
from bayescrab.inference import cache, compile
from bayescrab.inference.compile import over_draws, to_jax
from bayescrab.inference.density import Density

X = pt.vector("x", shape=(3,))
ROWS = np.arange(6.0).reshape(2, 3)


@pytest.fixture
def traced(tmp_path):
    """An empty folder for traced functions."""
    over_draws([X], [X])(ROWS)  # JAX settles on its own folder at the first compilation
    before = jax.config.jax_compilation_cache_dir
    jax.config.update("jax_compilation_cache_dir", str(tmp_path))
    yield tmp_path / "traced"
    jax.config.update("jax_compilation_cache_dir", before)


def looped(step, backwards=False):
    return pytensor.scan(step, [X], [pt.ones(())], go_backwards=backwards, return_updates=False)


def test_graphs_that_differ_in_anything_have_different_fingerprints():
    def variants():
        long = np.zeros(5000)
        return [
            X + 1, X + 2, X - 1, 1 - X, X[0], X[1], X[:1], X[1:], X.sum(), X.prod(), X.cumsum(),
            X.astype("float32"), X.astype("int64"), X[None], X[:, None], X[0] + long,
            X[0] + np.where(np.arange(5000) == 2500, 1e-300, long),
            looped(lambda x, s: s + x), looped(lambda x, s: s * x), looped(lambda x, s: s + 2 * x),
            looped(lambda x, s: s + 3 * x), looped(lambda x, s: s + x, backwards=True),
        ]  # fmt: skip

    first, again = ([to_jax([X], [y]).identity for y in variants()] for _ in range(2))
    assert first == again
    assert len(set(first) - {None}) == len(first)


def test_a_users_own_operation_is_never_cached():
    class Mine(Op):
        __props__ = ()

        def make_node(self, x):
            return Apply(self, [x], [x.type()])

        def perform(self, node, inputs, outputs):
            outputs[0][0] = inputs[0]

    assert to_jax([X], [Mine()(X)]).identity is None


def test_a_models_fingerprint_follows_its_data_priors_and_bounds():
    def identity(**changes):
        return Density(build(bayescrab.load("smbkc-2020", changes))).identity

    changes = [
        {"indices.adfg_pot.weight": 0.5},
        {"indices.adfg_pot.catchability.bounds": [0, 4]},
        {"indices.adfg_pot.catchability.prior": {"dist": "Normal", "mu": 0.004, "sigma": 0.1}},
    ]
    assert identity() == identity() is not None
    assert len({identity(), *(identity(**change) for change in changes)}) == 4


def test_a_cached_function_is_not_rewritten_and_a_damaged_one_is(traced, monkeypatch):
    rewrites, funcify = [], compile.jax_funcify
    monkeypatch.setattr(compile, "jax_funcify", lambda g: rewrites.append(g) or funcify(g))
    for _ in range(2):
        assert np.array_equal(over_draws([X], [3 * X])(ROWS)[0], 3 * ROWS)
    assert len(rewrites) == 1
    (file,) = traced.iterdir()
    file.write_bytes(file.read_bytes()[:-20])
    assert np.array_equal(over_draws([X], [3 * X])(ROWS)[0], 3 * ROWS)
    assert len(rewrites) == 2


def test_traced_functions_beyond_the_limit_go_oldest_first(traced, monkeypatch):
    traced.mkdir()
    for age in range(5):
        (traced / str(age)).write_bytes(bytes(100_000))
        os.utime(traced / str(age), (1e9 - age, 1e9 - age))
    monkeypatch.setattr(cache, "TRACED_BYTES", 250_000)
    over_draws([X], [4 * X])(ROWS)
    assert sorted(file.name for file in traced.iterdir() if len(file.name) == 1) == ["0", "1"]


def test_processes_sharing_a_folder_that_was_filled_without_limit_cut_it_down(tmp_path):
    folder = tmp_path / "compiled"
    folder.mkdir()
    for number in range(20):  # as the first release left them, with no record of their last use
        (folder / f"jit_steps-{number}-cache").write_bytes(bytes(100_000))
    script = (
        "import jax, numpy; from bayescrab.inference import cache\n"
        "cache.COMPILED_BYTES = 500_000; cache.configure_cache()\n"
        "jax.config.update('jax_persistent_cache_min_compile_time_secs', 0)\n"
        "for n in range(5): assert jax.jit(lambda x: x + n)(numpy.ones(2))[0] == 1 + n"
    )
    environment = {k: v for k, v in os.environ.items() if not k.startswith("JAX_")}
    environment["BAYESCRAB_CACHE"] = str(tmp_path)
    command = [sys.executable, "-W", "error::UserWarning", "-c", script]
    processes = [subprocess.Popen(command, env=environment) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    assert 0 < sum(file.stat().st_size for file in folder.glob("*-cache")) <= 500_000
    assert len(list(folder.glob("jit__lambda*-cache"))) == 5
