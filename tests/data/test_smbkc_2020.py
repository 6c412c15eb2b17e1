"""Check the St Matthew blue king crab tables against figures printed elsewhere in the report."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

DATA = Path(__file__).parents[2] / "data" / "smbkc-2020"
BINS = ["90", "105", "120"]
YEARS = list(range(1978, 2020))
OBSERVED_YEARS = [*range(1990, 1999), *range(2009, 2013), 2014, 2015]
POT_SURVEY_YEARS = [*range(1995, 2014, 3), *range(2015, 2019)]
TONNES_PER_MILLION_LB = 453.59237
M = 0.18


def read(name, index="year"):
    return pd.read_csv(DATA / f"{name}.csv", index_col=index)


def series(name, label):
    return read(name, ["series", "year"]).loc[label]


def shares(table):
    return table[BINS].div(table[BINS].sum(axis=1), axis=0)


@pytest.mark.parametrize(
    ("name", "label", "years"),
    [
        ("catch", "pot_retained", [*range(1978, 1990), *OBSERVED_YEARS]),
        ("catch", "pot_discard", [*OBSERVED_YEARS, 2016, 2017, 2018]),
        ("catch", "trawl_bycatch", list(range(1991, 2020))),
        ("catch", "fixed_bycatch", list(range(1991, 2020))),
        ("index", "nmfs_trawl", YEARS),
        ("index", "adfg_pot", POT_SURVEY_YEARS),
        ("compositions", "pot_total", OBSERVED_YEARS),
        ("compositions", "nmfs_trawl", YEARS),
        ("compositions", "adfg_pot", POT_SURVEY_YEARS),
    ],
)
def test_series_are_complete_and_positive(name, label, years):
    table = series(name, label)
    assert list(table.index) == years
    assert (table > 0).all(axis=None)


def test_row_counts_match_those_declared_in_the_data_file():
    assert len(read("catch")) == 27 + 18 + 29 + 29
    assert len(read("index")) == 53
    assert len(read("compositions")) == 15 + 42 + 11


def test_retained_catch_matches_table_7_except_in_2015():
    difference = series("catch", "pot_retained")["catch"] - read("fishery")["retained_crab"]
    assert list(difference.index[difference.isna()]) == [1980]
    assert difference[difference.abs() > 0].to_dict() == {2015: 24407 - 24076}


def test_fishery_mean_weight_follows_from_its_catch():
    fishery = read("fishery").drop(1994)  # Table 7 prints 4.9 lb where its catch gives 4.55.
    mean_weight = fishery["retained_lb"] / fishery["retained_crab"]
    assert_allclose(mean_weight, fishery["mean_weight_lb"], atol=0.06)


def test_discards_are_before_handling_mortality():
    assert 0.2 * series("catch", "pot_discard").loc[2012, "catch"] == pytest.approx(88, abs=1)


@pytest.mark.parametrize(
    ("label", "total"), [("trawl_bycatch", 18.143), ("fixed_bycatch", 117.266)]
)
def test_bycatch_sums_to_the_columns_of_table_6(label, total):
    assert series("catch", label)["catch"].sum() == pytest.approx(total)


def test_trawl_index_matches_table_8():
    index, survey = series("index", "nmfs_trawl"), read("trawl_survey")
    assert_allclose(index["index"], survey["biomass_million_lb"] * TONNES_PER_MILLION_LB, atol=0.5)
    assert_allclose(index["cv"], survey["biomass_cv"], atol=0.0011)
    assert_allclose(survey[BINS].sum(axis=1), survey["total"], atol=0.0021)


def test_pot_index_matches_table_9():
    index, survey = series("index", "adfg_pot"), read("pot_survey")
    assert_allclose(index["index"], 1000 * survey["total"])
    assert_allclose(index["cv"], survey["total_cv"], atol=0.005)
    excess = survey[BINS].sum(axis=1) - survey["total"]
    assert_allclose(excess.drop(2001), 0, atol=0.0031)
    assert excess[2001] == pytest.approx(0.013)


def test_composition_rows_sum_to_one():
    assert_allclose(read("compositions")[BINS].sum(axis=1), 1, atol=0.00041)


@pytest.mark.parametrize(
    ("label", "duplicate"),
    [("pot_total", "observer"), ("nmfs_trawl", "trawl_survey"), ("adfg_pot", "pot_survey")],
)
def test_compositions_match_tables_5_8_and_9(label, duplicate):
    assert_allclose(series("compositions", label)[BINS], shares(read(duplicate)), atol=0.001)


def test_sample_sizes_match_table_11():
    sizes = read("compositions").groupby("series")["sample_size"].sum()
    assert sizes.to_dict() == {"pot_total": 515, "nmfs_trawl": 1833, "adfg_pot": 1100}
    half_measured = (read("trawl_survey")["crab_measured"] / 2).clip(upper=50)
    assert_allclose(series("compositions", "nmfs_trawl")["sample_size"], half_measured)


def test_seasons_share_out_all_natural_mortality():
    season = read("season_m")
    assert list(season.index) == YEARS
    assert_allclose(season.sum(axis=1), 1)
    assert_allclose(season["2"] + season["4"], 0.63)


def test_weights_round_to_table_10():
    kg = (1000 * read("weight")[BINS]).round(1)
    expected = pd.Series(1.9, index=YEARS)
    expected[[1979]] = 1.7
    expected[[2010, 2011, 2012]] = 1.8
    expected[[1989, 1991, 1993, 1995, 1996, 1998]] = 2.0
    expected[[1983, 1985, 1997]] = 2.1
    assert list(kg.index) == YEARS
    assert_allclose(kg["90"], 0.7)
    assert_allclose(kg["105"], 1.2)
    assert_allclose(kg["120"], expected)


def test_growth_and_molting_reproduce_published_numbers_in_closed_years():
    growth = read("growth_matrix", "premolt")[BINS].to_numpy()
    assert_allclose(growth.sum(axis=1), 1)
    molt = 1 / (1 + np.exp((np.array([97.5, 112.5, 127.5]) - 121.5) / (121.5 * 0.06)))
    transition = molt[:, None] * growth + np.diag(1 - molt)
    assert_allclose(transition, [[0.2, 0.7, 0.1], [0, 0.4, 0.6], [0, 0, 1]], atol=0.021)
    numbers = read("published_time_series")[["n_90", "n_105", "n_120"]]
    projected = np.exp(-M) * numbers.loc[1999:2006].to_numpy() @ transition
    assert_allclose(projected[:, 1:], numbers.loc[2000:2007, ["n_105", "n_120"]], rtol=0.003)


def test_published_mmb_is_taken_at_the_start_of_season_4():
    closed = slice(1999, 2006)
    published = read("published_time_series").loc[closed]
    mature_weight = read("weight").loc[closed, BINS] * read("maturity", "sex").loc["male"]
    july = (published[["n_90", "n_105", "n_120"]].to_numpy() * mature_weight).sum(axis=1)
    survival = np.exp(-M * read("season_m").loc[closed, "2"])
    assert_allclose(july * survival, published["mmb"], rtol=0.003)


def test_published_series_belong_to_the_years_we_assign():
    current, previous = read("published_time_series"), read("published_time_series_2019")
    estimates = read("published_parameters", ["scenario", "parameter"]).loc["reference", "estimate"]
    for edge in BINS:
        initial = np.log(current.loc[1978, f"n_{edge}"])
        assert initial == pytest.approx(estimates[f"log_initial_n_{edge}"], abs=0.0005)
    reference = read("published_management", "scenario").loc["reference"]
    mmb = [*current.loc[:2018, "mmb"], reference["mmb_2019"]]
    assert np.mean(mmb) == pytest.approx(reference["b_msy"], abs=0.5)
    assert previous.loc[:2018, "mmb"].mean() == pytest.approx(3480, abs=5)


def test_published_management_follows_the_control_rule():
    table = read("published_management", "scenario")
    assert_allclose(table["abc"], 0.75 * table["ofl"], atol=0.001)
    assert_allclose(table["f_ofl"], M * (table["status"].clip(upper=1) - 0.1) / 0.9, atol=0.0005)
    ofl = read("published_parameters", ["parameter", "scenario"]).loc["ofl", "estimate"]
    assert ofl.to_dict() == table["ofl"].to_dict()


def test_published_likelihood_components_sum_to_their_total():
    table = read("published_likelihood", "component")
    assert_allclose(table.drop(["total", "parameter_count"]).sum(), table.loc["total"], atol=0.03)
