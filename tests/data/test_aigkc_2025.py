"""Check the 2025 golden king crab tables against figures printed elsewhere in the report."""

import math
from pathlib import Path

import pandas as pd
import pytest

DATA = Path(__file__).parents[2] / "data" / "aigkc-2025"
AREAS = ["east", "west"]
each_area = pytest.mark.parametrize("area", AREAS)


def read(name, index=None):
    return pd.read_csv(DATA / f"{name}.csv", index_col=index)


def catch(area, column="catch"):
    return read(f"{area}_catch").pivot(index="year", columns="series", values=column)


def years(table):
    return table.groupby("series").year.agg(list).to_dict()


def span(first, last):
    return list(range(first, last + 1))


def reference_points():
    return read("published_reference_points", "area").query("model == '23.1c'")


@pytest.mark.parametrize(("area", "gap", "first"), [("east", 1993, 1991), ("west", None, 1993)])
def test_catch_coverage(area, gap, first):
    table = read(f"{area}_catch")
    assert years(table) == {
        "pot_retained": span(1981, 2024),
        "pot_total": [year for year in span(1990, 2023) if year != gap],
        "groundfish_bycatch": span(first, 2024),
    }
    assert (table[["catch", "cv"]] > 0).all(axis=None)


@each_area
def test_indices_are_complete_and_standardised(area):
    table = read(f"{area}_index")
    assert years(table) == {
        "fish_ticket": span(1985, 1998),
        "observer_pre": span(1995, 2004),
        "observer_post": span(2005, 2023),
    }
    assert (table.cv > 0).all()
    assert table["index"].map(math.log).groupby(table.series).mean().abs().max() < 2e-4


@each_area
def test_catches_add_up_to_total_mortality(area):
    c = catch(area)
    printed = read(f"{area}_fishery", "year").total_mortality
    pot = c.pot_retained + 0.2 * (c.pot_total - c.pot_retained)
    dead = (printed - pot).dropna()
    bycatch = c.groundfish_bycatch[dead.index]
    assert len(dead) == printed.count() > 30
    assert dead.between(0.5 * bycatch - 1, 0.8 * bycatch + 1).all()
    assert dead.sum() / bycatch.sum() == pytest.approx({"east": 0.52, "west": 0.66}[area], abs=0.01)


@each_area
def test_numbers_and_effort_give_nominal_cpue(area):
    fishery = read(f"{area}_fishery", "year").loc[:2023]
    assert list((1000 * fishery.retained_number / fishery.pot_lifts).round()) == list(fishery.cpue)


@each_area
def test_total_catch_cv_follows_observer_pots(area):
    pots = read(f"{area}_fishery", "year").observer_pots.dropna()
    expected = (pots.max() / (2 * 250 * pots)).map(math.expm1) ** 0.5
    assert list(catch(area, "cv").pot_total.dropna()) == pytest.approx(list(expected), abs=0.006)


def test_areas_add_up_to_stock_catch():
    retained = sum(catch(area).pot_retained for area in AREAS)
    tac = sum(read(f"{area}_fishery", "year").tac for area in AREAS)
    stock = read("published_specifications", "year").loc[:2024]
    assert list(retained.loc[2021:]) == pytest.approx(list(stock.retained_catch), abs=1)
    assert list(tac.loc[2021:]) == pytest.approx(list(stock.tac), abs=1)
    assert retained[2024] == tac[2024]
    # Whole-stock column of the 2020 SAFE, chapter 8, Table 2.
    assert list(retained.loc[:1984]) == pytest.approx([585, 3914, 4545, 2263], abs=1)


def test_areas_add_up_to_stock_specifications():
    areas = reference_points()
    stock = read("published_specifications", "year")
    assert areas.ofl.sum() == stock.ofl[2025] == 3166
    assert 0.75 * areas.ofl.sum() == pytest.approx(stock.abc[2025], abs=1)
    assert areas.b35.sum() / 2 == stock.msst[2024]
    assert areas.projected_mmb.sum() == pytest.approx(stock.mmb[2025], abs=5)
    mmb = sum(read(f"published_{area}_series", "year").mmb for area in AREAS)
    assert mmb[2024] == pytest.approx(stock.mmb[2024], abs=10)


@each_area
def test_published_series_and_parameters(area):
    series = read(f"published_{area}_series", "year")
    parameters = read(f"published_{area}_parameters", "parameter")
    assert list(series.index) == span(1960, 2024)
    assert (series > 0).all(axis=None)
    assert series.recruits.loc[1986:2020].mean() == pytest.approx(
        reference_points().mean_recruits[area], abs=0.5
    )
    assert parameters.shape == (21, 2)
    assert (parameters.sd > 0).all()
    # No data inform the last recruitment, so it sits at R0.
    assert math.log(series.recruits[2024]) == pytest.approx(parameters.estimate.log_r0, abs=0.01)


def test_weight_follows_the_length_weight_relation():
    weight = read("weight", "sex").loc["male"]
    edges = [100.5 + 5 * i for i in range(17)]
    assert [float(edge) for edge in weight.index] == edges
    expected = [1.445e-7 * (edge + 2.5) ** 3.28113 for edge in edges]
    assert list(weight) == pytest.approx(expected, abs=1e-5)
