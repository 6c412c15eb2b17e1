"""Check the 2009 golden king crab tables against figures printed elsewhere."""

from pathlib import Path

import pandas as pd
import pytest

DATA = Path(__file__).parents[2] / "data" / "aigkc-2009"
YEARS = {"east": list(range(1990, 2008)), "west": list(range(1989, 2008))}
each_area = pytest.mark.parametrize("area", list(YEARS))


def read(name, index=None):
    return pd.read_csv(DATA / f"{name}.csv", index_col=index)


def wide(area, kind):
    return read(f"{area}_{kind}").pivot(index="year", columns="series", values=kind)


@each_area
def test_coverage(area):
    def without(*gaps):
        return [year for year in YEARS[area] if area == "west" or year not in gaps]

    expected = {
        "pot_retained": YEARS[area],
        "pot_discard_dead": without(2001),
        "pot_discard": without(2001),
        "observer_retained": without(1993, 1994),
        "observer_discard": without(1993, 1994, 2001),
    }
    if area == "east":
        expected["pot_survey"] = [1997, 2000, 2003, 2006]
    found = {}
    for kind in ("catch", "index"):
        table = read(f"{area}_{kind}")
        assert (table[kind] > 0).all()
        assert table.cv.isna().all()
        found |= table.groupby("series").year.agg(list).to_dict()
    assert found == expected


@pytest.mark.parametrize(
    ("area", "years"),
    [
        ("east", [1997, 1998, 1999, 2000, *range(2002, 2008)]),
        ("west", [2001, 2003, 2004, 2005, 2007]),
    ],
)
def test_catches_match_the_2025_report_where_it_has_not_revised_them(area, years):
    later = pd.read_csv(DATA.parent / "aigkc-2025" / f"{area}_fishery.csv", index_col="year")
    later = later.loc[years]
    catch = wide(area, "catch").loc[years]
    dead = 0.2 * wide(area, "index").observer_discard[years] * later.pot_lifts / 1000
    assert list(catch.pot_retained) == pytest.approx(list(later.retained_number), rel=1e-4)
    assert list(catch.pot_discard_dead) == pytest.approx(list(dead), rel=1e-4)


@each_area
def test_a_fifth_of_discards_die(area):
    catch = wide(area, "catch").dropna()
    assert list(0.2 * catch.pot_discard) == pytest.approx(list(catch.pot_discard_dead), rel=1e-4)


@each_area
def test_seasons_follow_the_fishery_midpoint(area):
    seasons = read(f"{area}_season_m", "year")
    midpoint = read(f"{area}_timing", "year").fishery_midpoint
    assert list(seasons.index) == list(midpoint.index) == YEARS[area]
    assert (seasons >= 0).all(axis=None)
    assert list(seasons.sum(axis=1)) == pytest.approx([1] * len(seasons))
    assert list(seasons["1"]) == pytest.approx(list(midpoint.clip(upper=0.6274)))
    assert (seasons["4"] == 0.3726).all()


def test_mean_biomass_and_limit_catches():
    points = read("published_reference_points")
    assert len(points) == 8
    for row in points.itertuples():
        mmb = read(f"published_{row.area}_series", "year").mmb
        assert mmb.loc[row.first_year : row.last_year].mean() == pytest.approx(row.b_msy, abs=2)
        assert row.retained_limit + row.discard_limit == pytest.approx(row.total_limit, abs=0.11)
    pounds = [5.24, 5.02, 6.82, 6.53, 4.26, 4.79, 5.55, 6.35]
    assert list(points.total_limit / 453.59237) == pytest.approx(pounds, abs=0.005)


@pytest.mark.parametrize(("area", "mmb", "m"), [("east", 19997, 0.12), ("west", 15899, 0.15)])
def test_published_results_match_the_summary(area, mmb, m):
    series = read(f"published_{area}_series", "year")
    estimates = read(f"published_{area}_parameters", "parameter").estimate
    assert list(series.index) == [*YEARS[area], 2008]
    assert series.drop(columns="legal_biomass").count().eq(len(YEARS[area])).all()
    assert series.mmb[2007] == mmb
    assert estimates.natural_mortality == pytest.approx(m, abs=0.0051)


@pytest.mark.parametrize(
    ("area", "sizes"), [("east", [91.7, 153.3, 173.8, 188]), ("west", [69.5, 151.2, 156.8, 139])]
)
def test_midpoints_match_the_text(area, sizes):
    estimates = read(f"published_{area}_parameters", "parameter").estimate
    names = ["molt_50", "retention_50_1", "retention_50_2", "retention_50_3"]
    assert list(estimates[names]) == pytest.approx(sizes, abs=0.05)


def test_weight_follows_the_length_weight_relation():
    weight = read("weight", "sex").loc["male"]
    edges = [100.5 + 5 * i for i in range(17)]
    assert [float(edge) for edge in weight.index] == edges
    expected = [2.988e-7 * (edge + 2.5) ** 3.135 for edge in edges]
    assert list(weight) == pytest.approx(expected, abs=1e-5)
