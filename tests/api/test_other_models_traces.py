"""`from_trace` refuses the draws of any other model, even if its MMB is the same."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr

import bayescrab
from bayescrab import InputError
from bayescrab.run.same_model import is_key

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FREE_M = {"m": {"value": 0.25, "bounds": [0.05, 0.8]}}


def trace_of(model="pirkc-2019-reduced", **overrides):
    """Draws from the prior, which are as good as any for telling models apart."""
    drawn = pm.sample_prior_predictive(
        8,
        model=bayescrab.build_model(model, overrides=overrides),
        random_seed=0,
        compile_kwargs={"mode": "FAST_COMPILE"},
    )
    data = {name: drawn[name] for name in drawn.children if name == "observed_data"}
    return xr.DataTree.from_dict({"posterior": drawn["prior"], **data})


@pytest.fixture(scope="module")
def survey():
    return next(iter(bayescrab.load("pirkc-2019-reduced").indices))


def test_draws_of_a_parameter_that_the_model_fixes_are_refused():
    with pytest.raises(InputError, match="found 'm', which this model fixes"):
        bayescrab.from_trace(
            "pirkc-2019-reduced", trace_of(**FREE_M), overrides={"m": {"fixed": True}}
        )


def test_a_fixed_value_that_is_the_models_own_is_no_addition():
    trace, m = trace_of(), bayescrab.load("pirkc-2019-reduced").m.value
    posterior = trace["posterior"].to_dataset()
    trace["posterior"] = posterior.assign(
        m=xr.full_like(posterior.process_sd, m), mine=posterior.mmb
    )
    run = bayescrab.from_trace("pirkc-2019-reduced", trace, starts=1)
    assert bayescrab.advise(run)["extension"] == ["mine"]


def test_other_data_are_refused(survey):
    trace = trace_of()
    trace["observed_data"] = trace["observed_data"].to_dataset() * np.float64(1.01)
    with pytest.raises(InputError, match=f"other data in 'indices.{survey}'"):
        bayescrab.from_trace("pirkc-2019-reduced", trace)


def test_a_fixed_value_that_leaves_mmb_alone_is_seen_in_the_predictions():
    trace = trace_of("smbkc-2020", **{"indices.nmfs_trawl.catchability": 0.8})
    with pytest.raises(InputError, match=r"'indices\.nmfs_trawl\.expected' that this model"):
        bayescrab.from_trace("smbkc-2020", trace)


def test_keys_that_a_model_could_be_given_are_told_from_a_users_own_names():
    model = bayescrab.load("smbkc-2020")
    keys = ["mortality.male.m", "mortality.male.m.walk", "mortality.male.m.walk.sigma"]
    keys += ["indices.nmfs_trawl.extra_cv", "indices.new.catchability"]
    keys += ["mortality.male.m.effects.warmth", "fleets.pot.selectivity.male.values[3].blocks"]
    own = ["m", "tags", "tag_sd", "recruitment.total", "indices.my_survey", "my.sd"]
    assert [name for name in keys + own if is_key(model, name)] == keys
