"""A checkpoint gives back what it was given, and only to the code that wrote it."""

import numpy as np
import pytest

import bayescrab
from bayescrab.graph.build import build
from bayescrab.inference import software
from bayescrab.inference.checkpoint import Checkpoint
from bayescrab.inference.mcmc.chains import Chains
from bayescrab.inference.mcmc.density import Approximation
from bayescrab.inference.mcmc.mode_jumps import ModeJump
from bayescrab.inference.mcmc.warm_up import State
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.settings import Settings
from bayescrab.inference.transforms.space import Space

from .toys import through_checkpoint


def test_a_checkpoint_by_other_code_is_refused(tmp_path, monkeypatch):
    inputs = tmp_path / "checkpoint.npz", bayescrab.load("pirkc-2019-reduced"), Settings()
    Checkpoint.new(*inputs).save("modes", [])
    assert Checkpoint.resume(*inputs).get("modes") == []
    monkeypatch.setitem(software.VERSIONS, "code", "upgraded")
    with pytest.raises(bayescrab.InputError, match=f"code: was {software.CODE}, now upgraded"):
        Checkpoint.resume(*inputs)


def test_numbers_and_arrays_come_back_exactly(tmp_path):
    graph = build(bayescrab.load("pirkc-2019-reduced"))
    scale = np.asfortranarray(np.arange(4.0).reshape(2, 2))  # the order affects rounding
    draws = graph.parameters.start + np.array([[0.0], [0.01]])
    metric = Approximation(
        Space(Posterior(graph)).fit(draws, np.zeros((0, 0, 0))), np.zeros(2), scale
    )
    jump = ModeJump(np.zeros(2), np.ones(2), log_jacobian=-np.inf, share=np.float64(1) / 3)
    chains = Chains(metric, np.zeros((1, 2)), 0.1 + 0.2, 2**63 - 1, jumps=(jump,))
    back = through_checkpoint(State(chains, 0.8, 400), tmp_path).chains
    assert (back.step_size, back.seed) == (0.1 + 0.2, 2**63 - 1)
    assert back.metric.scale.flags.f_contiguous and (back.metric.scale == scale).all()
    (own,) = back.jumps
    assert (own.stretch, own.log_jacobian, own.share) == (1, -np.inf, 1 / 3)
