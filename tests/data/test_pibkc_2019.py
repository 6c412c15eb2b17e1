"""Check the Pribilof blue king crab tables against the report's printed figures."""

import math
from pathlib import Path

import pandas as pd
import pytest

DATA = Path(__file__).parents[2] / "data" / "pibkc-2019"


def read(name):
    return pd.read_csv(DATA / f"{name}.csv")


def by_year(name, value="catch"):
    return read(name).pivot(index="year", columns="series", values=value)


def published(quantity):
    return read("published_results").set_index("quantity").value[quantity]


def biomass_at_fishery():
    return read("published_smoother").set_index("year").biomass * math.exp(-0.18 * 3 / 12)


def dead_mature_discards():
    catch = by_year("catch").fillna(0)
    return catch.crab_bycatch_legal + 0.5 * (catch.fixed_bycatch + catch.trawl_bycatch)


def test_row_counts():
    assert list(read("index").year) == list(range(1975, 2019))
    assert by_year("catch").count().to_dict() == {
        "pot_retained": 53,
        "crab_bycatch_female": 23,
        "crab_bycatch_legal": 23,
        "crab_bycatch_sublegal": 23,
        "fixed_bycatch": 28,
        "trawl_bycatch": 28,
    }


def test_survey_and_cv_match_the_printed_smoother_input():
    index, printed = read("index"), read("published_smoother").dropna()
    assert list(index["index"]) == list(printed.survey)
    log_sd = (printed.survey_upper_80 / printed.survey_lower_80).map(math.log) / (2 * 1.28155)
    assert list((log_sd**2).map(math.expm1) ** 0.5) == pytest.approx(list(index.cv), abs=0.001)


def test_mortality_matches_the_printed_table():
    printed = read("published_mortality").set_index("year")
    bycatch = by_year("catch").drop(columns="pot_retained").loc[1991:]
    bycatch["total"] = bycatch.sum(axis=1)
    pd.testing.assert_frame_equal(bycatch[printed.columns], printed, atol=0.001, check_names=False)


def test_update_revises_only_the_last_years():
    before = read("published_mortality").set_index("year")
    after = read("published_mortality_2020").set_index("year")
    pd.testing.assert_frame_equal(before.loc[:2015], after.loc[:2015])
    assert list(after.drop(columns="total").sum(axis=1)) == pytest.approx(
        list(after.total), abs=0.002
    )


@pytest.mark.parametrize(("name", "pot_rate"), [("catch", 0.2), ("catch_ofl", 0.5)])
def test_mortality_is_discards_times_the_handling_rate(name, pot_rate):
    table = read(name).merge(read("discards"))
    rate = table.series.map(lambda series: 0.8 if series == "trawl_bycatch" else pot_rate)
    assert list(table.catch) == pytest.approx(list(table.discards * rate))


def test_ofl_needs_the_former_handling_rate():
    former = by_year("catch_ofl")
    assert list(former.index) == list(range(1999, 2006))
    assert former.sum(axis=1).mean() == pytest.approx(published("ofl"), abs=0.005)
    assert by_year("catch").loc[1999:2005].sum(axis=1).mean() == pytest.approx(0.597, abs=0.001)


def test_mating_biomass_and_b_msy():
    removals = by_year("catch").pot_retained + dead_mature_discards()
    mmb = (biomass_at_fishery() - removals).dropna() * math.exp(-0.18 * 4 / 12)
    printed = read("published_mmb").set_index("year").mmb.loc[:2018]
    assert list(mmb) == pytest.approx(list(printed), abs=0.6)
    years = [*range(1980, 1985), *range(1990, 1998)]
    assert mmb[years].mean() == pytest.approx(published("b_msy"), abs=0.02)


def test_discard_ratio_and_projection():
    theta = (dead_mature_discards() / biomass_at_fishery()).loc[2016:2018].mean()
    assert theta == pytest.approx(published("theta"), abs=1e-7)
    biomass = biomass_at_fishery()[2019]
    assert theta * biomass / 0.5 == pytest.approx(published("tier_4_ofl"), abs=0.005)
    mmb = biomass * (1 - theta) * math.exp(-0.18 * 4 / 12)
    assert mmb == pytest.approx(published("mmb"), abs=0.01)
