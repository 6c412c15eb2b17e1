"""What a PyMC or ArviZ user does with a model and a run."""

import json
import subprocess
import sys

import arviz as az
import matplotlib
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from pytensor.compile.mode import Mode
from scipy import stats

import bayescrab
from bayescrab.errors import InputError

PLAIN = Mode("py", "fast_compile")
Q = "indices.adfg_pot.catchability"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")


@pytest.fixture(scope="module")
def model():
    return bayescrab.build_model("smbkc-2020")


@pytest.fixture(scope="module")
def tree(smbkc_run):
    return bayescrab.to_arviz(smbkc_run)


def test_variables_are_named_by_their_keys_and_labelled(model):
    assert {rv.name for rv in model.free_RVs} == set(bayescrab.check("smbkc-2020")["parameters"])
    assert {"mmb", "recruits", "f", "indices.adfg_pot.expected"} <= {
        x.name for x in model.deterministics
    }
    assert len(model.observed_RVs) == len(bayescrab.check("smbkc-2020")["series"])
    assert model.named_vars_to_dims["mmb"] == ("year",)
    assert model.coords["recruitment.deviations_label"][0] == "1978"
    assert model.coords["indices.adfg_pot_year"][0] == 1995


def test_the_diagram_shows_what_depends_on_what(model):
    diagram = pm.model_to_mermaid(model)
    assert f"{Q} --> indices.adfg_pot.expected" in diagram
    assert "recruitment.deviations --> mmb" in diagram and f"{Q} --> mmb" not in diagram


def test_do_fixes_a_parameter_for_the_prior_predictive(model):
    def drawn(q):
        fixed = pm.do(model, {Q: q})
        return pm.sample_prior_predictive(
            20, model=fixed, random_seed=0, compile_kwargs={"mode": PLAIN}
        )

    once, twice = drawn(0.004), drawn(0.008)
    key = "indices.adfg_pot.expected"
    assert twice["prior"][key].values == pytest.approx(2 * once["prior"][key].values)
    assert once["prior_predictive"]["compositions.nmfs_trawl"].shape == (1, 20, 42, 3)
    assert once["prior"]["recruitment.deviations"].std() == pytest.approx(np.exp(0.2), rel=0.1)


def test_arviz_works_with_its_defaults(tree):
    matplotlib.use("agg")
    assert len(az.summary(tree)) < 400
    assert az.loo(tree).n_data_points == tree["log_likelihood"].sizes["observation"]
    assert az.psense_summary(tree, var_names=["ofl"]).loc["ofl", "likelihood"] > 0
    observed, new = (
        tree[group]["indices.nmfs_trawl"] for group in ("observed_data", "posterior_predictive")
    )
    assert 0.7 < np.median(new / observed) < 1.4
    few = tree.isel(draw=slice(30), missing_dims="ignore")
    for plot in (az.plot_trace_dist, az.plot_ppc_dist):
        assert plot(few).viz["figure"].item().axes
    matplotlib.pyplot.close("all")


def test_saved_variables_have_units_and_long_names(smbkc_run):
    run = xr.open_datatree(smbkc_run / "posterior.nc")
    for node in run.children.values():
        assert all(x.attrs["units"] and x.attrs["long_name"] for x in node.data_vars.values())
    units = {key: run["posterior"][key].attrs["units"] for key in ("ofl", "recruits", "f")}
    assert units == {"ofl": "t", "recruits": "crab", "f": "1/year"}


def test_a_trace_in_any_order_gives_the_same_advice(smbkc_run, tree):
    shuffled = (
        tree["posterior"].to_dataset().isel({"recruitment.deviations_label": slice(None, None, -1)})
    )
    trace = xr.DataTree.from_dict(
        {"posterior": shuffled.transpose(), "sample_stats": tree["sample_stats"]}
    )
    ours, again = (
        bayescrab.advise(smbkc_run),
        bayescrab.advise(bayescrab.from_trace("smbkc-2020", trace, starts=1)),
    )
    assert (
        again["ofl"] == pytest.approx(ours["ofl"], rel=1e-3) and again["diagnostics"]["converged"]
    )


def test_another_models_trace_is_refused_by_name(tree):
    posterior = tree["posterior"].to_dataset()
    with pytest.raises(InputError, match=f"found no '{Q}'"):
        bayescrab.from_trace("smbkc-2020", posterior.drop_vars(Q))
    with pytest.raises(InputError, match=f"{Q} missing or out of bounds"):
        bayescrab.from_trace("smbkc-2020", posterior.assign({Q: -posterior[Q]}))
    with pytest.raises(InputError, match="'mmb' that this model does not give"):
        bayescrab.from_trace("smbkc-2020", posterior.assign(mmb=1.1 * posterior.mmb))


@pytest.mark.parametrize("sampler", ["pymc", "nutpie"])
def test_other_samplers_give_tier_5_its_exact_ofl(sampler):
    model = bayescrab.build_model("wairkc")
    trace = pm.sample(
        1500, chains=2, cores=1, model=model, nuts_sampler=sampler, random_seed=0, progressbar=False
    )
    ofl = bayescrab.advise(bayescrab.from_trace("wairkc", trace))["ofl"]
    assert ofl["median"] == pytest.approx(bayescrab.evaluate("wairkc")["ofl"], abs=4 * ofl["mcse"])


@pytest.mark.slow
def test_our_sampler_agrees_with_nutpie_on_st_matthew(model, smbkc_run, tmp_path):
    import nutpie

    trace = nutpie.sample(
        nutpie.compile_pymc_model(model), draws=1000, tune=600, chains=4, seed=1, progress_bar=False
    )
    theirs = bayescrab.advise(bayescrab.from_trace("smbkc-2020", trace, tmp_path, starts=1))
    ours = bayescrab.advise(smbkc_run)
    for key in ("ofl", "bmsy", "status"):
        error = np.hypot(ours[key]["mcse"], theirs[key]["mcse"])
        assert theirs[key]["median"] == pytest.approx(ours[key]["median"], abs=3 * error)
    assert bayescrab.report(tmp_path)


@pytest.mark.slow
def test_pymcs_own_sampler_and_prior_predictive_run_on_st_matthew(model):
    assert pm.sample_prior_predictive(5, model=model, random_seed=0)["prior"]["mmb"].shape == (
        1,
        5,
        42,
    )
    trace = pm.sample(5, tune=5, chains=1, model=model, nuts_sampler="pymc", progressbar=False)
    assert np.isfinite(trace["posterior"]["mmb"]).all()


TAGGED = np.log([3000.0, 2400.0, 3300.0, 2700.0])


def tagging(model):
    sd = pm.HalfNormal("tag_sd", 0.5)
    pm.Normal("tagged_mmb", pt.log(model["survey_biomass"][-1]), sd, observed=TAGGED)
    pm.Dirichlet("shares", [2.0, 3.0, 5.0])
    pm.Uniform("below", 0, pm.Data("most", 2.0) + 0 * sd)


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    bayescrab.fit("pirkc-2019-reduced", folder, extend=tagging, progress=False)
    return folder


def test_an_extension_gives_the_posterior_that_reweighting_does(extended):
    plain = bayescrab.fit("pirkc-2019-reduced", progress=False)["posterior"]
    sd = np.linspace(0.005, 2, 400)[:, None]
    biomass = np.log(plain["survey_biomass"].values[..., -1].ravel())
    weights = stats.halfnorm(0, 0.5).pdf(sd) * np.prod(
        [stats.norm(biomass, sd).pdf(x) for x in TAGGED], 0
    )
    weights /= weights.sum()
    posterior = bayescrab.open_run(extended)["posterior"]
    assert posterior["tag_sd"].mean() == pytest.approx((weights * sd).sum(), rel=0.05)
    ofl = weights.sum(0) @ plain["ofl"].values.ravel()
    assert posterior["ofl"].mean() == pytest.approx(ofl, rel=0.04)
    assert abs(ofl / plain["ofl"].mean() - 1) > 0.1
    assert posterior["shares"].mean(("chain", "draw")).values == pytest.approx(
        [0.2, 0.3, 0.5], abs=0.015
    )
    assert stats.kstest(posterior["below"].values[:, ::5].ravel(), "uniform", (0, 2)).pvalue > 0.01


def test_an_extension_is_diagnosed_and_saved(extended):
    run = bayescrab.open_run(extended)
    assert json.loads(run.attrs["extension"])[:2] == ["tag_sd", "tagged_mmb"]
    assert run["log_likelihood"]["tagged_mmb"].shape[-1] == 4
    assert bayescrab.advise(run)["diagnostics"]["converged"]
    run["posterior"]["tag_sd"].values[0] += 1  # as if a chain had stayed apart
    problems = bayescrab.advise(run.isel(draw=slice(1, None), missing_dims="ignore"))[
        "diagnostics"
    ]["problems"]
    assert "tag_sd" in problems[0]


def test_an_extended_run_is_not_refitted_without_its_extension(extended):
    for refit in (
        lambda: bayescrab.fit("pirkc-2019-reduced", extended, resume=True),
        lambda: bayescrab.retro(extended),
        lambda: bayescrab.simulate(bayescrab.open_run(extended)),
    ):
        with pytest.raises(InputError, match=r"extend.*tag_sd"):
            refit()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda model: None, "added nothing"),
        (lambda model: pm.Poisson("count", 3), "'count' discrete"),
        (lambda model: pm.Normal("ofl"), "'ofl', a result's name"),
        (lambda model: pm.do(model, {"process_sd": 0.2}), "returned another model"),
    ],
)
def test_a_faulty_extension_is_refused(function, message):
    with pytest.raises(InputError, match=message):
        bayescrab.fit("pirkc-2019-reduced", extend=function, progress=False)


def test_version(cli):
    status, output, _ = cli("--version")
    assert status == 0 and output.startswith("bayescrab 0.")


def test_checking_a_model_loads_no_large_library():
    code = "import sys, bayescrab.cli; bayescrab.check('smbkc'); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"pymc", "jax", "matplotlib"} & set(loaded.stdout.split())
