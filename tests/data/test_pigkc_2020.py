"""Check the Pribilof golden king crab tables against the report's printed figures."""

import math
from pathlib import Path

import pandas as pd
import pytest

DATA = Path(__file__).parents[2] / "data" / "pigkc-2020"


def read(name):
    return pd.read_csv(DATA / f"{name}.csv")


def by_year(name, value="catch"):
    return read(name).pivot(index="year", columns="series", values=value)


def test_row_counts():
    assert by_year("catch").count().to_dict() == {
        "pot_retained": 16,
        "pot_discard": 8,
        "crab_bycatch": 19,
        "groundfish_bycatch": 29,
    }
    assert len(read("published_survey")) == 112
    assert len(read("published_smoother_input")) == 2 * 6 + 4 * 4
    assert len(read("published_smoother")) == 2 * 17 + 4 * 11


def test_ofl_terms_and_total():
    catch, terms = by_year("catch"), read("published_ofl_terms").set_index("term")
    means = {}
    for series, term in terms.drop("discard_ratio").iterrows():
        values = catch[series].loc[term.first_year : term.last_year]
        assert values.count() == term.n
        assert values.mean() == pytest.approx(term["mean"], abs=0.005)
        assert values.sem() == pytest.approx(term.se, abs=0.01)
        means[series] = values.mean()
    ofl = sum(means.values()) + terms["mean"].discard_ratio * means["pot_retained"]
    printed = read("published_results").set_index("quantity").value
    assert ofl == pytest.approx(printed.ofl_lb * 0.00045359237, abs=0.01)


def test_mortality_is_discards_times_the_handling_rate():
    catch, discards = by_year("catch"), by_year("discards", "discards")
    expected = {
        "pot_discard": 0.2 * discards.pot_discard,
        "crab_bycatch": 0.5 * (discards.snow_crab_bycatch + discards.grooved_tanner_bycatch),
        "groundfish_bycatch": 0.5 * discards.fixed_bycatch + 0.8 * discards.trawl_bycatch,
    }
    for series, values in expected.items():
        assert list(catch[series]) == pytest.approx(list(values), abs=0.012, nan_ok=True)
    assert catch.groundfish_bycatch.mean() == pytest.approx(2.29, abs=0.005)
    assert catch.loc[2002].drop("groundfish_bycatch").sum() == pytest.approx(72.57, abs=0.005)


def test_public_discard_ratios():
    ratio, catch = read("discard_ratio").set_index("year").ratio, by_year("catch")
    assert list(ratio.index) == [2001, 2002, 2003, 2004, 2005, 2010]
    expected = (catch.pot_discard / catch.pot_retained)[ratio.index]
    assert list(ratio) == pytest.approx(list(expected), abs=0.0005, nan_ok=True)


def test_subareas_sum_to_the_printed_totals():
    survey = read("published_survey").pivot(
        index=["group", "year"], columns="subareas", values="biomass"
    )
    assert list(survey[list("234")].sum(axis=1)) == pytest.approx(list(survey["2-4"]), abs=1)
    assert list(survey[list("123456")].sum(axis=1)) == pytest.approx(list(survey["1-6"]), abs=2)


def test_smoother_input_repeats_the_survey_table():
    survey, inputs = read("published_survey"), read("published_smoother_input")
    survey["series"] = survey.group + "_" + survey.subareas.str.replace("-", "_")
    both = inputs.merge(survey, on=["series", "year", "cv"])
    assert list(both.biomass) == list(inputs["index"])
    log_sd = (inputs.cv**2).map(math.log1p) ** 0.5
    assert list(inputs.log_sd) == pytest.approx(list(log_sd), abs=1e-6)


def test_index_comes_from_the_smoother_input():
    for column, share in [("index", 0.42), ("cv", 1)]:
        index, inputs = by_year("index", column), by_year("published_smoother_input", column)
        assert list(index.slope_mature_male.dropna()) == list(inputs.mature_male_2_4.dropna())
        extended = inputs.mature_male_2_4.fillna(share * inputs.total_2_4)
        assert list(index.slope_mature_male_extended) == pytest.approx(list(extended))


@pytest.mark.parametrize(
    ("column", "z"),
    [
        ("biomass", 0),
        ("lower_95", -1.96),
        ("upper_95", 1.96),
        ("lower_90", -1.645),
        ("upper_90", 1.645),
    ],
)
def test_smoother_intervals_are_lognormal(column, z):
    table = read("published_smoother")
    expected = (table.log_biomass + z * table.log_sd).map(math.exp)
    assert list(table[column]) == pytest.approx(list(expected), rel=2e-5)


def test_trial_tier_4_rows():
    table = read("published_reference_points")
    assert len(table) == 6
    projected = table.mmb * math.exp(-0.625 * 0.18)
    assert list(projected) == pytest.approx(list(table.mmb_projected), abs=0.1)
    f_ofl = 0.18 * ((projected / table.b_msy - 0.1) / 0.9).clip(upper=1)
    ofl = projected * (1 - (-f_ofl).map(math.exp))
    assert list(ofl) == pytest.approx(list(table.ofl), abs=0.02)
