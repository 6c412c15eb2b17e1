"""Tables as the agencies issue them, against the GMACS inputs that authors made of them."""

import math
import re
import shutil

import pandas as pd
import pytest

import bayescrab
from bayescrab.errors import InputError

RETAINED, FEMALES = "Pot_Fishery_retained_male", "Pot_Fishery_discarded_female"
SURVEY = "indices.NMFS_Trawl_1989_male_mature"


@pytest.fixture
def snow(gmacs, archive, tmp_path):
    """Load snow crab's GMACS folder under some lines of TOML, beside copies of the tables."""
    shutil.copytree(
        archive / "source-tables", tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile
    )
    tmp_path.chmod(0o755)

    def load(*lines):
        text = "\n".join([f"extends = '{gmacs / 'snow-2025' / 'model'}'", *lines])
        (tmp_path / "model.toml").write_text(text, encoding="utf-8")
        return bayescrab.load(tmp_path / "model.toml")

    return load


def by_year(series, key):
    return {row.year: getattr(row, key) for row in series.rows}


def test_adfgs_catches_are_the_authors(snow):
    theirs, ours = snow(), snow(
        f"catch.{RETAINED}.rows.file = 'adfg_snow_retained_catch.csv'",
        f"[catch.{FEMALES}.rows]",
        "file = 'adfg_snow_total_catch.csv'",
        "where = { fishery = 'QO*', group = 'Female' }",
    )  # fmt: skip
    landed = by_year(ours.catch[RETAINED], "catch")
    assert (landed[1995], landed[2024]) == pytest.approx((29.79926, 2.145273))
    assert by_year(ours.catch[FEMALES], "catch")[2010] == pytest.approx(0.01004964)
    # The years before the table's, and all that it does not say, come from the folder.
    assert ours.catch[RETAINED].rows[:7] == theirs.catch[RETAINED].rows[:7]
    assert {(row.cv, row.season, row.kind) for row in ours.catch[RETAINED].rows[7:]} == {
        (0.04, 2, "retained")
    }


def test_sizes_are_summed_into_the_models_bins(snow):
    rows = "rows = { file = 'adfg_snow_retained_composition.csv', where = { fishery = 'QO*' } }"
    theirs, ours = (
        x.compositions[RETAINED] for x in (snow(), snow(f"[compositions.{RETAINED}]", rows))
    )
    for year in (2010, 2024):
        assert by_year(ours, "values")[year] == pytest.approx(
            by_year(theirs, "values")[year], abs=0.005
        )
    assert by_year(ours, "sample_size")[2024] == 100


@pytest.mark.parametrize("value", ["", ", value = 'BIOMASS_LBS'"])
def test_crabpack_gives_the_same_in_either_unit(snow, value):
    rows = f"{{ file = 'crabpack_snow_lg_males.csv', years = [1989, 'last']{value} }}"
    last = snow(f"{SURVEY}.rows = {rows}").indices[SURVEY.split(".")[1]].rows[-1]
    assert (last.year, last.index, last.cv) == pytest.approx((2025, 23.28464944, 0.14431338))


def test_a_zero_of_crabpacks_is_never_taken_for_an_empty_survey(snow, tmp_path):
    table, rows = (
        pd.read_csv(tmp_path / "crabpack_snow_lg_males.csv"),
        f"{SURVEY}.rows.file = 'zero.csv'",
    )
    table.loc[table.YEAR == 2019, "ABUNDANCE":] = 0
    table.to_csv(tmp_path / "zero.csv", index=False)
    with pytest.raises(InputError, match="crabpack also writes"):
        snow(rows)
    missing = snow(rows, f"{SURVEY}.zeros = 'missing'").indices[SURVEY.split(".")[1]]
    assert 2019 not in [row.year for row, *_ in missing.fitted]
    table.loc[table.YEAR == 2019, "TOTAL_AREA"] = 0
    table.to_csv(tmp_path / "zero.csv", index=False)
    assert any("no area surveyed" in note for note in snow(rows).notes)


def test_sdmtmbs_log_error_becomes_a_cv_and_later_years_wait_for_the_model(archive):
    rows = {"file": str(archive / "source-tables" / "sdmtmb_smbkc_index.csv"), "unit": "kg"}
    model = bayescrab.load("smbkc-2020", {"indices.nmfs_trawl.rows": rows})
    first, *_, last = model.indices["nmfs_trawl"].rows
    assert (first.index, math.log1p(first.cv**2)) == pytest.approx((9154.84047, 0.30487342**2))
    assert last.year <= 2020 and any("after the model's last year" in x for x in model.notes)
    later = bayescrab.load(model, {"population.years": [1978, 2023]})
    assert later.indices["nmfs_trawl"].rows[-1].year == 2024


@pytest.mark.parametrize(
    ("table", "more", "message"),
    [
        ("total_catch", "", "where.fishery to choose"),
        ("total_catch", ", where = { group = 'femal' }", "female, sublegal_male"),
        ("retained_catch", ", value = 'tot_retained_n'", "'crab' for tot_retained_n"),
        ("retained_catch", ", were = 1", "did you mean 'where'"),
        ("retained_composition", "", "name of the column"),
    ],
)
def test_an_ambiguous_choice_is_refused(snow, table, more, message):
    with pytest.raises(InputError, match=message):
        snow(f"catch.{RETAINED}.rows = {{ file = 'adfg_snow_{table}.csv'{more} }}")


def test_sdmtmbs_unit_must_be_given(snow):
    with pytest.raises(InputError, match="unit: found nothing"):
        snow(f"{SURVEY}.rows.file = 'sdmtmb_smbkc_index.csv'")


def test_a_yearly_table_that_is_a_row_short_is_named(gmacs, tmp_path):
    shutil.copytree(gmacs / "smbkc-2024" / "model", tmp_path / "m", copy_function=shutil.copyfile)
    (control,) = (tmp_path / "m").glob("*.ctl")
    lines = control.read_text(encoding="latin-1").splitlines()
    weights = [n for n, x in enumerate(lines) if re.match(r"\s*0\.000\d+\s+0\.001\d+\s+0\.00", x)]
    del lines[weights[-1]]
    control.write_text("\n".join(lines), encoding="latin-1")
    with pytest.raises(InputError, match="weight at size has 46 rows, and needs 47"):
        bayescrab.load(tmp_path / "m")
