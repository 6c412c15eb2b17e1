"""Check the snow crab tables against the sums and duplicates that the report prints."""

from pathlib import Path

import pandas as pd
import pytest

DATA = Path(__file__).parents[2] / "data" / "snow-2022"
BINS = [str(edge) for edge in range(25, 135, 5)]
CATCH_YEARS = list(range(1982, 2022))
SURVEY_YEARS = [*range(1982, 2020), 2021, 2022]


def read(name, index=None):
    return pd.read_csv(DATA / f"{name}.csv", index_col=index, dtype={"model": str})


def by_year(name, pattern):
    """The rows of every series whose name matches the pattern, indexed by year."""
    table = read(name, "year")
    return table[table.series.str.fullmatch(pattern)]


def composition(pattern):
    return by_year("compositions", pattern)[BINS]


def nmfs(group):
    """A pattern for one group of crab in both eras of the NMFS survey."""
    return f"nmfs_198[29]_{group}"


def assert_close(actual, expected, **tolerance):
    assert list(actual.index) == list(expected.index)
    assert list(actual) == pytest.approx(list(expected), **tolerance)


@pytest.mark.parametrize(("name", "rows"), [("catch", 160), ("index", 88), ("compositions", 303)])
def test_inputs_are_complete(name, rows):
    table = read(name)
    assert len(table) == rows
    assert table.notna().all(axis=None)
    assert not table.duplicated(["series", "year"]).any()
    assert (table.drop(columns="series") >= 0).all(axis=None)


@pytest.mark.parametrize(
    ("series", "column", "first_year"),
    [
        ("pot_retained", "retained", 1982),
        ("pot_discard_male", "discard_male", 1992),
        ("pot_discard_female", "discard_female", 1982),
        ("trawl_bycatch", "trawl_bycatch", 1982),
    ],
)
def test_catch_matches_table_9(series, column, first_year):
    catch = by_year("catch", series).catch
    printed = read("fishery", "year")[column]
    assert list(catch.index) == CATCH_YEARS
    assert_close(catch.loc[first_year:], printed.loc[first_year:], rel=5e-4, abs=0.0051)


def test_early_male_discards_are_a_fixed_share_of_table_9():
    ratio = read("fishery", "year").discard_male / by_year("catch", "pot_discard_male").catch
    assert ratio.loc[:1991].between(1.15, 1.165).all()


def test_catch_cvs():
    assert set(by_year("catch", "pot_retained").cv) == {0.04}
    assert set(by_year("catch", "pot_discard_.*").cv) == {0.07}
    assert list(by_year("catch", "trawl_bycatch").cv) == [0.2] * 7 + [0.1] * 33


@pytest.mark.parametrize("sex", ["male", "female"])
def test_index_matches_table_10(sex):
    index = by_year("index", nmfs(sex))
    printed = read("survey", "year")
    assert list(index.index) == SURVEY_YEARS
    assert_close(index["index"], printed[f"mature_{sex}"], rel=5e-4, abs=0.0051)
    assert_close(index.cv.loc[:2021], printed[f"mature_{sex}_cv"].loc[:2021], abs=0.0051)
    assert index.cv[2022] == index.cv[2021]


def test_growth_matches_table_8():
    molts = read("molts")
    molts["increment"] = (molts.postmolt - molts.premolt).round(2)
    columns = ["sex", "premolt", "increment"]
    growth = read("growth")
    assert growth.sex.value_counts().to_dict() == {"female": 67, "male": 43}
    assert sorted(growth[columns].to_numpy().tolist()) == sorted(molts[columns].to_numpy().tolist())
    assert set(growth.cv) == {0.03}


@pytest.mark.parametrize(
    ("pattern", "years"),
    [
        ("pot_retained", CATCH_YEARS),
        ("pot_total_male", list(range(1992, 2022))),
        ("pot_discard_female", [*range(2002, 2013), 2021]),
        ("trawl_bycatch_male", [*range(1991, 2019), 2020, 2021]),
        ("trawl_bycatch_female", [*range(1998, 2019), 2020, 2021]),
        (nmfs("immature_female"), SURVEY_YEARS),
        (nmfs("immature_male"), SURVEY_YEARS),
        (nmfs("mature_female"), SURVEY_YEARS),
        (nmfs("mature_male"), SURVEY_YEARS),
        (".*_2009_mature_.*", [2009] * 4),
        (".*_2010_.*", [2010] * 4),
    ],
)
def test_composition_years(pattern, years):
    assert list(composition(pattern).index) == years


@pytest.mark.parametrize(
    ("pattern", "tolerance"),
    [
        ("pot_retained", 0.002),
        ("pot_total_male", 0.031),
        ("pot_discard_female", 1e-5),
        (".*_20(09|10)_.*", 1e-5),
    ],
)
def test_rows_sum_to_one(pattern, tolerance):
    assert (composition(pattern).sum(axis=1) - 1).abs().max() < tolerance


def test_trawl_sexes_sum_to_one_together():
    sums = composition("trawl_.*").sum(axis=1).groupby("year").sum()
    assert (sums.loc[1998:2020] - 1).abs().max() < 1e-5
    assert sums[2021] == pytest.approx(2)


def test_survey_groups_sum_to_one_together_until_2018():
    sums = composition(nmfs(".*")).sum(axis=1).groupby("year").sum()
    assert (sums.loc[:2018] - 1).abs().max() < 7e-4
    assert list(sums.loc[2019:]) == pytest.approx([3.878, 4, 4], abs=1e-3)


def test_compositions_and_weights_give_the_surveys_sex_ratio_of_biomass():
    """A row that sits one bin off moves this ratio by more than 20%."""
    weight = read("weight", "sex")
    female, male = (
        composition(nmfs(f"mature_{sex}")) @ weight.loc[sex] / by_year("index", nmfs(sex))["index"]
        for sex in ("female", "male")
    )
    assert_close(female.loc[:2018], male.loc[:2018], rel=1e-3)


def test_largest_males_have_one_shape_in_retained_and_total_catch():
    """Nearly every male above 105 mm is kept, so a misaligned row shows here."""
    large = BINS[BINS.index("105") :]
    retained = composition("pot_retained").loc[1992:, large]
    total = composition("pot_total_male")[large]
    gap = retained.div(retained.sum(axis=1), axis=0) - total.div(total.sum(axis=1), axis=0)
    assert gap.abs().max(axis=None) < 0.05


def test_weights_match_the_reports_examples():
    weight = read("weight", "sex")
    assert weight.loc["female", "55"] == pytest.approx(0.0677, abs=1e-4)
    assert weight.loc["male", "100"] == pytest.approx(0.451, abs=5e-4)


def test_only_males_from_75_mm_are_legal():
    legal = read("legal", "sex")
    assert list(legal.loc["male"]) == [0] * 10 + [1] * 12
    assert list(legal.loc["female"]) == [0] * 22


@pytest.mark.parametrize("model", ["22.1", "22.1a", "22.1ab"])
def test_likelihood_components_add_up(model):
    nll = read("published_likelihood", "model").loc[model].set_index("component").nll
    assert nll.drop("Total").sum() == pytest.approx(nll["Total"], abs=0.01)


def test_parameters_match_the_reference_point_table():
    parameters = read("published_parameters", ["model", "parameter"]).estimate
    points = read("published_reference_points", "model")
    assert parameters.index.is_unique
    for model in ("22.1", "22.1a", "22.1ab"):
        assert parameters[model, "theta[1]"] == points.m[model]


def test_adopted_results_agree_between_tables():
    adopted = read("published_reference_points", "model").loc["22.1a"]
    series = read("published_time_series", "year")
    history = read("published_management", "year")
    assert list(series.index) == CATCH_YEARS
    assert series.mmb[2021] == adopted.mmb
    assert 100 * series.male_recruits.mean() == pytest.approx(adopted.mean_recruits, abs=0.2)
    assert history.msst[2021] == pytest.approx(adopted.b35 / 2, abs=0.05)
    assert history.ofl[2022] == pytest.approx(adopted.ofl, abs=0.05)
    assert history.abc[2022] == pytest.approx(0.75 * adopted.ofl, abs=0.05)


def test_survey_selects_large_males_at_its_catchability():
    series = read("published_survey_time", "year").loc[1989:]
    q = read("published_parameters", ["model", "parameter"]).estimate["22.1a", "survey_q[4]"]
    share = series.survey_large_male_biomass / series.large_male_biomass
    assert (share - q).abs().max() < 0.005


def test_no_policy_rebuilds_before_2029():
    years = read("published_rebuilding").filter(like="rebuilt_")
    assert years.shape == (40, 3)
    assert years.min(axis=None) == 2029
