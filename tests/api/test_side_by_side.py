"""`compare`, `export`, and the author's words."""

import pandas as pd
import pytest

import bayescrab
from bayescrab.errors import InputError


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "walk"
    bayescrab.fit("pirkc-2019-reduced", folder, progress=False)
    return folder


def test_a_run_is_set_beside_a_mode(walk, tmp_path):
    other = bayescrab.load("pirkc-2019-reduced", {"m": 0.2, "name": "<b>faster</b>"})
    found = bayescrab.compare([walk, other], tmp_path / "models.html")
    first, second = found["models"]
    assert (first["name"], first["method"], second["method"]) == ("walk", "posterior", "mode")
    assert first["ofl"] == pytest.approx(bayescrab.advise(walk)["ofl"]["median"])
    mode = bayescrab.mode(other, progress=False)
    assert second["ofl"] == pytest.approx(mode["ofl"], rel=1e-4)
    assert second["objective"] == pytest.approx(mode["objective"]["total"], abs=1e-4)
    assert [x.split(":")[0] for x in second["differs"]] == ["m"]
    page = (tmp_path / "models.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;faster" in page and "<b>faster" not in page


def test_one_model_is_not_a_comparison(walk, tmp_path):
    with pytest.raises(InputError, match="two or more"):
        bayescrab.compare([walk], tmp_path / "models.html")


def test_the_long_table_has_the_runs_medians(smbkc_run, tmp_path):
    bayescrab.export(smbkc_run, tmp_path, units="kt")
    long, draws = (pd.read_csv(tmp_path / x) for x in ("stockplotr.csv", "draws.csv"))
    mmb = bayescrab.open_run(smbkc_run).posterior.mmb.sel(year=2019) / 1000
    row = long.query("label == 'spawning_biomass' and year == 2019").iloc[0]
    assert (row.estimate, row.uncertainty) == pytest.approx((float(mmb.median()), float(mmb.std())))
    second = draws[draws[".chain"] == 2]
    assert second["mmb[2019]"].values == pytest.approx(mmb.isel(chain=1).values)


def test_the_authors_words_stay_text(walk, tmp_path):
    text = "## introduction\r\nCrab <i>live</i>\r\nhere.\r\n\r\n- Tier {tier}, {BUFFER}\r\n"
    (tmp_path / "chapter.md").write_text(text, encoding="utf-8-sig", newline="")
    bayescrab.report(walk, tmp_path / "out.html", words=tmp_path, buffer=0.35)
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "Crab &lt;i&gt;live&lt;/i&gt; here." in page and ", 35%" in page
    assert "describe the species" not in page and "list the works" in page


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# Introdution\nText", "line 1.*did you mean 'Introduction'"),
        ("# Data\nThe {olf}", "{olf} below, expected one of this run's figures: ofl"),
        ("Text\n# Data", "line 1: found text, expected a heading"),
        ("# Data\nA\n# DATA\nB", "line 3.*again"),
    ],
)
def test_words_that_would_be_lost_are_refused(walk, tmp_path, text, message):
    (tmp_path / "chapter.md").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        bayescrab.report(walk, tmp_path / "out.html", words=tmp_path)
