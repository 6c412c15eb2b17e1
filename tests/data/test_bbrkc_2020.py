"""Check the Bristol Bay red king crab tables against figures printed elsewhere in the report."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

DATA = Path(__file__).parents[2] / "data" / "bbrkc-2020"


def read(name, index=None):
    return pd.read_csv(DATA / f"{name}.csv", index_col=index)


def by_year(name):
    return read(name).pivot(index="year", columns="series", values=name)


def test_catch_row_counts_match_the_declared_ones():
    counts = read("catch").groupby("series", sort=False).size()
    assert counts.tolist() == [45, 30, 30, 44, 25, 25, 24]


def test_unobserved_catches_have_effort():
    catch = read("catch")
    assert (catch.loc[catch.catch.isna(), "effort"] > 0).all()
    male, female = (catch[catch.series == f"tanner_bycatch_{s}"] for s in ("male", "female"))
    assert male.effort.tolist() == female.effort.tolist()


@pytest.mark.parametrize(
    ("series", "conflicts"),
    [
        ("pot_total_male", [1994, 1995]),
        ("pot_discard_female", [1994, 1995]),
        ("trawl_bycatch", [2008]),
        ("fixed_bycatch", []),
        ("tanner_bycatch", []),
    ],
)
def test_catch_matches_table_2(series, conflicts):
    catch = by_year("catch")
    catch["tanner_bycatch"] = catch.tanner_bycatch_male + catch.tanner_bycatch_female
    ours = catch[series].dropna().drop(conflicts)
    printed = read("published_observer_catch", "year").loc[ours.index, series]
    np.testing.assert_allclose(ours, printed, atol=0.01)


def test_retained_catch_matches_table_1a():
    printed = read("published_catch_mortality", "year").retained
    np.testing.assert_allclose(by_year("catch").pot_retained, printed, atol=0.11)


def test_survey_sexes_add_to_the_area_swept_total():
    index = by_year("index")
    printed = read("published_series", "year").survey_observed.dropna() * 1000
    np.testing.assert_allclose(index.nmfs_male + index.nmfs_female, printed, atol=1)
    assert index.bsfrf_male.count() == index.bsfrf_female.count() == 6


@pytest.mark.parametrize(
    ("bins", "rows"),
    [
        ({"pot_retained": 20}, 42),
        ({"pot_total_male": 20}, 28),
        ({"pot_discard_female": 16}, 28),
        ({"trawl_bycatch_male": 20, "trawl_bycatch_female": 16}, 38),
        ({"tanner_bycatch_male": 20, "tanner_bycatch_female": 16}, 6),
        ({"fixed_bycatch_male": 20, "fixed_bycatch_female": 16}, 8),
        ({"nmfs_male": 20, "nmfs_female": 16}, 21),
        ({"nmfs_1989_male": 16, "nmfs_1989_female": 16}, 1),
        ({"nmfs_late_male": 20, "nmfs_late_female": 15}, 23),
    ],
)
def test_compositions_are_complete_and_sum_to_one(bins, rows):
    table = read("compositions", "year")
    total = 0
    for series, count in bins.items():
        values = table[table.series == series].loc[:, "65":]
        assert len(values) == rows
        assert (values.iloc[:, :count] >= 0).all(axis=None)
        assert values.iloc[:, count:].isna().all(axis=None)
        total = total + values.sum(axis=1)
    short = {1980: 0.9888, 1983: 0.9943} if "trawl_bycatch_male" in bins else {}
    np.testing.assert_allclose(total, [short.get(year, 1) for year in total.index], atol=0.0011)


def test_retained_crab_are_of_legal_size():
    retained = read("compositions", "series").loc["pot_retained"]
    assert (retained.loc[:, "135":].sum(axis=1) > 0.9).all()
    assert (retained["135"] > 0.04).all()


def test_season_shares_sum_to_one():
    shares = read("season_m", "year")
    assert shares.index.tolist() == list(range(1975, 2020))
    np.testing.assert_allclose(shares.sum(axis=1), 1)


def test_male_weight_follows_the_printed_allometry():
    weight = read("weight", "sex").loc["male"].iloc[:-1]
    midpoints = weight.index.astype(int) + 2.5
    np.testing.assert_allclose(weight, 0.0004031e-6 * midpoints**3.141334, rtol=3e-4)


def test_schedules_cover_each_sexs_bins():
    for name in ("weight", "maturity", "legal", "molt_increment"):
        table = read(name, "sex").loc[:, "65":]
        assert table.loc[["male"]].notna().all(axis=None)
        assert table.loc[["female"], :"140"].notna().all(axis=None)
        assert table.loc[["female"], "145":].fillna(0).eq(0).all(axis=None)


def test_recruitment_deviations_give_the_published_recruits():
    parameters = read("published_parameters", "number")
    assert parameters.index.tolist() == list(range(1, 384))
    deviations = parameters[parameters.name == "rec_dev_est"]
    recruits = 2e-6 * np.exp(parameters.estimate[3] + deviations.estimate)
    printed = read("published_series", "year").recruits[deviations.year + 1]
    np.testing.assert_allclose(recruits, printed, rtol=1e-3)


def test_reference_points_agree_across_tables():
    points = read("published_reference_points", "quantity").value
    estimates = read("published_parameters", "number").estimate
    np.testing.assert_allclose(
        points[["b_msy", "f_msy", "f_ofl", "ofl"]], estimates[[369, 371, 377, 383]], rtol=2e-3
    )
    assert points["abc"] == pytest.approx(0.75 * points["ofl"], abs=0.01)
    assert read("published_series", "year").mmb[2020] * 1000 == pytest.approx(points["mmb"], abs=1)
