"""Check the Norton Sound red king crab tables against figures printed elsewhere in the report."""

from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

DATA = Path(__file__).parents[2] / "data" / "nsrkc-2020"
EDGES = np.arange(64, 135, 10)
BINS = [str(edge) for edge in EDGES]
MIDPOINTS = EDGES + 4.5
SUMMER_YEARS = [*range(1977, 1991), *range(1992, 2020)]
TRAWL_YEARS = {
    "nmfs_trawl": list(range(1976, 1992, 3)),
    "adfg_trawl": [1996, 1999, 2002, 2006, 2008, 2011, 2014, 2017, 2018, 2019],
    "nmfs_recent_trawl": [2010, 2017, 2019],
}
COMPOSITION_YEARS = TRAWL_YEARS | {
    "summer_retained": SUMMER_YEARS,
    "summer_discard": [1987, 1988, 1989, 1990, 1992, 1994],
    "summer_total": list(range(2012, 2020)),
    "winter_retained": list(range(2015, 2019)),
    "winter_survey": [y for y in range(1982, 2013) if y not in (1988, 1992, 1994, 2001)],
}
MISPRINTED_SUMS = {"adfg_trawl": {2017: 0.90}, "summer_total": {2018: 1.14}}


def read(name, index="year"):
    return pd.read_csv(DATA / f"{name}.csv", index_col=index)


def series(name, label):
    return read(name, ["series", "year"]).loc[label]


def catch(label):
    return series("catch", label)["catch"]


def both_shells(label):
    return sum(series("compositions", f"{label}_{shell}")[BINS] for shell in ("new", "old"))


def estimates():
    return read("published_parameters", "parameter")["estimate"]


def weights():
    return read("weight", "sex").loc["male"].to_numpy()


def summer_landings():
    return read("summer_fishery")[["open_access_lb", "cdq_lb"]].sum(axis=1)


def test_catches_cover_their_years():
    assert list(catch("summer_retained").index) == SUMMER_YEARS
    assert list(catch("winter_retained").index) == [1978, 1979, 1980, *range(1982, 2020)]
    assert list(catch("subsistence_retained").index) == list(range(1978, 2020))
    assert list(catch("subsistence_discard").index) == list(range(1984, 2020))
    assert (read("catch")["catch"] > 0).all()


def test_2019_harvest_matches_the_executive_summary():
    harvest = read("catch", ["year", "series"]).loc[2019, "catch"].drop("subsistence_discard")
    assert harvest.to_dict() == {
        "summer_retained": 24.506,
        "winter_retained": 1.050,
        "subsistence_retained": 1.545,
    }
    assert summer_landings()[2019] == 75023


def test_summer_catch_matches_the_discard_appendix():
    fish_tickets = [161.113, 130.603, 129.656, 144.224, 138.997, 135.322, 89.613]
    assert_allclose(catch("summer_retained").loc[2012:2018], fish_tickets, atol=0.032)


def test_summer_landings_match_table_14():
    published = read("published_catch").loc[SUMMER_YEARS, "summer_retained"]
    difference = summer_landings() / 1e6 - published
    assert_allclose(difference.drop(2013), 0, atol=0.013)
    assert difference[2013] == pytest.approx(0.042, abs=0.001)


@pytest.mark.parametrize(("label", "lb"), [("subsistence_retained", 2), ("subsistence_discard", 1)])
def test_subsistence_catch_matches_table_14_except_in_2015(label, lb):
    difference = (lb * catch(label) / 1000 - read("published_catch")[label]).dropna()
    assert list(difference.index[difference.abs() > 0.001]) == [2015]


def test_indices_cover_their_years():
    for label, years in (TRAWL_YEARS | {"summer_cpue": SUMMER_YEARS}).items():
        assert list(series("index", label).index) == years
    assert len(read("index")) == 19 + 42
    assert (read("index")[["index", "cv"]] > 0).all(axis=None)


def test_cpue_sums_to_the_columns_of_table_b5():
    cpue = series("index", "summer_cpue").loc[:2018]
    assert_allclose(cpue[["index", "cv"]].sum(), [51.57, 18.82])


def test_seasons_follow_the_summer_fishery():
    season = read("season_m")
    assert list(season.index) == list(range(1976, 2020))
    assert_allclose(season.sum(axis=1), 1)
    assert_allclose(season["3"], read("summer_fishery")["midpoint"].reindex(season.index).fillna(0))


@pytest.mark.parametrize(("label", "years"), COMPOSITION_YEARS.items())
def test_compositions_sum_to_one_over_both_shells(label, years):
    sums = both_shells(label).sum(axis=1, skipna=False)
    assert list(sums.index) == years
    expected = [MISPRINTED_SUMS.get(label, {}).get(year, 1) for year in years]
    assert_allclose(sums, expected, atol=0.031)


@pytest.mark.parametrize("label", COMPOSITION_YEARS)
def test_sample_sizes_follow_the_reports_rule(label):
    share, cap = (0.5, 20) if label in TRAWL_YEARS else (0.1, 10)
    expected = (share * series("crab_measured", label)["count"]).clip(upper=cap)
    for shell in ("new", "old"):
        assert_allclose(series("compositions", f"{label}_{shell}")["sample_size"], expected)


def test_tags_are_unique_and_never_shrink():
    tags = pd.read_csv(DATA / "tags.csv")
    assert not tags.drop(columns="count").duplicated().any()
    assert tags[["release_size", "recapture_size"]].isin(EDGES).all(axis=None)
    assert (tags["recapture_size"] >= tags["release_size"]).all()
    assert (tags["count"] > 0).all()
    longest = tags.groupby("year")["years_at_large"].max()
    assert longest.to_dict() == {1980: 5, 1993: 6}
    assert (tags["series"] == "tags").equals(tags["years_at_large"] <= 3)


def test_growth_parameters_reproduce_table_12():
    p = estimates()
    means = MIDPOINTS[0] + p["growth_intercept"] + p["growth_slope"] * np.arange(1, 9)
    breaks = [*(MIDPOINTS - 5), MIDPOINTS[-1] + 5]
    cdf = [[NormalDist(mean, p["growth_sd"]).cdf(x) for x in breaks] for mean in means]
    growth = np.triu(np.diff(cdf))
    growth /= growth.sum(axis=1, keepdims=True)
    molt = 1 / (1 + np.exp(np.exp(p["log_molt_slope"]) * (MIDPOINTS - np.exp(p["log_molt_l50"]))))
    transition = molt[:, None] * growth + np.diag(1 - molt)
    assert_allclose(transition, read("published_transition", "from")[BINS], atol=0.006)


def test_weights_are_the_least_squares_fit_to_summer_landings():
    shares = both_shells("summer_retained")
    shares = shares.div(shares.sum(axis=1), axis=0)
    mean_weight = summer_landings() / (1000 * catch("summer_retained"))

    def residuals(power):
        return np.log(mean_weight / (shares @ MIDPOINTS**power))

    power = min(np.arange(2, 3.5, 0.001), key=lambda power: residuals(power).std())
    assert residuals(power).std() < 0.035
    assert_allclose(weights(), np.exp(residuals(power).mean()) * MIDPOINTS**power, atol=0.001)


def test_initial_numbers_and_derived_weights_reproduce_1976_in_table_13():
    p = estimates()
    odds = np.exp([*(p[f"initial_logit_{edge}"] for edge in BINS[:-1]), 0])
    millions = np.exp(p["log_initial_n"]) * odds / odds.sum() / 1000
    mature = millions * read("maturity", "sex").loc["male"].to_numpy()
    published = read("published_time_series").loc[1976]
    assert_allclose([millions.sum(), mature.sum()], published[["total", "mature"]], atol=0.01)
    assert mature @ weights() == pytest.approx(published["mmb"], rel=0.02)


def test_published_tables_add_up():
    numbers = read("published_time_series")
    assert list(numbers.index) == list(range(1976, 2020))
    assert_allclose(numbers["recruits"] + numbers["mature"], numbers["total"], atol=0.011)
    removals = read("published_catch")
    assert_allclose(removals.drop(columns="total").sum(axis=1), removals["total"], atol=0.0011)
    likelihood = read("published_likelihood", "component")["value"]
    assert likelihood.drop("total").sum() == pytest.approx(likelihood["total"], abs=0.2)


def test_published_management_follows_the_control_rule():
    value = read("published_management", "quantity")["estimate"]
    mmb = [*read("published_time_series").loc[1980:, "mmb"], value["mmb"]]
    assert np.mean(mmb) == pytest.approx(value["b_msy"], rel=0.004)
    f_ofl = 0.18 * (value["mmb"] / value["b_msy"] - 0.1) / 0.9
    assert f_ofl == pytest.approx(value["f_ofl"], abs=0.0005)
    assert 0.75 * value["retained_ofl"] == pytest.approx(value["retained_abc"], abs=0.0005)
