"""TOML files, `extends`, overrides and `convert`."""

import csv
import tomllib
from types import SimpleNamespace

import numpy as np
import pytest

import bayescrab
from bayescrab import InputError

M, Q = "mortality.male.m", "indices.Survey_male.catchability"


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").replace(" = ", "\t=\u00a0").encode(),
        lambda text: ("# relevé\n" + text + "\x1a").encode("cp1252"),
        lambda text: text.replace('rows = "', 'rows = "..\\\\CONVERTED\\\\').encode(),
        lambda text: text.replace(".csv", ".CSV").encode(),
    ],
)
def test_toml_as_people_save_it(converted, contents, save):
    expected = contents(converted)
    converted.write_bytes(save(converted.read_text(encoding="utf-8")))
    assert contents(converted) == expected
    assert bayescrab.load(converted).notes == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("stock = \u201cSnow\u201d", "straight quotes"),
        ('population.weight = "..\\data\\w.csv"', r"write / for \\"),
        ('population.weight = "data\\new.csv"', r"write / for \\"),
        ("reduced = TRUE", "lower case"),
        ("advice.buffer = 0,25", r"as in 0\.5"),
        ("format = 2", "found format 2, expected format = 1"),
        ("notes = 'one'", "expected a list of texts"),
        ("x = " + "[" * 5000, "nested too deeply"),
        ("x" + ".x" * 100 + " = 1", "nested too deeply"),
        ("advice.tier = " + "9" * 5000, "not valid TOML"),
        ("population.weight = '" + "x" * 5000 + ".csv'", "no such file"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_in_toml_are_explained(example, line, message):
    with pytest.raises(InputError, match=message):
        bayescrab.load(write(example / "mine.toml", f"extends = '.'\n{line}\n"))


def test_names_that_differ_only_in_case_are_not_guessed(converted, edit):
    table = converted.parent / "population_weight.csv"
    other = write(table.with_name(table.name.upper()), "90,105,120,135\n1,2,3,4\n")
    if other.samefile(table):
        pytest.skip("this disk ignores letter case")
    edit(converted, table.name, table.name.title())
    with pytest.raises(InputError, match=r"could be POPULATION_WEIGHT\.CSV or population_weight"):
        bayescrab.load(converted)


def test_extends_states_only_what_differs(example, tmp_path, contents):
    write(tmp_path / "a/weight.csv", "90,105,120,135\n0.001,0.002,0.003,0.004\n")
    write(
        tmp_path / "a/model.toml",
        f"extends = '../example'\nnotes = ['first']\npopulation.weight = 'weight.csv'\n"
        f"{M}.prior.sigma = 0.3\n",
    )
    child = write(
        tmp_path / "b/model.toml",
        "extends = '..\\A'\nnotes = ['second']\nremove = ['compositions.Pot_total_male']\n"
        f"{Q} = 0.9\ncatch.Pot_discarded_male.drop_years = [2010]\n",
    )
    expected = contents(example)
    expected["population"]["weight"][0].update(sex="both", values=[0.001, 0.002, 0.003, 0.004])
    expected["mortality"]["male"]["m"]["prior"]["sigma"] = 0.3
    expected["indices"]["Survey_male"]["catchability"].update(value=0.9, fixed=True)
    del (
        expected["compositions"]["Pot_total_male"],
        expected["catch"]["Pot_discarded_male"]["rows"][0],
    )
    assert contents(child) == expected
    model = bayescrab.load(child)
    assert model.notes == ["first", "second"]
    assert len(model.checksums) == 7  # four GMACS files, a table, and both called model.toml


def test_extends_has_a_limit(example, tmp_path):
    write(tmp_path / "0.toml", "extends = 'example'")
    for depth in range(1, 22):
        write(tmp_path / f"{depth}.toml", f"extends = '{depth - 1}.toml'")
    assert bayescrab.load(tmp_path / "20.toml").name == "20"
    for path in (tmp_path / "21.toml", write(tmp_path / "self.toml", "extends = 'self.toml'")):
        with pytest.raises(InputError, match="goes round in a circle, or over 20 deep"):
            bayescrab.load(path)
    with pytest.raises(InputError, match=r"unknown model 'lost'(.|\n)*extended by .*a\.toml"):
        bayescrab.load(write(tmp_path / "a.toml", "extends = 'lost'"))


@pytest.mark.parametrize(
    "overrides",
    [
        [f"{M}=0.25"],
        [f" {M} = .25 "],
        [f"{M}.value=0.25", f"{M}.fixed=TRUE"],
        {M: np.float32(0.25)},
    ],
)
@pytest.mark.parametrize("loaded", [False, True])
def test_a_number_fixes_a_parameter_and_keeps_its_blocks(example, overrides, loaded):
    model = bayescrab.load(example) if loaded else example
    m = bayescrab.load(model, overrides).mortality["male"].m
    assert (m.value, m.estimated, m.blocks[0].estimated) == (0.25, False, True)


def test_overrides_reach_lists_rows_and_forms(example):
    model = bayescrab.load(
        example,
        [
            "initial.log_numbers.male[2]=12",
            "indices.Survey_male.cv=0.3",
            "stock=Snow crab",
            "fleets.Survey.selectivity.male={form='one'}",
            f"{M}.prior={{dist='Gamma', alpha=2, beta=10}}",
        ],
    )
    assert [p.estimated for p in model.initial.log_numbers["male"]] == [True, False, True, True]
    assert {row.cv for row in model.indices["Survey_male"].rows} == {0.3}
    assert model.stock == "Snow crab"
    assert model.fleets["Survey"].selectivity["male"].l50 is None
    assert model.mortality["male"].m.prior.median is None


def test_convert_gives_the_same_model(example, converted, contents):
    assert contents(converted) == contents(example)


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "-2", "+x", "NA", "#x", "'x", "a,b", "../up"])
def test_convert_keeps_names_as_text(converted, tmp_path, contents, name):
    document = bayescrab.load(converted).model_dump(mode="json", exclude_none=True)
    fleet, index = document["fleets"]["Survey"], document["indices"]["Survey_male"]
    rows = [index["rows"][0] | {"fleet": name, "season": 2}, *index["rows"][1:]]
    changes = {
        "fleets": {name: fleet},
        "indices": {name: index | {"rows": rows}, name.swapcase() + "_": index},
    }
    model = bayescrab.load(converted, changes)
    path = bayescrab.convert(model, tmp_path / "again" / "inner")
    assert contents(path) == contents(model)
    assert [entry.name for entry in path.parents[1].iterdir()] == ["inner"]
    for table in path.parent.glob("*.csv"):
        for row in csv.reader(table.read_text(encoding="utf-8").splitlines()):
            assert not any(cell.startswith(tuple("=+-@")) for cell in row), row


def test_convert_overwrites_only_when_asked(example, converted, cli):
    command = ["convert", example, "-o", converted.parent, "--set", "stock=Other"]
    before = converted.read_bytes()
    assert cli(*command)[0] == 2
    assert converted.read_bytes() == before
    assert cli(*command, "--overwrite")[0] == 0
    assert tomllib.loads(converted.read_text(encoding="utf-8"))["stock"] == "Other"


def test_a_covariate_is_read_and_converted(example, tmp_path, contents):
    rows = "\n".join(f"{year},{year % 3}" for year in range(2010, 2026))
    table = write(tmp_path / "warmth.csv", f"Year,Value\n{rows}\n")
    slope = {"value": 0.1, "bounds": [-1, 1]}
    model = bayescrab.load(example, {"covariates.warmth.rows": table, f"{M}.effects.warmth": slope})
    assert model.covariates["warmth"].rows[1].value == 2011 % 3
    assert contents(bayescrab.convert(model, tmp_path / "again")) == contents(model)


def test_a_run_that_lacks_its_model_is_refused(tmp_path):
    write(tmp_path / "posterior.nc", "")
    with pytest.raises(InputError, match="cannot be read as a saved run"):
        bayescrab.load(tmp_path)
    records = dict.fromkeys(("assessment", "diagnostics", "sampler", "seconds", "versions"), "{}")
    records |= {"format": 2, "settings": "{}", "extension": '["tagging_sd"]'}
    with pytest.raises(InputError, match=r"fitted with `extend`.*would drop.*\(tagging_sd\)"):
        bayescrab.load(SimpleNamespace(attrs=records))
