"""Marks are read as users type them, last through changes, and stay out of messages."""

import shutil
from pathlib import Path

import pytest

import bayescrab
from bayescrab.spec.confidential import marked_rows

CASE = Path(__file__).parents[1] / "cases" / "overfishing"


@pytest.fixture
def stock(tmp_path, monkeypatch):
    shutil.copytree(CASE, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def mark(file, year, yes="yes", no="", **replaced):
    header, *lines = Path(file).read_text(encoding="utf-8").splitlines()
    rows = [f"{line},{yes if line.startswith(str(year)) else no}" for line in lines]
    text = "\n".join([f"{header},Confidential", *rows])
    Path(file).write_text(
        text.replace(replaced.get("old", "?"), replaced.get("new", "")), encoding="utf-8"
    )


def marks(model="model.toml", overrides=()):
    found = marked_rows(bayescrab.load(model, overrides))
    return {key: [getattr(row, "year", None) for row in rows] for key, rows in found.items()}


@pytest.mark.parametrize(
    ("yes", "no"),
    [("TRUE", "FALSE"), ("true", ""), ("Yes", "no"), ("y", "N"), (1, 0), ("X", "NA"), ("T", "F")],
)
def test_a_column_is_read_as_it_is_typed(stock, yes, no):
    mark("catch.csv", 2022, yes, no)
    assert marks() == {"catch.pot": [2022]}


def test_any_other_word_is_refused_by_line(stock):
    mark("catch.csv", 2011, "maybe")
    with pytest.raises(bayescrab.InputError, match="line 3: confidential: found 'maybe'"):
        marks()


def test_one_size_of_a_long_table_marks_its_sample(stock):
    rows = [
        f"{year},100,{size},10,{'x' * ((year, size) == (2011, 90))}"
        for year in (2010, 2011)
        for size in range(80, 140, 10)
    ]
    Path("sizes.csv").write_text(
        "\n".join(["year,sample_size,size,count,confidential", *rows]), encoding="utf-8"
    )
    assert marks() == {"compositions.survey": [2011]}


def test_keys_mark_every_row_or_some_years(stock):
    assert len(marks(overrides={"indices.survey.confidential": True})["indices.survey"]) > 10
    by_year = ["catch.pot.confidential_years=[2020]", "catch.pot.confidential_years=[2022]"]
    assert marks(overrides=by_year[0]) == {"catch.pot": [2020]}
    assert marks(bayescrab.load("model.toml", by_year[0]), by_year[1])["catch.pot"] == [2020, 2022]
    with pytest.raises(bayescrab.InputError, match=r"confidential_years \[2042\]"):
        marks(overrides="catch.pot.confidential_years=[2042]")


def test_a_gmacs_folders_series_are_marked_by_year():
    folder = Path(__file__).parents[2] / "notebooks" / "gmacs-example"
    name, series = next(iter(bayescrab.load(folder).catch.items()))
    year = series.rows[3].year
    assert marks(folder, {f"catch.{name}.confidential_years": [year]}) == {f"catch.{name}": [year]}


def test_a_new_table_keeps_the_marks_unless_it_has_the_column(stock):
    mark("catch.csv", 2022)
    mark("history.csv", 2024)
    both = {"advice.history": [2024], "catch.pot": [2022]}
    unmarked = {
        "catch.pot.rows": str(CASE / "catch.csv"),
        "advice.history": str(CASE / "history.csv"),
    }
    assert marks(overrides=unmarked) == both
    shutil.copy(CASE / "catch.csv", "released.csv")
    mark("released.csv", 1900)
    assert "catch.pot" not in marks(overrides={"catch.pot.rows": "released.csv"})
    public = bayescrab.load("model.toml", {"catch.pot.confidential": False})
    assert "catch.pot" not in marks(public)
    assert marks(public, {"catch.pot.rows": "catch.csv"}) == both


def test_marks_last_through_convert_areas_and_the_fallback(stock, cli):
    mark("survey.csv", 2020)
    assert "holds confidential rows" in cli("convert", "model.toml", "-o", "copy")[1]
    assert "indices.survey in 2020" in Path("copy/CONFIDENTIAL.txt").read_text(encoding="utf-8")
    assert marks("copy") == marks(overrides="kind=random-walk") == {"indices.survey": [2020]}
    areas = '[areas.east]\nextends = "model.toml"\n[areas.west]\nextends = "copy"'
    Path("areas.toml").write_text(f'format = 1\nkind = "areas"\n{areas}', encoding="utf-8")
    assert list(marks("areas.toml")) == ["areas.east.indices.survey", "areas.west.indices.survey"]


def test_a_fallback_withholds_the_history_of_a_confidential_catch(stock):
    mark("catch.csv", 2024)
    assert marks(overrides="kind=random-walk") == {"advice.history": [2024]}


def test_a_model_without_marks_is_saved_as_before(stock):
    plain = bayescrab.load("model.toml").model_dump_json(exclude_none=True, exclude={"checksums"})
    mark("catch.csv", 1900, no="no")
    assert "confidential" not in plain
    assert (
        bayescrab.load("model.toml").model_dump_json(exclude_none=True, exclude={"checksums"})
        == plain
    )


@pytest.mark.parametrize("typed", ["-684.3", "684.3 t", "68_4.3"])
def test_an_error_does_not_quote_a_confidential_value(stock, typed):
    mark("catch.csv", 2022, old="684.3", new=typed)
    with pytest.raises(bayescrab.InputError, match="line 14") as error:
        marks()
    assert "4.3" not in str(error.value)


def test_warnings_do_not_bracket_a_confidential_value(stock):
    mark("catch.csv", 2022, old="684.3", new="6843")
    (slip,) = (x for x in bayescrab.check("model.toml")["warnings"] if x.startswith("catch.pot"))
    assert "looks mistyped in 2022" in slip and "factor" not in slip
    public = bayescrab.check("model.toml", overrides="catch.pot.confidential=false")
    assert any("factor of over 8" in text for text in public["warnings"])


def test_a_zeros_stand_in_does_not_give_the_least_index_away(stock):
    rows = ["2010,900,0.2,", "2011,777,0.2,x", "2012,0,0.2,", "2013,950,0.2,"]
    Path("survey.csv").write_text(
        "\n".join(["year,index,cv,confidential", *rows]), encoding="utf-8"
    )
    warnings = " ".join(bayescrab.check("model.toml")["warnings"])
    assert "almost no crab" in warnings and "77" not in warnings


def test_a_history_in_another_unit_is_refused_without_the_catch(stock):
    mark("catch.csv", 2024)
    Path("history.csv").write_text("year,retained_catch\n2024,1135000\n", encoding="utf-8")
    with pytest.raises(bayescrab.InputError, match="model's unit") as error:
        bayescrab.check("model.toml")
    assert "514" not in str(error.value) and "1.135" not in str(error.value)


def test_marking_only_the_history_is_questioned(stock):
    mark("history.csv", 2024)
    assert "mark them too" in str(bayescrab.check("model.toml")["warnings"])
    both = bayescrab.check("model.toml", overrides="catch.pot.confidential_years=[2024]")
    assert "mark them too" not in str(both["warnings"])
