"""Warnings that follow from a run's draws."""

import pytest

import bayescrab


@pytest.mark.parametrize(("extra_cv", "warned"), [(0.3, False), (1.0, True)])
def test_an_index_that_the_fit_sets_aside_is_named(smbkc_run, extra_cv, warned):
    run = bayescrab.open_run(smbkc_run)
    run["posterior"]["indices.adfg_pot.extra_cv"] = 0 * run["posterior"]["ofl"] + extra_cv
    warnings = bayescrab.advise(run)["warnings"]
    assert any(text.startswith("indices.adfg_pot: its extra CV") for text in warnings) == warned
