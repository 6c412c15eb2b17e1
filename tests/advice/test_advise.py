"""The `advise` command: status, a proposed catch, and the tables."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayescrab
from bayescrab.tables.advice import _basis_in_words, specification_tables

MILLION_LB = 453.59237  # t


@pytest.fixture(scope="module")
def tables(toy_run, tmp_path_factory):
    """Read back what `advise` writes, in million lb."""
    folder = tmp_path_factory.mktemp("advice")
    history = [{"year": 2019, "tac": 250, "ofl": 400, "total_catch": 300}]
    bayescrab.advise(toy_run, folder, units="million lb", overrides={"advice.history": history})
    plots = {"pstar", "yield_curve", "per_recruit", "dynamic_b0"}
    assert {path.stem for path in folder.glob("*.png")} == plots
    found = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    assert set(openpyxl.load_workbook(folder / "advice.xlsx").sheetnames) == set(found)
    assert "## specifications" in (folder / "advice.md").read_text(encoding="utf-8")
    return found


def test_status_probabilities(toy_run):
    run = toy_run.copy()
    status = np.tile([0.2, 0.25, 0.4, 0.5, 0.6, 0.6, 1.0, 1.1, 1.2, 1.3], (4, 30))
    posterior, dims = run["posterior"].to_dataset(), ("chain", "draw")
    following = np.tile([1, 1, 1, 1, 0.49, 0.5, 1, 1, 1, 1], (4, 30)) * posterior.bmsy.values
    last = posterior.mmb.where(posterior.draw >= 30, 0)
    posterior = posterior.assign(fofl=posterior.fofl * (status > 0.25))
    run["posterior"] = posterior.assign(status=(dims, status), next_mmb=(dims, following), mmb=last)
    found = bayescrab.advise(run)["status"]
    assert (found["p_overfished"], found["p_approaching"]) == (0.3, 0.4)
    assert found["p_overfished_last_year"] == 0.1
    assert found["p_level"] == {"a": 0.3, "b": 0.5, "c": 0.2}


def test_proposed_catch_and_fleets(cli, toy_run, toy_folder):
    ofl = toy_run["posterior"].ofl.values / 1000
    catch = np.quantile(ofl, 0.3)
    status, text, _ = cli("advise", toy_folder, "--catch", catch, "--units", "kt", "--json")
    summary = json.loads(text)
    assert (status, summary["catch"]["p_exceeds_ofl"]) == (0, 0.3)
    assert summary["catch"]["mcse"] == pytest.approx(np.sqrt(0.3 * 0.7 / 1200), rel=0.2)
    parts = [part["mean"] for fleet in summary["fleets"].values() for part in fleet.values()]
    assert sum(parts) == pytest.approx(ofl.mean())
    assert (
        "exceeds the OFL with probability 0.300"
        in cli("advise", toy_folder, "--catch", 1000 * catch)[1]
    )


def test_flags_reach_the_control_rule_and_leave_the_run_alone(cli, toy_run, toy_folder):
    before = (toy_folder / "posterior.nc").read_bytes()
    flags = ["--tier", 4, "--gamma", 2, "--reference-years", "1995-1999", "--alpha", 0, "--beta", 0]
    summary = json.loads(cli("advise", toy_folder, *flags, "--json")[1])
    posterior = toy_run["posterior"]
    bmsy = posterior.mmb.sel(year=slice(1995, 1999)).mean("year").median()
    assert summary["bmsy"]["median"] == pytest.approx(float(bmsy))
    assert summary["fmsy"]["median"] == pytest.approx(
        2 * float(posterior["mortality.male.m"].median())
    )
    assert summary["fofl"]["mean"] == pytest.approx(
        summary["fmsy"]["mean"] * summary["status"]["mean"], rel=0.01
    )
    assert (toy_folder / "posterior.nc").read_bytes() == before


def test_specification_and_basis_tables(toy, toy_run, tables):
    posterior, table = toy_run["posterior"].to_dataset(), tables["specifications"].set_index("year")
    table = MILLION_LB * table.select_dtypes("number")
    assert table.index.tolist() == [2017, 2018, 2019, 2020, 2021]
    ofl = posterior.ofl.quantile([0.5, 0.05, 0.95]).values
    assert table.loc[2021, ["ofl", "ofl_q05", "ofl_q95"]].tolist() == pytest.approx(ofl)
    assert table.abc[2021] == pytest.approx(0.8 * ofl[0])
    assert table.mmb[2020] == pytest.approx(float(posterior.mmb.sel(year=2020).median()))
    assert table.msst.dropna().to_dict() == pytest.approx(
        {2020: float(posterior.bmsy.median()) / 2}
    )
    assert table.loc[2019, ["tac", "ofl", "total_catch"]].tolist() == pytest.approx([250, 400, 300])
    catches = [toy.replay(posterior.isel(chain=0, draw=n))[3][-1] for n in range(100)]
    assert table.total_catch[2020] == pytest.approx(np.median(catches), rel=0.02)
    basis = tables["basis"].set_index("statistic").loc["median"]
    assert (basis.basis, basis.spr, basis.unit) == (
        "mean recruitment 1991-2020",
        0.35,
        "million lb",
    )
    assert basis.fofl == pytest.approx(float(posterior.fofl.median()))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("pibkc-2019", "mean mating MMB 1980-1984, 1990-1997; mean catch 1999-2005"),
        ("wairkc-2020", "mean catch 1995-2007"),
        (
            "aigkc-2025-reduced",
            "east: mean recruitment 1986-2020; west: mean recruitment 1986-2020",
        ),
    ],
)
def test_basis_names_each_kinds_own_years(model, words):
    assert _basis_in_words(bayescrab.load(model)) == words


def test_pstar_and_buffer_tables(toy_run, tables):
    ofl = toy_run["posterior"].ofl.values / MILLION_LB
    plain = tables["pstar"].query("sigma_b == 0")
    assert plain.maximum.values == pytest.approx(np.quantile(ofl, plain.pstar))
    low = tables["pstar"].query("pstar == 0.25")
    assert (np.diff(low.pstar_buffer) > 0).all()
    assert (low[["maximum_mcse", "pstar_buffer_mcse"]] > 0).all(axis=None)
    row = tables["buffer"].query("sigma_b == 0 and buffer == 0.1").iloc[0]
    assert row.implied_pstar == pytest.approx((ofl < 0.9 * np.median(ofl)).mean())


def test_yield_curve_and_dynamic_b0(toy, toy_run, tables):
    posterior, curve = toy_run["posterior"].to_dataset(), tables["yield_curve"]
    assert np.interp(posterior.fmsy.median(), curve.f, curve.spr) == pytest.approx(0.35, abs=0.003)
    draws = [posterior.isel(chain=0, draw=n) for n in range(100)]
    row, recruits = curve.iloc[10], float(posterior.recruits.mean("year").median())
    retained = toy.settle(0.2, (row.f, 0.01), recruits)[1]
    assert MILLION_LB * row.retained_catch == pytest.approx(retained, rel=0.01)
    unfished = np.median([toy.replay(draw, fished=False)[1] for draw in draws], 0)
    assert MILLION_LB * tables["dynamic_b0"].dynamic_b0.values == pytest.approx(unfished, rel=0.02)


def test_per_recruit_targets(toy, tables):
    targets = tables["per_recruit_targets"].set_index("target")
    assert targets.index.tolist() == ["F0.1", "F50%", "F40%", "F35%", "F30%"]

    def mmb_and_yield(f):
        return np.array(toy.settle(0.2, (f, 0.01), 0.5)[:2])

    def slope(f):
        return (mmb_and_yield(f + 1e-5) - mmb_and_yield(f))[1] / 1e-5

    assert slope(targets.f["F0.1"]) / slope(0) == pytest.approx(0.1, abs=0.002)
    mmb, retained = mmb_and_yield(targets.f["F40%"])
    assert mmb / toy.settle(0.2, (0, 0), 0.5)[0] == pytest.approx(0.4, abs=0.003)
    assert MILLION_LB * targets.retained_catch["F40%"] == pytest.approx(retained, rel=0.01)
    row = tables["per_recruit"].iloc[10]
    assert MILLION_LB * row.mmb == pytest.approx(mmb_and_yield(row.f)[0], rel=0.01)
    assert row.unit == "million lb per thousand crab"


def test_unconverged_run_is_marked_everywhere(toy_run, toy_model, cli, tmp_path):
    from bayescrab.run.saved import save_tree

    run = toy_run.copy()
    verdict = json.loads(run.attrs["diagnostics"]) | {"converged": False, "problems": ["R-hat"]}
    run.attrs["diagnostics"] = json.dumps(verdict)
    for table in specification_tables(run, toy_model).values():
        assert table.warning.str.startswith("NOT CONVERGED").all()
    save_tree(run, tmp_path / "posterior.nc")
    status, text, _ = cli("project", tmp_path, "--years", 2, "--policy", "none")
    assert (status, "NOT CONVERGED" in text) == (3, True)
    for name in ("decision.csv", "rebuilding.csv", "by_year.csv", "projection.md"):
        assert "NOT CONVERGED" in (tmp_path / "projection" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--pstar", 0.51], "advice.pstar: found 0.51"),
        (["--pstar", 0], "advice.pstar"),
        (["--sigma-b", -1], "advice.sigma_b"),
        (["--buffer", 25], "advice.buffer"),
        (["--gamma", 1.2], "gamma: has no effect in Tier 3"),
        (["--tier", 4, "--spr", 0.4], "spr: has no effect in Tier 4"),
        (["--tier", 5, "--pstar", 0.4], "pstar: has no effect in Tier 5"),
        (["--reference-years", "2010-2000"], "the earlier year first"),
        (["--reference-years", "2010-2030"], "expected years from 1991 to 2020"),
        (["--catch", -1], "catch: found -1"),
        (["--catch", "nan"], "catch: found nan"),
        (["--units", "kg"], "units: found 'kg'"),
        (["--set", "advice.gama=1"], "did you mean 'gamma'"),
    ],
)
def test_bad_options_are_refused(cli, toy_folder, arguments, message):
    status, text, error = cli("advise", toy_folder, *arguments)
    assert (status, text) == (2, "")
    assert message in error


def test_output_folder_is_not_overwritten_unasked(cli, toy_folder):
    status, _, error = cli("advise", toy_folder, "-o", toy_folder)
    assert (status, "--overwrite" in error) == (2, True)
