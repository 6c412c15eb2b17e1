"""Text is UTF-8. Other bytes do no harm where they are not used, and are refused where they are."""

import os
import subprocess
import sys

import pytest

import bayescrab
from bayescrab import InputError
from bayescrab.io.tables import read_table

TABLE = "year,index,cv,notes\n1999,1234.5,0.2,relevé à 2 °C\n"


def model(folder, text, encoding):
    path = folder / "model.toml"
    path.write_bytes(f'extends = "pirkc-2019-reduced"\n{text}\n'.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "mac-roman"])
def test_excels_plain_csv_may_have_accents_in_its_title_and_notes(tmp_path, encoding):
    (path := tmp_path / "survey.csv").write_bytes(f"Relevé des crabes\r\n{TABLE}".encode(encoding))
    (row,) = read_table(path)
    assert (row["year"], row["index"], row["cv"]) == (1999, 1234.5, 0.2)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_wide_text_is_refused_with_its_fix(tmp_path, encoding):
    (path := tmp_path / "survey.csv").write_bytes(TABLE.encode(encoding))
    with pytest.raises(InputError, match=r"survey\.csv, line 1: found .* UTF-16.*CSV UTF-8"):
        read_table(path)


def test_a_name_in_excels_plain_csv_is_refused_at_its_line(tmp_path):
    (path := tmp_path / "survey.csv").write_bytes("series,year\nCôte,1999\n".encode("cp1252"))
    with pytest.raises(InputError, match=r"line 2: found 'C.te'.*CSV UTF-8"):
        read_table(path)


def test_a_name_is_never_garbled(tmp_path):
    assert bayescrab.load(model(tmp_path, 'stock = "Côte"', "utf-8")).stock == "Côte"
    with pytest.raises(InputError, match=r"line 3: found 'C.te'.*save the file as UTF-8"):
        bayescrab.load(model(tmp_path, '# été\nstock = "Côte"', "cp1252"))


def test_a_number_with_a_space_from_a_code_page_is_refused_with_the_cause(example, cli):
    data = example / "example.dat"
    data.write_bytes(data.read_bytes().replace(b" ", b"\xa0"))
    status, _, error = cli("check", example)
    assert status == 2 and "save the file as UTF-8" in error


def test_redirected_output_holds_any_name(tmp_path):
    path = model(tmp_path, 'name = "Ugruk ł ズワイガニ"', "utf-8")
    command = [sys.executable, "-m", "bayescrab", "check", path]
    windows = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, capture_output=True, env=windows, check=True)
    assert "Ugruk ł ズワイガニ" in done.stdout.decode()
