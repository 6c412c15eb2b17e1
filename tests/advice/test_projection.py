"""Projections and rebuilding."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayescrab
from bayescrab.run.outlook import longest_rebuilding, rebuilding_time, saved_projection
from bayescrab.run.records import assessment_of
from bayescrab.run.summary import summarise

POLICIES = ["bycatch", "ofl", "abc", "abc=0.4", "f=0.3", "catch=100", "catch=1", "catch=1e6"]


@pytest.fixture(scope="module")
def projection(toy_run):
    lag = {"advice.recruitment_lag": 3}
    return bayescrab.project(
        toy_run, policies=POLICIES, years=12, recruitment_years=(2010, 2014), overrides=lag
    )


def test_first_year_under_the_control_rule_is_each_draws_ofl(toy_run, projection):
    first, posterior = projection.sel(policy="ofl", year=2021), toy_run["posterior"]
    for ours, theirs in (("total_catch", "ofl"), ("mmb", "projected_mmb"), ("f", "fofl")):
        np.testing.assert_allclose(first[ours], posterior[theirs], rtol=1e-8)


def test_and_so_it_is_for_a_fitted_stock_under_gmacs_conventions(smbkc_run):
    projection = bayescrab.project(smbkc_run, policies="ofl", years=2, m_years=(1990, 2000))
    first = projection.total_catch.sel(policy="ofl", year=2020)
    np.testing.assert_allclose(first, bayescrab.open_run(smbkc_run)["posterior"].ofl, rtol=1e-7)


def test_long_projection_at_f35_settles_at_b35(toy_run):
    end = bayescrab.project(
        toy_run, policies=["fmsy", "ofl"], years=150, recruitment="mean", draws=100
    ).isel(year=-1)
    for policy, status in (("fmsy", 1), ("ofl", 1), ("none", 1 / 0.35)):
        np.testing.assert_allclose(end.mmb.sel(policy=policy) / end.bmsy, status, rtol=1e-6)


def test_long_projection_on_the_curve_settles_near_its_bmsy(toy, revise):
    run = revise(tier=2, recruitment_lag=toy.lag)
    late = bayescrab.project(run, policies="fmsy", years=120, recruitment="curve", draws=240)
    late = late.sel(policy="fmsy").isel(year=slice(80, None))
    assert float((late.mmb / late.bmsy).mean()) == pytest.approx(1, abs=0.01)
    assert float(np.log(late.recruits).std("year").mean()) == pytest.approx(0.12, abs=0.03)


@pytest.mark.parametrize("policy", ["none", "bycatch", "f=0.3", "abc", "catch=100"])
def test_years_follow_the_numpy_twin(toy, toy_run, projection, policy):
    at = {"chain": 3, "draw": 290}  # in the last, part-filled batch
    path, draw = projection.sel(policy=policy, **at), toy_run["posterior"].to_dataset().sel(at)
    numbers, m, bycatch, _ = toy.future(draw)
    for year in (path.sel(year=year) for year in path.year):
        f = (float(year.f), 0 if policy == "none" else bycatch)
        numbers, mmb, retained, killed = toy.year(numbers, m, f, float(year.recruits) / 2)
        ours = [float(year[key]) for key in ("mmb", "retained_catch", "total_catch")]
        assert ours == pytest.approx([mmb, retained, killed.sum()])


def test_policies_take_what_they_say(toy_run, projection):
    catch, f = projection.total_catch, projection.f
    first = catch.sel(year=2021)
    np.testing.assert_allclose(first.sel(policy="abc") / first.sel(policy="ofl"), 0.8, rtol=1e-6)
    np.testing.assert_allclose(
        first.sel(policy="abc=0.4") / first.sel(policy="abc"), 0.4, rtol=1e-6
    )
    np.testing.assert_allclose(catch.sel(policy="catch=100"), 100, rtol=1e-6)
    assert (f.sel(policy="f=0.3") == 0.3).all()
    assert (catch.sel(policy="none") == 0).all()
    assert (f.sel(policy=["bycatch", "catch=1"]) == 0).all()
    warnings = json.loads(projection.summary)["warnings"]
    assert "catch=1: bycatch alone is more than this in 100.0% of years" in warnings
    assert "catch=1000000: the stock cannot supply this catch in 100.0% of years" in warnings


def test_recruits_come_from_the_draws_own_chosen_years(toy_run, projection):
    pool = toy_run["posterior"].recruits.sum("sex").sel(year=slice(2010, 2014)).values
    picked = projection.recruits.sel(policy="ofl").values[..., None] == pool[:, :, None]
    assert picked.any(-1).all()
    assert picked.mean((0, 1, 2)) == pytest.approx([0.2] * 5, abs=0.015)
    assert (projection.recruits == projection.recruits.sel(policy="none", drop=True)).all()


def test_m_is_resampled_after_the_first_year(toy, toy_run):
    projection = bayescrab.project(
        toy_run, policies="none", years=3, recruitment="mean", m_years=toy.hard_years, units="kt"
    )
    numbers, m, _, recruits = toy.future(toy_run["posterior"].to_dataset().isel(chain=0, draw=0))
    for ours, rate in zip(projection.mmb[0, 0, 0], [m, toy.hard_m, toy.hard_m], strict=True):
        numbers, mmb, *_ = toy.year(numbers, rate, (0, 0), recruits)
        assert float(ours) == pytest.approx(mmb / 1000)


def test_rebuilding_figures(toy, toy_run, projection):
    summary = json.loads(projection.summary)
    above = (projection.mmb >= projection.bmsy).sel(policy="abc").values.reshape(-1, 12)
    first = np.where(above.any(1), above.argmax(1), 99)
    by_year = summary["policies"]["abc"]["by_year"]
    assert by_year["p_rebuilt"] == pytest.approx([(first <= n).mean() for n in range(12)])
    unfished = summary["policies"]["none"]
    assert summary["rebuilding"]["tmin_year"] == unfished["rebuilt_year"]
    assert summary["rebuilding"]["tmax_year"] == 2030
    assert unfished["p_rebuilt_by_tmax"] == unfished["by_year"]["p_rebuilt"][9]

    numbers, mmb = 0 * toy.start, []
    for age in range(200):
        numbers, now, *_ = toy.year(numbers, 0.2, (0, 0), 1.0 * (age == 0))
        mmb.append(now)
    generation = np.average(3 + np.arange(200), weights=mmb)
    assert summary["rebuilding"]["generation_time"] == pytest.approx(generation, rel=0.01)


def test_tmin_and_tmax():
    assert rebuilding_time(np.array([0.1, 0.49, 0.5, 0.9])) == 3
    assert rebuilding_time(np.array([0.1, 0.49])) is None
    cases = [(1, None), (10, 7), (11, 7.5), (11, None), (None, 7)]
    assert [longest_rebuilding(*case) for case in cases] == [10, 10, 18.5, None, None]


def test_command_needs_only_a_run(cli, toy_run, toy_folder):
    status, text, _ = cli("project", toy_folder)
    assert (status, "Tmin" in text) == (0, True)
    folder = toy_folder / "projection"
    first = saved_projection(toy_folder, toy_run)
    assert dict(first.sizes) == {"policy": 4, "chain": 4, "draw": 300, "year": 20}
    assert pd.read_csv(folder / "decision.csv").policy.tolist() == ["none", "bycatch", "abc", "ofl"]
    assert (folder / "projection.png").read_bytes().startswith(b"\x89PNG")

    status, text, _ = cli("project", toy_folder, "--years", 1, "--policy", "ofl", "--json")
    assert json.loads(text) == json.loads((folder / "projection.json").read_text(encoding="utf-8"))
    xr.testing.assert_allclose(
        saved_projection(toy_folder, toy_run).mmb,
        first.mmb.sel(policy=["none", "ofl"], year=[2021]),
    )
    other = toy_run.copy()
    other["posterior"] = other["posterior"].to_dataset().assign(ofl=lambda x: 2 * x.ofl)
    assert saved_projection(toy_folder, other) is None


def test_areas_are_projected_apart_and_summed(toy_run, toy_model):
    from bayescrab.checks.validation import validate
    from bayescrab.run.areas import combine

    area = toy_model.model_dump(mode="json", exclude_none=True)
    document = {"format": 1, "name": "two", "kind": "areas", "areas": {"east": area, "west": area}}
    run = combine(validate(document, "two"), {"east": toy_run, "west": toy_run})
    first = bayescrab.project(run, years=2).sel(policy="ofl", year=2021)
    np.testing.assert_allclose(first.total_catch, 2 * toy_run["posterior"].ofl, rtol=1e-8)
    with pytest.raises(bayescrab.InputError, match="no split by area"):
        bayescrab.project(run, policies="catch=100")
    one = bayescrab.advise(toy_run, tier=4)["ofl"]["median"]
    assert bayescrab.advise(run, tier=4)["ofl"]["median"] == pytest.approx(2 * one)
    assert summarise(run, assessment_of(run))["status"]["p_approaching"] is not None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--policy", "msy"], "expected one of none, bycatch"),
        (["--policy", "catch"], "catch=WEIGHT"),
        (["--policy", "f=-1"], "from 0 to 100"),
        (["--policy", "catch=inf"], "of at least 0"),
        (["--policy", "abc=2"], "from 0 to 1"),
        (["--policy", "state"], "[advice.state]"),
        (["--years", "0"], "years: found 0"),
        (["--recruitment", "curve"], "recruitment_lag: is missing"),
        (["--recruitment-years", "1980-2000"], "expected years from 1991 to 2020"),
        (["--m-years", "2000"], "expected two years"),
        (["--set", "advice.tier=5"], "Tier 5 has no B_MSY"),
        (["--set", "mortality.male.m=0.3"], "needs a new fit"),
    ],
)
def test_bad_options_are_refused(cli, toy_folder, arguments, message):
    status, text, error = cli("project", toy_folder, *arguments)
    assert (status, text) == (2, "")
    assert message in error
    assert not (toy_folder / "projection").exists()


def test_other_kinds_are_refused_by_name():
    from bayescrab.run.projection import checked_policies
    from bayescrab.spec.projection import Projection

    for model, kind in (("pibkc", "random-walk"), ("wairkc", "average-catch")):
        with pytest.raises(bayescrab.InputError, match=f"kind '{kind}'"):
            checked_policies(bayescrab.load(model), Projection())
