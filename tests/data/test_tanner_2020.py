"""Check the Tanner crab tables against figures printed elsewhere in the report."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

DATA = Path(__file__).parents[2] / "data" / "tanner-2020"


def read(name, index=None):
    return pd.read_csv(DATA / f"{name}.csv", index_col=index)


def by_year(name):
    return read(name).pivot(index="year", columns="series", values=name)


def test_retained_catch_adds_over_nations():
    printed = read("published_retained_catch", "year")
    assert printed.index.tolist() == list(range(1965, 2020))
    np.testing.assert_allclose(printed[["us", "japan", "russia"]].sum(axis=1), printed.total)
    retained = by_year("catch").pot_retained.dropna()
    assert retained.to_dict() == printed.total[printed.closed == 0].to_dict()


def test_fleets_add_to_the_printed_total():
    total = by_year("catch").drop(columns="pot_retained").loc[1973:].sum(axis=1)
    np.testing.assert_allclose(total, read("published_total_catch").total, atol=0.3)


def test_unobserved_catches_have_effort():
    catch = read("catch")
    assert (catch.loc[catch.catch.isna(), "effort"] > 0).all()
    effort = catch.groupby("series").effort.count()
    assert effort[["snow_bycatch_male", "bbrkc_bycatch_male"]].tolist() == [42, 66]


@pytest.mark.parametrize("group", ["male", "female", "preferred_male"])
def test_survey_areas_add_to_the_index(group):
    areas = read("published_survey_by_area", "year")
    total = areas[f"{group}_west"] + areas[f"{group}_east"]
    np.testing.assert_allclose(by_year("index")[f"nmfs_{group}"], total, atol=1)


def test_indices_agree_across_tables():
    index = by_year("index")
    assert index.index.tolist() == list(range(1975, 2020))
    printed = read("published_survey_fit", "year").male_observed.dropna()
    np.testing.assert_allclose(index.nmfs_male, printed, rtol=0.015)
    assert (index.nmfs_mature_female < index.nmfs_female).all()
    assert (index.nmfs_immature_female + index.nmfs_mature_female == index.nmfs_female).all()
    assert (index.nmfs_preferred_male < index.nmfs_male).all()


def test_every_estimate_is_present():
    scalars = read("published_parameters")
    vectors = len(read("published_deviations")) + len(read("published_maturation"))
    assert scalars.estimated.sum() + vectors == 349
    assert scalars.at_bound.sum() == 11


@pytest.mark.parametrize(
    ("series", "mean"), [("recruitment_early", "pLnR[1]"), ("recruitment", "pLnR[2]")]
)
def test_deviations_give_the_published_recruits(series, mean):
    deviations = read("published_deviations", "series").loc[series]
    recruits = np.exp(read("published_parameters", "name").estimate[mean] + deviations.estimate)
    printed = read("published_series", "year").recruits[deviations.year]
    np.testing.assert_allclose(recruits, printed, rtol=2e-3)


def test_deviations_sum_to_zero():
    np.testing.assert_allclose(
        read("published_deviations").groupby("series").estimate.sum(), 0, atol=0.01
    )


def test_series_match_the_summary():
    series = read("published_series", "year")
    points = read("published_reference_points", "quantity").mle
    assert series.recruits.loc[1982:2019].mean() == pytest.approx(
        points["mean_recruitment"], abs=0.05
    )
    assert series.mmb[2019] == pytest.approx(56150, abs=51)
    assert points["abc"] == pytest.approx(0.8 * points["ofl"], abs=10)


def test_terminal_molt_follows_the_logits():
    schedule = read("terminal_molt", "sex")
    for sex, size, logit, _ in read("published_maturation").itertuples(index=False):
        assert schedule.loc[sex, str(size)] == pytest.approx(1 / (1 + np.exp(-logit)), abs=1e-6)
    assert schedule["25"].eq(0).all()
    assert schedule["180"].eq(1).all()


@pytest.mark.parametrize(("sex", "size", "name"), [("male", 125, 1), ("female", 100, 2)])
def test_growth_passes_through_the_published_point(sex, size, name):
    increment = read("molt_increment", "sex").loc[sex]
    after = size + np.interp(size, increment.index.astype(int) + 2.5, increment)
    printed = read("published_parameters", "name").estimate[f"pGrB[{name}]"]
    assert after == pytest.approx(printed, abs=0.01)


def test_recruit_sizes_sum_to_one():
    np.testing.assert_allclose(read("recruit_size", "sex").sum(axis=1), 1, atol=1e-5)


def test_each_open_year_has_one_selectivity_and_one_retention_curve():
    curves = read("selectivity").query("sex == 'male' and curve in ['pot', 'retention']")
    for year in by_year("catch").pot_retained.dropna().index:
        active = curves[(curves.first_year <= year) & (year <= curves.last_year)]
        assert sorted(active.curve) == ["pot", "retention"]


def test_curves_at_size_follow_their_parameters():
    for row in read("selectivity").itertuples():
        table = read(f"selectivity_{row.curve}", ["sex", "year"])
        size = table.columns.astype(int).to_numpy() + 2.5
        curve = 1 / (1 + np.exp((row.size_50 - size) / row.scale))
        if pd.notna(row.descending_scale):
            curve /= 1 + np.exp((size - row.descending_size_50) / row.descending_scale)
        given = table.sort_index().loc[row.sex, row.first_year]
        np.testing.assert_allclose(given, curve / curve.max(), atol=1e-5)
