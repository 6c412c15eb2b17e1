"""A search of every output of models with confidential rows, and of the runs that are shared."""

import inspect
import json
import re
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayescrab

CASE = Path(__file__).parents[1] / "cases" / "overfishing"
CATCH, INDEX, SAMPLE, RETAINED, TOTAL = 517.3917, 3141.5926, 93.7171, 518.4826, 546.2291
SECRETS = (CATCH, INDEX, SAMPLE, RETAINED, TOTAL)
QUICK = {"chains": 2, "draws": 100, "tune": 100, "starts": 1, "progress": False}
SCENARIO = "\n[scenarios.low]\nadvice.gamma = 0.8\n"
WALK = """format = 1
kind = "random-walk"
units = { weight = "t" }
m = 0.2
population.years = [2010, 2024]
indices.survey.rows = "survey.csv"
catch.pot.rows = "dead.csv"
advice = { tier = 4, history = "history.csv" }
"""


def write_stock(folder):
    shutil.copytree(CASE, folder, dirs_exist_ok=True)
    changes = {
        "catch.csv": ("2024", {"catch": CATCH}),
        "survey.csv": ("2020", {"index": INDEX}),
        "sizes.csv": ("2021", {"sample_size": SAMPLE}),
        "history.csv": ("2024/25", {"retained_catch": RETAINED, "total_catch": TOTAL}),
    }
    for name, (year, values) in changes.items():
        table = pd.read_csv(folder / name, dtype=str)
        table.loc[table.year == year, list(values)] = list(map(str, values.values()))
        table.assign(confidential=table.year == year).to_csv(folder / name, index=False)
    pd.read_csv(folder / "catch.csv").drop(columns="cv").to_csv(folder / "dead.csv", index=False)
    with (folder / "model.toml").open("a", encoding="utf-8") as file:
        file.write(SCENARIO)
    (folder / "walk.toml").write_text(WALK + SCENARIO)


@pytest.fixture(scope="module", params=["walk", pytest.param("model", marks=pytest.mark.slow)])
def model(request, tmp_path_factory):
    write_stock(folder := tmp_path_factory.mktemp(request.param))
    return folder / f"{request.param}.toml"


@pytest.fixture(scope="module")
def run(model):
    bayescrab.fit(model, model.with_name("run"), **QUICK)
    return model.with_name("run")


def text_of(path):
    if path.suffix in (".xlsx", ".docx"):
        with zipfile.ZipFile(path) as archive:
            parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
        return b" ".join(parts).decode()
    return re.sub(
        r'base64,[^"]*|\b(d|x|y|transform)="[^"]*"', "", path.read_bytes().decode("latin-1")
    )


def assert_absent(text, where):
    """Look for each value as typed or to two decimals, and for the catch in any sentence."""
    for form in (form for x in SECRETS for form in (str(x), f"{x:,.2f}")):
        assert not re.search(rf"(?<![\d.,]){re.escape(form)}0*(?!\d)", text), (where, form)
    assert not re.search(r"(retained|total|dead|recorded) catch (of|was) 5[14]\d", text), where


def assert_no_catch_in_its_year(table, where):
    """A fitted catch is within a percent or two of the true one."""
    if "year" in table:
        own = table[table.year == 2024].drop(columns=["tac", "ofl"], errors="ignore")
        own = own[~own["quantity"].isin(["abundance"])] if "quantity" in own else own
        values = own.select_dtypes("number").to_numpy(float, na_value=np.nan)
        assert not (np.abs(values / CATCH - 1) < 0.02).any(), where


def search(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and path.suffix != ".png"]
    assert files
    for path in files:
        if path.suffix == ".nc":
            for node in xr.load_datatree(path).subtree:
                assert_absent(str(node.attrs), path)
                for name, values in node.data_vars.items():
                    assert not np.isin(values, SECRETS).any(), (path, name)
        elif "fits" not in path.parts:
            assert_absent(text_of(path), path)
        if path.suffix == ".csv" and path.stat().st_size > 2:
            assert_no_catch_in_its_year(pd.read_csv(path), path)


def each_result(module, run):
    for name in module.__all__:
        function = getattr(module, name)
        first, *others = inspect.signature(function).parameters
        if first in ("run", "runs"):
            with suppress(bayescrab.InputError):  # it is not for this kind of run
                subject = run if first == "run" else [run, run]
                yield name, function(subject, *["survey"] * ("series" in others))


def test_the_search_finds_them_without_the_marks(model, tmp_path):
    bayescrab.convert(model, tmp_path)
    with pytest.raises(AssertionError):
        search(tmp_path)
    with pytest.raises(AssertionError):
        assert_no_catch_in_its_year(pd.DataFrame({"year": [2024], "fitted": [1.01 * CATCH]}), "")


def test_marks_do_not_change_the_draws(model, run):
    series = ["catch.pot", "indices.survey"] + ["compositions.survey"] * (model.stem == "model")
    public = bayescrab.fit(model, overrides=[f"{x}.confidential=false" for x in series], **QUICK)
    assert public["posterior"]["ofl"].equals(bayescrab.open_run(run)["posterior"]["ofl"])


def test_the_commands_print_and_write_none(model, run, cli, tmp_path):
    commands = [
        ["check", model],
        ["evaluate", model],
        ["mode", model, "--starts", 1],
        ["diagnose", run],
        ["advise", run, "-o", tmp_path / "advice", "--overwrite"],
    ]
    if model.stem == "model":
        commands.append(["project", run, "--draws", 20, "-o", tmp_path / "ahead", "--overwrite"])
    for command in commands:
        for flags in ([], ["--json"]):
            status, printed, errors = cli(*command, *flags)
            assert status in (0, 3), errors
            assert_absent(printed + errors, command)
    search(tmp_path)
    assert_absent((run / "summary.json").read_text(), "summary.json")
    printed = cli("advise", run)[1]
    assert "Overfishing occurred in 2024/25: the total catch, which is confidential" in printed
    assert "a full run (posterior.nc) hold them" in printed
    assert "catch.pot in 2024" in (run / "CONFIDENTIAL.txt").read_text()


@pytest.mark.slow
def test_the_chapter_has_none(run, tmp_path):
    bayescrab.report(run, tmp_path / "chapter.docx")
    bayescrab.report(run, tmp_path / "page.html", tables=True, figures="svg")
    search(tmp_path)
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "catches are withheld for 2024/25" in page and "684.3" in page
    assert not re.search(r"\b[0-9a-f]{64}\b|\bnan\b", text_of(tmp_path / "page.html"))


def test_no_table_has_them(model, run):
    tables = dict(each_result(bayescrab.tables, run))
    for name, table in tables.items():
        assert_absent(table.to_csv(), name)
        assert_no_catch_in_its_year(table, name)
    for name in ("fits", "loo"):
        years = tables[name].query("part == 'index'").year.tolist()
        assert 2019 in years and 2020 not in years
    history = tables["time_series"].set_index(["quantity", "year"])["median"]
    missing = set(history.index[history.isna()])
    if model.stem == "walk":
        assert missing == {("mmb", 2020), ("mmb", 2024), ("survey_biomass", 2020)}
    else:
        assert missing == {("f", 2024)}
        assert 2021 not in tables["compositions"].year.tolist()
        assert not tables["parameters"].parameter.str.contains("fishing").any()


@pytest.mark.slow
def test_no_plot_has_them(run):
    drawn = dict(each_result(bayescrab.plots, run))
    assert {"index_fits", "mmb", "prior_predictive"} <= drawn.keys()
    for name, figure in drawn.items():
        for axes in figure.axes:
            paths = [path.vertices for x in axes.collections for path in x.get_paths()]
            x, y = np.vstack([[0, 0], *(line.get_xydata() for line in axes.lines), *paths]).T
            assert not np.isin(y, SECRETS).any(), name
            if name in ("catch_fits", "fishing_mortality", "index_fits"):
                assert not np.isfinite(y[x == (2020 if name == "index_fits" else 2024)]).any()
            assert_absent(" ".join(text.get_text() for text in axes.texts), name)
    observed = bayescrab.to_arviz(run, draws=20)["observed_data"]
    assert not any(np.isin(x, SECRETS).any() for x in observed.data_vars.values())


@pytest.mark.slow
def test_the_analyses_have_none(model, run, tmp_path):
    quick = {"method": "mode", "starts": 1, "workers": 1, "progress": False}
    results = [
        bayescrab.retro(model, tmp_path / "retro", peels=6, **quick),
        bayescrab.sensitivity(model, tmp_path / "sensitivity", **quick),
        bayescrab.simulate(model, tmp_path / "simulate", replicates=2, **quick),
        bayescrab.profile(model, output=tmp_path / "profile", values=[0.18, 0.22], **quick),
        bayescrab.bridge(
            bayescrab.load(model, "catch.pot.rows[15].catch=400"),
            model,
            tmp_path / "bridge",
            starts=1,
            progress=False,
        ),
        bayescrab.ensemble([run, run], tmp_path / "ensemble"),
    ]
    search(tmp_path)
    assert_absent(json.dumps(results), "results")
    years = [point["year"] for point in results[0]["hindcast"]["points"]]
    assert 2021 in years and 2020 not in years
    assert (results[0]["peels"][0]["mmb"]["2024"]["estimate"] is None) == (model.stem == "walk")
    assert (tmp_path / "retro/fits/CONFIDENTIAL.txt").is_file()


def test_a_shared_run_gives_the_same_advice_and_holds_none(model, run, cli, tmp_path):
    shared = tmp_path / "shared"
    assert cli("share", run, "-o", shared)[0] == 0
    for options in ({}, {"pstar": 0.3, "buffer": 0.2, "sigma_b": 0.2, "units": "lb", "catch": 9}):
        ours, theirs = (bayescrab.advise(x, **options) for x in (shared, run))
        assert "this run is without them" in ours.pop("warnings")[0]
        assert ours == {key: x for key, x in theirs.items() if key != "warnings"}
    assert bayescrab.diagnose(shared) == bayescrab.diagnose(run)
    bayescrab.advise(shared, tmp_path / "advice")
    search(tmp_path)
    contents, tree = (shared / "posterior.nc").read_bytes(), bayescrab.open_run(shared)
    assert not any(np.float64(x).tobytes() in contents for x in SECRETS)
    assert not any(x.encode() in contents for x in bayescrab.load(model).checksums.values())
    assert set(tree.children) - {"self_test", "conflict"} == {"posterior", "modes", "sample_stats"}
    assert not any("parameter" in group.dims for group in tree.children.values())
    assert not {"parameters", "f", "recruits", "survey_biomass"} & set(tree["posterior"])
    assert "684.3" in tree.attrs["assessment"] and not (shared / "CONFIDENTIAL.txt").exists()
    for module in (bayescrab.tables, bayescrab.plots):  # each works, or is refused in words
        assert dict(each_result(module, shared)).keys() & {"comparison", "ofl"}
    for command in (
        ["fit", "-o", tmp_path / "again"],
        ["convert", "-o", tmp_path / "again"],
        ["advise", "--gamma", 0.5],
        ["project"],
        ["report"],
    ):
        status, _, errors = cli(command[0], shared, *command[1:])
        assert status == 2 and "is a run for sharing" in errors, command
    assert cli("share", run, "-o", run, "--overwrite")[0] == 2
    assert cli("share", run, "-o", shared, "--overwrite")[0] == 0


@pytest.mark.slow
def test_an_average_catch_in_areas_withholds_every_year_of_its_mean(tmp_path):
    write_stock(tmp_path)
    term = 'average_catch.pot = { rows = "dead.csv", years = [2015, 2024], retained = true }'
    (tmp_path / "mean.toml").write_text(
        f'format = 1\nkind = "average-catch"\nunits.weight = "t"\nadvice.tier = 5\n{term}'
    )
    areas = '[areas.east]\nextends = "mean.toml"\n[areas.west]\nextends = "mean.toml"'
    (tmp_path / "areas.toml").write_text(f'format = 1\nkind = "areas"\n{areas}')
    run, out = bayescrab.fit(tmp_path / "areas.toml", **QUICK), tmp_path / "out"
    bayescrab.report(run, out / "page.html", tables=True)
    shared = bayescrab.share(run, out / "shared")
    ours, theirs = (bayescrab.advise(x, buffer=0.3) for x in (shared, run))
    assert ours["abc"] == theirs["abc"] and ours["areas"]["east"]["abc"]["buffer"] == 0.3
    assert any("the OFL is a mean over years with confidential" in x for x in ours["warnings"])
    search(out)
    for text in (text_of(out / "page.html"), text_of(shared / "posterior.nc")):
        assert "309.7" in text and "684.3" not in text
