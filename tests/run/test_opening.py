"""A run that its user has sorted, transposed or cut gives the right answer, or is refused."""

import json

import numpy as np
import pytest
import xarray as xr

import bayescrab
from bayescrab.checks.validation import validate
from bayescrab.run.areas import combine
from bayescrab.run.opening import require_whole
from bayescrab.run.records import assessment_of, recorded
from bayescrab.run.saved import save_tree


@pytest.fixture(scope="module")
def run(smbkc_run):
    return bayescrab.open_run(smbkc_run)


def edited(run, function, groups=None):
    """Apply a function to some of a run's groups, or to all."""
    nodes = {node.relative_to(run): node.to_dataset() for node in run.subtree}
    for path, group in nodes.items():
        if group.data_vars and (groups is None or path in groups):
            nodes[path] = function(group)
    return xr.DataTree.from_dict(nodes)


def shuffled(group):
    random = np.random.default_rng(len(group.variables))
    labelled = [dim for dim in group.dims if dim in group.indexes or dim == "mode"]
    return group.isel({dim: random.permutation(group.sizes[dim]) for dim in labelled}).transpose()


def test_a_run_in_order_is_returned_as_it_is(run):
    assert bayescrab.open_run(run) is run


@pytest.mark.parametrize("groups", [None, ["posterior"], ["modes", "sample_stats", "log_prior"]])
def test_every_dimension_is_found_by_its_label(run, groups):
    xr.testing.assert_identical(bayescrab.open_run(edited(run, shuffled, groups)), run)


def test_revised_ofl_of_a_saved_run_with_sorted_parameters(run, tmp_path):
    save_tree(
        edited(run, lambda x: x.sortby("parameter"), ["posterior"]), tmp_path / "posterior.nc"
    )
    assert bayescrab.advise(tmp_path, gamma=0.9) == bayescrab.advise(run, gamma=0.9)


def test_stacked_draws_are_unstacked(run):
    stacked = edited(run, lambda x: x.stack(sample=("chain", "draw")), ["posterior"])
    assert bayescrab.advise(stacked) == bayescrab.advise(run)


def test_likelihood_rows_follow_their_data(run):
    backwards = edited(run, lambda x: x.isel(index_row=slice(None, None, -1)), ["log_likelihood"])
    xr.testing.assert_identical(bayescrab.open_run(backwards), run)


def test_the_best_mode_comes_first(run):
    best = run["modes"].to_dataset().isel(mode=[0]).drop_vars("mode", errors="ignore")
    best = best.assign(series_objective=best.objective.rename(part="series"))
    rival = best.assign(ofl=2 * best.ofl, objective=best.objective + 1, log_mass=best.log_mass - 3)
    both = xr.concat([rival, best], "mode", data_vars="minimal")
    summary = bayescrab.advise(edited(run, lambda _: both, ["modes"]))
    assert summary["ofl"]["at_mode"] == best.ofl.item()
    with pytest.raises(bayescrab.InputError, match="expected the best mode"):
        bayescrab.advise(edited(run, lambda _: rival, ["modes"]))


@pytest.mark.parametrize("cut", [{"draw": slice(0, None, 40)}, {"chain": [3, 1]}, {"chain": 2}])
def test_a_cut_run_has_the_verdict_of_its_own_draws(run, cut):
    whole, alone = run.isel(cut), edited(run, lambda x: x.isel(cut), ["posterior"])
    xr.testing.assert_equal(bayescrab.open_run(alone), bayescrab.open_run(whole))
    summary, kept = bayescrab.advise(alone), run["posterior"]["ofl"].isel(cut)
    assert summary["ofl"]["median"] == float(kept.median())
    assert summary["sampler"]["chains"] * summary["sampler"]["draws"] == kept.size
    for key, value in bayescrab.diagnose(whole)["diagnostics"].items():
        assert summary["diagnostics"][key] == pytest.approx(value)
    assert summary["diagnostics"]["min_ess_bulk"] < recorded(run, "diagnostics")["min_ess_bulk"]
    assert recorded(run, "diagnostics")["converged"]
    if "draw" in cut:
        assert not summary["diagnostics"]["converged"]


def test_cutting_away_a_failure_is_not_silent():
    # A size-structured fit stops as soon as it passes, so a cut of one draw could fail it.
    run = bayescrab.fit("pirkc-2019-reduced", progress=False)
    failed = run.copy()
    verdict = recorded(run, "diagnostics") | {"converged": False, "problems": ["R-hat"]}
    failed.attrs["diagnostics"] = json.dumps(verdict)
    summary = bayescrab.advise(failed.isel(draw=slice(1, None)))
    assert summary["diagnostics"]["converged"]
    assert "cut from a fit that had not converged" in summary["warnings"][-1]


@pytest.mark.parametrize(
    ("group", "function", "message"),
    [
        ("posterior", lambda x: x.drop_sel(year=1990), "posterior: found no year 1990"),
        ("posterior", lambda x: x.sel(year=2019), r"'mmb' with the dimensions \(chain, draw\)"),
        ("posterior", lambda x: x.drop_sel(fleet="pot"), "found no fleet pot"),
        ("modes", lambda x: x.drop_sel(parameter="recruitment.log_mean"), "recruitment.log_mean"),
        ("posterior", lambda x: x.drop_vars("parameter"), "no labels on the dimension 'parameter'"),
        ("posterior", lambda x: x.drop_vars("status"), "found no 'status'"),
        ("posterior", lambda x: x.mean("chain"), "found no chain"),
        ("posterior", lambda x: x.isel(draw=[0, 1, 1]), "found draw 1 more than once"),
        ("posterior", lambda x: x.where(x.ofl > 40), "missing values"),
        ("sample_stats", lambda x: x.sel(chain=[0, 1]), "sample_stats: found no chain 2, 3"),
        ("log_likelihood", lambda x: x.isel(index_row=slice(1, None)), "found no index_row 0"),
    ],
)
def test_what_a_run_lacks_is_named(run, group, function, message):
    with pytest.raises(bayescrab.InputError, match=message):
        bayescrab.advise(edited(run, function, [group]))


def test_missing_groups_are_named(run):
    with pytest.raises(bayescrab.InputError, match="found no group 'modes'"):
        bayescrab.advise(run.drop_nodes("modes"))
    with pytest.raises(bayescrab.InputError, match="found a Dataset"):
        bayescrab.advise(run["posterior"].to_dataset())
    light = run.drop_nodes("log_likelihood")
    assert bayescrab.advise(light) == bayescrab.advise(run)
    with pytest.raises(bayescrab.InputError, match="found no group 'log_likelihood'"):
        require_whole(light)


def test_areas_follow_a_cut_of_their_sum(run):
    area = assessment_of(run).model_dump(mode="json", exclude_none=True)
    document = {"format": 1, "name": "two", "kind": "areas", "areas": {"a": area, "b": area}}
    half = run["posterior"].sizes["draw"] // 2
    short = bayescrab.open_run(run.isel(draw=slice(half)))
    stock = combine(validate(document, "two"), {"a": run, "b": short})
    xr.testing.assert_identical(bayescrab.open_run(edited(stock, shuffled)), stock)
    cut = {"chain": [0, 2], "draw": slice(10, 60)}
    opened = bayescrab.open_run(edited(stock, lambda x: x.isel(cut), ["posterior"]))
    np.testing.assert_array_equal(opened["posterior"]["ofl"], stock["posterior"]["ofl"].isel(cut))
    assert dict(opened["areas/a/sample_stats"].sizes) == {"chain": 2, "draw": 50}
    assert bayescrab.open_run(opened) is opened
    with pytest.raises(bayescrab.InputError, match="areas/b"):
        bayescrab.advise(edited(stock, lambda x: x.drop_sel(year=1990), ["areas/b/posterior"]))
