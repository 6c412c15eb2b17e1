"""Check the Pribilof red king crab tables against the report's printed figures."""

import math
from pathlib import Path

import pandas as pd
import pytest

DATA = Path(__file__).parents[2] / "data" / "pirkc-2019"


def read(name):
    return pd.read_csv(DATA / f"{name}.csv")


def by_year(name, value="catch"):
    return read(name).pivot(index="year", columns="series", values=value)


def test_survey_rounds_to_the_printed_table():
    index, printed = read("index"), read("published_survey")
    assert list(index.year) == list(printed.year) == list(range(1976, 2020))
    assert list(index["index"]) == pytest.approx(list(printed.biomass), abs=0.5)
    assert list(index.cv) == pytest.approx(list(printed.cv), abs=0.005)


def test_catch_years():
    catch = by_year("catch")
    assert list(catch.pot_retained.dropna().index) == list(range(1976, 2019))
    assert list(catch.index[catch.pot_retained > 0]) == list(range(1993, 1999))
    assert list(catch.trawl_bycatch.dropna().index) == list(range(1991, 2019))


@pytest.mark.parametrize("series", ["pot_retained", "trawl_bycatch"])
def test_printed_catch_table_is_a_tenth_above_the_data_file(series):
    scaled = 1.103 * by_year("catch")[series].fillna(0)
    assert list(scaled) == pytest.approx(list(read("published_catch")[series]), abs=0.6)


def test_bycatch_is_already_mortality():
    printed = read("published_management").set_index("year").total_mortality.loc[2014:2018]
    bycatch = by_year("catch").trawl_bycatch.loc[2014:2018]
    assert list(bycatch) == pytest.approx(list(printed), abs=0.01)


def test_status_is_biomass_over_b_msy():
    table = read("published_reference_points")
    assert len(table) == 7
    assert list(table.mmb / table.b_msy) == pytest.approx(list(table.status), abs=0.005)
    assert list(table.mmb / table.b_msy_35) == pytest.approx(list(table.status_35), abs=0.005)


@pytest.mark.parametrize("model", ["running_average", "random_effects"])
@pytest.mark.parametrize("suffix", ["", "_35"])
def test_smoother_ofls_follow_the_sloping_limb_without_a_cap(model, suffix):
    row = read("published_reference_points").set_index("model").loc[model]
    f_ofl = 0.18 * (row.mmb / row[f"b_msy{suffix}"] - 0.05) / 0.95
    assert row.mmb * (1 - math.exp(-f_ofl)) == pytest.approx(row[f"ofl{suffix}"], abs=0.5)


def test_every_integrated_model_covers_the_survey_years():
    mmb = read("published_mmb").pivot(index="year", columns="model", values="mmb")
    assert mmb.shape == (44, 5)
    assert (mmb > 0).all().all()
