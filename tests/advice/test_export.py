"""The shared table writer keeps text as text and numbers as numbers."""

import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

from bayescrab import InputError
from bayescrab.tables.export import markdown, write_table, write_tables

NAMES = ["=1+1", "+pot", "-pot", "@pot", " =2", "\t=3", "#N/A", "Tanner, <b>|*x*", "B_MSY", "-10%"]
TABLE = pd.DataFrame({"=fleet": NAMES, "year": 2020, "catch": [-1.23456789, np.nan] * 5})


def test_csv_has_no_formulas_and_keeps_every_digit(tmp_path):
    write_table(TABLE, tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        heading, *rows = csv.reader(file)
    assert heading == ["'=fleet", "year", "catch"]
    assert [row[0] for row in rows] == [f"'{name}" for name in NAMES[:6]] + NAMES[6:]
    assert [row[1:] for row in rows[:2]] == [["2020", "-1.23456789"], ["2020", ""]]


def test_excel_holds_text_unchanged(tmp_path):
    write_tables({"catch": TABLE}, tmp_path, "all", notes=["=note"])
    sheet = openpyxl.load_workbook(tmp_path / "all.xlsx")["catch"]
    assert [cell.value for cell in sheet["A"]] == ["=note", "=fleet", *NAMES]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert [cell.value for cell in sheet[3]] == ["=1+1", 2020, -1.23456789]


def test_markdown_escapes_markup():
    lines = markdown(TABLE).splitlines()
    assert lines[1:3] == ["| --- | ---: | ---: |", "| =1+1 | 2020 | -1.235 |"]
    assert lines[9:11] == [r"| Tanner, &lt;b&gt;\|\*x\* | 2020 |  |", "| B_MSY | 2020 | -1.235 |"]


def test_unknown_format_and_unwritable_file_are_input_errors(tmp_path):
    with pytest.raises(InputError, match=r"expected \.csv, \.md or \.xlsx"):
        write_table(TABLE, tmp_path / "t.xls")
    (tmp_path / "t.csv").mkdir()
    with pytest.raises(InputError, match="cannot be written"):
        write_table(TABLE, tmp_path / "t.csv")
