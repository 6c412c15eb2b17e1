"""Tables as people save them give the clean file's model, or a message that says why not."""

import csv
import datetime
import re
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayescrab
from bayescrab import InputError
from bayescrab.io.numbers import number
from bayescrab.io.tables import read_table

CLEAN = "year,sex,index,cv\n1999,male,1234.5,0.2\n2000,male,987,0.25\n"
ROWS = [
    {"year": 1999, "sex": "male", "index": 1234.5, "cv": 0.2},
    {"year": 2000, "sex": "male", "index": 987, "cv": 0.25},
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n"),
    "a legacy code page": ("Relevé des crabes\n" + CLEAN).encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u00a0234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "a stated separator": "sep=;\n" + EUROPEAN,
    "a title": "Table 3. Index, by year,,,\n,,,\n" + CLEAN,
    "comments": '# from "the survey\n' + CLEAN + "#2001,male,5,0.1\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "an empty last column": CLEAN.replace("\n", ",\n"),
    "stray spaces": CLEAN.replace(",", " ,\u00a0"),
    "capitals": CLEAN.upper(),
    "percentages": CLEAN.replace("0.25", "25%"),
    "exponents": CLEAN.replace("1234.5", "1.2345E+03"),
    "crab years": CLEAN.replace("1999", "1999/00").replace("2000", "2000\u20132001"),
    "write.csv": '"","year","sex","index","cv","timing"\n'
    '"1",1999,"male",1234.5,0.2,NA\n"2",2000,"male",987,0.25,NA\n',
    "write.table": "year\tsex\tindex\tcv\n1\t1999\tmale\t1234.5\t0.2\n2\t2000\tmale\t987\t0.25\n",
    "notes, and another order": 'Notes,cv,index,sex,year\n"a, b",0.2,1234.5,male,1999\n'
    ",0.25,987,male,2000\n",
}
REFUSED = {
    'year,index\n1999,"1,234"\n': r"line 2: found '1,234' as index, which could be 1\.234 or 1234",
    "year;index\n1999;1.234\n": r"line 2: found '1.234' as index, which could be",
    "year;index;cv\n1999;5678;0,2\n2000;1.234;0,2\n": "line 3: found '1.234' as index",
    "year;cv\n1999;0,2\n2000;0.3\n": "line 3: found '0.3' with a decimal point, but '0,2'",
    "year,index,cv\n1999,1,234,\n2000,5,0.2\n": "line 2: found 4 cells, expected 3; a comma",
    "year,index,cv\n1999,5\n": "line 2: found 2 cells, expected 3",
    "year,index\nOct-09,5\n": "line 2: found year 'Oct-09'.*turned into a date",
    "year,index\n2009/11,5\n": "line 2: found year '2009/11'",
    "year,index\n2009,1_000\n": "line 2: found '1_000' as index",
    "year,index,Index\n1999,5,6\n": "line 1: found 2 columns headed index",
    ",index\n1999,5\n2000,6\n": "line 2: found '1999' in column 1, which has no name",
    ",90,105\nmale,1,2\n": "line 2: found 'male' in column 1, which has no name",
    "1998,4\nyear,index\n1999,5\n": "line 1: found '1998, 4', expected a row of column names",
    "year,90,105,120\n1999,1,,3\n": "line 2: found nothing under 105",
    'year,index,notes\n1999,5,"\n2000,6,"\n': "line 2: found a quote that runs on",
    'year,index,notes\n1999,5,"a\n2000,6,b\n': "line 2: found a stray quote",
    "year,size,count\n1999,90,1\n1999,105,2\n2000,90,1\n": "line 4: found no size 105",
    "year,size,count\n1999,90,1\n1999,90,2\n": "line 3: found size 90 again",
    "year,size\n1999,90\n": "line 1: found a size column, expected it with one of value",
    "year,index\n": "found no rows",
    "": "found no rows",
    "year,index\n1999,\0\n": "line 2: found binary data",
}


def rows_of(path, contents=None, sheet=""):
    if contents is not None:
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    return [{k: v for k, v in row.items() if k != "source"} for row in read_table(path, sheet)]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("spelling", SAME)
def test_spellings_give_the_same_rows(tmp_path, spelling):
    assert rows_of(tmp_path / "t.csv", SAME[spelling]) == ROWS


@pytest.mark.parametrize("text", REFUSED)
def test_an_unclear_table_is_refused_at_its_line(tmp_path, text):
    with pytest.raises(InputError, match=r"t\.csv.*" + REFUSED[text]):
        rows_of(tmp_path / "t.csv", text)


@pytest.mark.parametrize(
    ("text", "index"),
    [
        ("year,index\n1999,1.234\n", 1.234),
        ('year,index,cv\n1999,"1,234",0.2\n', 1234),
        ("year;index;cv\n1999;1,234;0,2\n", 1.234),
        ("year;index;cv\n1999;1.234;0,2\n", 1234),
        ("year\tindex\tcv\n1999\t1.234\t0.2\n", 1.234),
    ],
)
def test_other_cells_settle_what_a_mark_means(tmp_path, text, index):
    assert rows_of(tmp_path / "t.csv", text)[0]["index"] == index


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.decimals(-(10**9), 10**9, places=3), st.sampled_from([",.", ".,", " ,", " .", "'."]))
def test_grouped_numbers_read_back(value, marks):
    text = f"{value:,}".translate(str.maketrans(",.", marks))
    assert number(text, marks[1]) == float(value)


@pytest.mark.parametrize(
    "text",
    [
        "year,90,105,120\n1999,1,2,3\n",
        "120,105,90,year\n3,2,1,1999\n",
        "year,X90,X105,X120.\n1999,1,2,3\n",
        "year,90-104,105\u2013119 mm,120+\n1999,1,2,3\n",
        "year,size,count\n1999,120,3\n1999,90,1\n1999,105,2\n",
        "Year,Size,Value\n1999,90-104,1\n1999,105-119,2\n1999,120+,3\n",
    ],
)
def test_wide_and_long_compositions(tmp_path, text):
    expected = {"year": 1999, "bins": [90, 105, 120], "values": [1, 2, 3]}
    assert rows_of(tmp_path / "t.csv", text) == [expected]


def test_workbooks(tmp_path):
    table = [list(ROWS[0]), *(list(row.values()) for row in ROWS)]
    offset = [["Survey"], [], *([None, *row] for row in table)]
    as_text = [line.split(";") for line in EUROPEAN.splitlines()]
    for rows in (table, offset, as_text):
        assert rows_of(workbook(tmp_path / "t.xlsx", about=[["Read me"]], survey=rows)) == ROWS
    path = workbook(tmp_path / "t.xlsx", first=table[:2], Second=table)
    assert rows_of(path, sheet="second") == ROWS
    with pytest.raises(InputError, match=r"sheets first, Second; name one, as in t\.xlsx#first"):
        rows_of(path)
    with pytest.raises(InputError, match="found sheets first, Second, expected 'third'"):
        rows_of(path, sheet="third")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([1999, "=1+1"], "line 2: found a formula with no saved result in B2"),
        ([datetime.date(2009, 10, 1), 5], "line 2: found year '2009-10-01.*turned into a date"),
    ],
)
def test_what_a_spreadsheet_did_to_a_cell_is_named(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        rows_of(workbook(tmp_path / "t.xlsx", data=[["year", "catch"], row]))


def test_files_that_are_not_what_their_names_say(tmp_path):
    with pytest.raises(InputError, match="is not a readable workbook"):
        rows_of(tmp_path / "t.xlsx", CLEAN)
    with pytest.raises(InputError, match="found a workbook"):
        rows_of(tmp_path / "t.csv", workbook(tmp_path / "t.xlsx", data=[[1]]).read_bytes())
    with pytest.raises(InputError, match=r"found \.xls, expected a workbook saved as \.xlsx"):
        rows_of(tmp_path / "t.xls", CLEAN)


def test_tables_beyond_the_limits(tmp_path):
    with pytest.raises(InputError, match="over the limit of 10 MB"):
        rows_of(tmp_path / "t.csv", b" " * (10**7 + 1))
    with pytest.raises(InputError, match="over the limit of 50,000 rows"):
        rows_of(tmp_path / "t.csv", "year,cv\n" + "1999,1\n" * 50_001)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", b" " * (10**7 + 1))
    with pytest.raises(InputError, match="over the limit of 10 MB once unpacked"):
        rows_of(tmp_path / "t.xlsx")


def test_a_whole_model_from_one_workbook(converted, contents):
    expected, sheets = contents(converted), {}
    for number_, path in enumerate(sorted(converted.parent.glob("*.csv"))):
        sheets[f"s{number_}"] = list(csv.reader(path.read_text(encoding="utf-8").splitlines()))
        text = converted.read_text(encoding="utf-8")
        converted.write_text(text.replace(path.name, f"DATA.xlsx#s{number_}"), encoding="utf-8")
        path.unlink()
    workbook(converted.parent / "data.xlsx", **sheets)
    assert contents(converted) == expected


def survey(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return {"indices.Survey_male.rows": tmp_path / "t.csv"}


def test_series_and_fleets_match_in_any_case(example, tmp_path):
    text = "series,year,fleet,index,cv\nSURVEY MALE,2010,survey,5,1\nother,2010,Pot,6,1\n"
    model = bayescrab.load(example, survey(tmp_path, text))
    assert [(row.fleet, row.index) for row in model.indices["Survey_male"].rows] == [("Survey", 5)]


def test_a_slip_in_a_series_name_is_reported(example, tmp_path):
    text = "series,year,fleet,index,cv\nSurvey_male,2010,Survey,5,1\nSurvy_male,2011,Survey,6,1\n"
    notes = bayescrab.load(example, survey(tmp_path, text)).notes
    assert "t.csv, line 3: series 'Survy_male' is not used" in notes


def test_merged_cells_do_not_become_defaults(example, tmp_path):
    text = "season,year,fleet,index,cv\n2,2010,Survey,5,1\n,2011,Survey,6,1\n"
    with pytest.raises(InputError, match=re.escape("t.csv, line 3: found no season")):
        bayescrab.load(example, survey(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        '"year" "index" "cv"\n"1" 2010 5.5 0.1\n"2" 2011 6 0.2\n"3" 2012 NA NA\n',
        "year index cv\n2010 5.5 0.1\n2011 6 0.2\n",
        "  year  index   cv\n1 2010    5.5  0.1\n2 2011    6.0  0.2\n",
        '"year" "index" "cv" "notes"\n2010 5,5 0,1 "late, and short"\n2011 6 0,2 ""\n',
        "Survey index and cv by year\nyear,index,cv\n2010,5.5,0.1\n2011,6,0.2\n",
    ],
)
def test_tables_separated_by_spaces(example, tmp_path, text):
    (tmp_path / "t.txt").write_text(text, encoding="utf-8")
    model = bayescrab.load(example, {"indices.Survey_male.rows": tmp_path / "t.txt"})
    rows = model.indices["Survey_male"].rows
    assert [(row.year, row.index, row.cv) for row in rows] == [(2010, 5.5, 0.1), (2011, 6, 0.2)]
