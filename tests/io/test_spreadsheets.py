"""What spreadsheets leave in a table: error values, units in headings, and formatting."""

import openpyxl
import pytest

import bayescrab
from bayescrab import InputError
from bayescrab.io.earlier import read_earlier
from bayescrab.io.tables import read_table

ERRORS = [
    "#SPILL!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#CALC!", "#DIV/0!", "#BLOCKED!",
    "#GETTING_DATA", "##", "########", "Err:502", "#WERT!", "#ÜBERLAUF!", "#¡VALOR!", "#NOM?",
]  # fmt: skip
TABLE = [["year", "index", "cv", "notes"], [2020, 5000, 0.2, "a"], [2021, 6000, 0.2, "b"]]


def save(path, rows, separator=","):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        path.write_text("\n".join(separator.join(map(str, row)) for row in rows), encoding="utf-8")
    return path


@pytest.mark.parametrize("error", ERRORS)
def test_an_error_value_is_refused_in_any_cell(tmp_path, error):
    for name, separator in (("t.csv", ","), ("t.csv", ";"), ("t.tsv", "\t"), ("t.xlsx", "")):
        for column in (0, 1, 3):
            row = [error if at == column else x for at, x in enumerate(TABLE[2])]
            with pytest.raises(InputError, match=r"line 3: found .* a spreadsheet's error"):
                read_table(save(tmp_path / name, [*TABLE[:2], row], separator))


@pytest.mark.parametrize("line", ["#SPILL!", '"#SPILL!",,,', " #SPILL! 1 2 3"])
def test_an_error_value_is_no_comment(tmp_path, line):
    with pytest.raises(InputError, match="line 4: found #SPILL!"):
        read_table(save(tmp_path / "t.txt", [*TABLE, [line]], " " if " " in line else ","))


@pytest.mark.parametrize("line", ["# Why #REF!", "#Check!", "########", "####,,,", "#2022,1,2,c"])
def test_a_comment_is_still_one(tmp_path, line):
    assert len(read_table(save(tmp_path / "t.csv", [*TABLE, [line]]))) == 2


@pytest.mark.parametrize("word", ["#N/A", "#n/a", "#NV"])
def test_not_available_is_a_missing_value_and_keeps_its_row(tmp_path, word):
    rows = read_table(save(tmp_path / "t.csv", [*TABLE, [word, 7000, word, "c"]]))
    assert rows[2].keys() == {"source", "index"}


@pytest.mark.parametrize("pasted", ["#REF! 1 2", "1 #DIV/0!", "#N/A 1 2", "#WERT! 1 2"])
def test_an_error_value_in_a_gmacs_file(example, edit, pasted):
    line = edit(example / "example.dat", "# Discarded", f"{pasted}\n# Discarded")
    with pytest.raises(InputError, match=rf"example\.dat, line {line}: .* spreadsheet's error"):
        bayescrab.load(example)


def test_a_formatted_cell_far_to_the_right(tmp_path):
    book = openpyxl.load_workbook(path := save(tmp_path / "t.xlsx", TABLE))
    for place in ("XFD1", "XFD2", "ZZ900"):
        book.active[place].number_format = "0.00"
    book.save(path)
    assert [row["index"] for row in read_table(path)] == [5000, 6000]


def survey(example, tmp_path, header, **keys):
    table = save(tmp_path / "t.csv", [header.split(","), *(row[:3] for row in TABLE[1:])])
    return bayescrab.load(example, {"indices.Survey_male": {"rows": table, **keys}})


@pytest.mark.parametrize("index", ["Index (t)", "index [tonnes]", "Index(mt)", "Index (kg/tow)"])
def test_a_heading_may_give_the_models_unit(example, tmp_path, index):
    plain = survey(example, tmp_path, "year,index,cv").indices
    assert survey(example, tmp_path, f"Year,{index},CV").indices == plain


@pytest.mark.parametrize(
    ("header", "keys", "message"),
    [
        ("year,Index (kt),cv", {}, "index in 'kt', expected the model's weight unit, t"),
        ("year,Index (1000 t),cv", {}, "expected the model's weight unit"),
        ("year,Index (million lbs),cv", {}, "expected the model's weight unit"),
        ("year,Index (thousands),cv", {}, 'give measure = "numbers"'),
        ("year,Index (t),cv", {"measure": "numbers"}, "expected the model's numbers"),
        ("year,index,CV (%)", {}, "such as 0.2 or 20%"),
    ],
)
def test_a_heading_with_another_unit_is_refused(example, tmp_path, header, keys, message):
    with pytest.raises(InputError, match=message):
        survey(example, tmp_path, header, **keys)


def test_units_in_the_headings_of_history_and_earlier_estimates(tmp_path):
    history = save(tmp_path / "h.csv", [["year", "OFL (t)"], [2024, 4000]])
    assert (
        bayescrab.load("aigkc-2025-reduced", {"advice.history": history}).advice.history[0].ofl
        == 4000
    )
    with pytest.raises(InputError, match="ofl in 't', expected the model's weight unit, kt"):
        bayescrab.load("smbkc-2020", {"advice.history": history, "units.weight": "kt"})
    earlier = save(tmp_path / "e.csv", [["assessment", "year", "MMB (kt)"], [2020, 2019, 1.1]])
    assert read_earlier(earlier)[0].unit == "kt"


@pytest.mark.parametrize("line", ["KEY = 1", "[KEY]", "x = { KEY = 1 }"])
@pytest.mark.parametrize("part", ["a.", '"a" . '])
def test_a_key_of_very_many_parts_is_refused(tmp_path, line, part):
    (tmp_path / "m.toml").write_text("format = 1\n" + line.replace("KEY", part * 200_000 + "a"))
    with pytest.raises(InputError, match="nested too deeply"):
        bayescrab.load(tmp_path / "m.toml")
