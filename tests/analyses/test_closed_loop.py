"""The closed loop, against projections, closed forms and fits from scratch."""

import json

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayescrab
from bayescrab.analyses.closed_loop import loop
from bayescrab.analyses.closed_loop.future import extended
from bayescrab.errors import InputError

HERE = {"workers": 1, "progress": False}
AT_MODE = {"method": "mode", "starts": 1, **HERE}


def loops(model, folder, **options):
    result = bayescrab.mse(model, folder, **options)
    return result, xr.load_dataset(folder / "mse.nc", engine="h5netcdf")


def test_a_perfect_assessment_reproduces_the_projection_draw_for_draw(smbkc_run, tmp_path):
    future = bayescrab.project(smbkc_run, policies=["abc", "bycatch"], years=6, draws=12, seed=3)
    options = {"assessment": "perfect", "years": 6, "replicates": 12, "seed": 3, **HERE}
    result, found = loops(smbkc_run, tmp_path, rules=["buffer=0.25", "bycatch"], **options)
    for key in ("mmb", "total_catch", "retained_catch"):
        theirs = future[key].sel(policy=["abc", "bycatch"]).values.reshape(2, 12, 6)
        assert found[key].sel(truth="base").values == pytest.approx(theirs, rel=1e-6, abs=1e-6)
    assert [x["p_overfishing"] for x in result["results"]] == [0, 0]
    assert result["results"][1]["years_closed"] == 6 and result["refits"]["count"] == 0


def test_a_regime_and_die_offs_act_on_the_true_stock(smbkc_run, tmp_path):
    options = {"rules": "bycatch", "assessment": "perfect", "years": 4, "replicates": 4, **HERE}
    usual, lean, dying = (
        loops(smbkc_run, tmp_path / name, **options, **changes)[1].mmb.values[0, 0]
        for name, changes in (
            ("a", {}),
            ("b", {"regime": (2021, 0.1)}),
            ("c", {"die_offs": (1, 3)}),
        )
    )
    # Recruits of 2021 mature in 2023. MMB is counted after 44% of the year's M of 0.18.
    assert lean[:, :3] == pytest.approx(usual[:, :3]) and (lean[:, 3] < usual[:, 3]).all()
    assert dying[:, 0] / usual[:, 0] == pytest.approx(np.exp(-2 * 0.18 * 0.44), rel=1e-3)


@pytest.mark.parametrize("autocorrelation", [0, 0.8])
def test_the_shortcut_overfishes_as_the_closed_form_says(walk, autocorrelation):
    options = {"sigma": 0.4, "autocorrelation": autocorrelation, "implementation_error": 0}
    result = bayescrab.mse(
        walk, rules=["buffer=0.25", "pstar=0.1"], assessment="shortcut", years=3, replicates=2000,
        risk=0.2, overrides={"advice.alpha": 0, "advice.beta": 0}, **options, **AT_MODE,
    )  # fmt: skip
    for row, exact in zip(
        result["results"], (stats.norm.cdf(np.log(0.75) / 0.4), 0.1), strict=True
    ):
        assert abs(row["p_overfishing"] - exact) < 3 * row["p_overfishing_mcse"] < 0.03
    (safe,) = result["safe_buffers"]
    assert abs(safe["buffer"] - (1 - np.exp(0.4 * stats.norm.ppf(0.2)))) < 3 * safe["buffer_mcse"]


def test_precise_data_give_the_true_ofl_in_every_year(small_stock, tmp_path):
    precise = {"indices.survey.precision": 1e6, "catch.landed.precision": 1e4}
    precise["compositions.survey.sample_size_multiplier"] = 1e6
    options = {"rules": ["buffer=0.25", "bycatch"], "years": 6, "replicates": 2, **AT_MODE}
    result, found = loops(small_stock, tmp_path, overrides=precise, **options)
    assert found.perceived_ofl.values == pytest.approx(found.ofl.values, rel=2e-3)
    assert (result["refits"]["count"], result["refits"]["unconverged"]) == (24, 0)


def test_a_late_refit_equals_a_fit_from_scratch(small_stock, tmp_path, monkeypatch):
    def on_and_off(assessed):
        return 0.7 * assessed.ofl * (assessed.year != 2027)

    kept, assess = [], loop.Assessor.assess
    monkeypatch.setattr(loop.Assessor, "assess", lambda *x: kept.append(x[0]) or assess(*x))
    _, found = loops(small_stock, tmp_path, rules=on_and_off, years=6, replicates=2, **AT_MODE)
    records, changes = kept[-1].records, {"population.years": [2012, 2029]}
    tables = {"catch": "catch.landed", "index": "indices.survey", "size": "compositions.survey"}
    for kind, data in records.graph.observations.items():
        table, name = tables[data.part].split(".")
        rows = getattr(records.graph.assessment, table)[name].rows
        column = {"catch": "catch", "index": "index", "size": "values"}[data.part]
        changes[f"{table}.{name}.rows"] = [
            row.model_dump(exclude_none=True) | {column: value.tolist()}
            for row, value, counted in zip(
                rows, records.observed[kind][1], records.counted[kind][1], strict=True
            )
            if counted
        ]
    changes |= {"advice.reference_years": [2012, 2024], "advice.f_years": [2020, 2024]}
    years = [row["year"] for row in changes["catch.landed.rows"]]
    assert (
        years[-4:] == [2025, 2026, 2028, 2029]
        and changes["indices.survey.rows"][-1]["year"] == 2030
    )
    scratch = bayescrab.mode(small_stock, overrides=changes, starts=1, progress=False)
    assert found.perceived_ofl.values[0, 0, 1, -1] == pytest.approx(scratch["ofl"], rel=2e-3)


@pytest.mark.slow
def test_year_one_has_the_tested_pstar(smbkc_run):
    tested = bayescrab.advise(smbkc_run)["abc"]
    result = bayescrab.mse("smbkc-2020", rules="buffer=0.25", years=1, replicates=150, **AT_MODE)
    error = np.hypot(result["results"][0]["p_overfishing_mcse"], tested["tested_pstar_mcse"])
    assert abs(result["results"][0]["p_overfishing"] - tested["tested_pstar"]) < 2.5 * error


def test_a_random_walks_refit_has_the_kalman_filters_error(walk, smoother, tmp_path):
    always_open = {"advice.alpha": 0, "advice.beta": 0, "bmsy.share": 0.001}
    options = {"rules": "buffer=0", "years": 6, "replicates": 150, **AT_MODE}
    _, found = loops(walk, tmp_path, overrides=always_open, **options)
    errors = np.log(found.perceived_ofl / found.ofl).values[0, 0, :, 3:]
    assert errors.std() == pytest.approx(np.sqrt(smoother()[1][-1, -1]), rel=0.12)
    assert abs(errors.mean()) < 0.035


def test_areas_add_up_and_a_second_call_reuses_the_loops(walk_file, tmp_path, cli):
    (tmp_path / "model.toml").write_text(
        f"format = 1\nkind = 'areas'\nareas.a.extends = '{walk_file}'\n"
        f"areas.b.extends = '{walk_file}'\n"
    )
    options = ["--years", 6, "--replicates", 3, "--method", "mode", "--workers", 1]
    command = ["mse", tmp_path / "model.toml", "-o", tmp_path / "out", *options]
    status, out, _ = cli(*command)
    assert status == 0 and "holds the chance of overfishing under 0.49" in out
    again = json.loads(cli(*command, "--json")[1])
    assert again["diagnostics"]["reused"] == again["diagnostics"]["fits"] == 4
    one = bayescrab.mode(walk_file, starts=1, progress=False)["ofl"]
    first = xr.load_dataset(tmp_path / "out" / "mse.nc", engine="h5netcdf").ofl.isel(year=0)
    assert first.values == pytest.approx(2 * one, rel=1e-4)


def test_surveys_keep_their_schedule_and_changes_over_time_carry_on():
    drift = {"years": [1996, 2018], "sigma": 0.1, "link": "exp"}
    later = extended(
        bayescrab.load("smbkc-2020", {"indices.adfg_pot.catchability.walk": drift}), 12
    )

    def future(series):
        return [row.year for row in series.rows if row.year > 2019]

    assert future(later.indices["adfg_pot"]) == [2020, 2023, 2025, 2026, 2027, 2028, 2030]
    assert future(later.indices["nmfs_trawl"]) == future(later.catch["pot_retained"])
    assert later.indices["adfg_pot"].catchability.walk.years == [(1996, 2032)]
    assert later.mortality["male"].m.blocks[0].years == [(1998, 1998)]
    assert later.advice.reference_years == (1978, 2019)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("wairkc", {}, "no stock to follow"),
        ("pirkc-2019-reduced", {"regime": (2021, 0.5)}, "no recruits"),
        ("smbkc-2020", {"rules": "buffer=25"}, "from 0 to below 1"),
        ("smbkc-2020", {"rules": "f=0.1"}, "expected buffer=B"),
        ("pirkc-2019-reduced", {"rules": "state"}, "advice.state"),
        ("smbkc-2020", {"truths": "drift"}, "drift_adfg_pot"),
        ("smbkc-2020", {"sigma": 0.2}, "shortcut"),
        ("smbkc-2020", {"regime": (1996, 0.5)}, "2020 to 2039"),
    ],
)
def test_a_bad_request_is_refused(model, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        bayescrab.mse(model, tmp_path / "out", **options, **HERE)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers(walk):
    options = {"years": 6, "replicates": 60, "method": "mode", "progress": False}
    one, two = (bayescrab.mse(walk, workers=n, **options)["results"] for n in (1, 2))
    assert one == two
