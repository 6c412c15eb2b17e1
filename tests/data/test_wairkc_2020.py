"""Check the Western Aleutian red king crab tables against the report's printed figures."""

from pathlib import Path

import pandas as pd
import pytest

DATA = Path(__file__).parents[2] / "data" / "wairkc-2020"


def read(name):
    return pd.read_csv(DATA / f"{name}.csv")


def by_year(name, value="catch"):
    return read(name).pivot(index="year", columns="series", values=value)


def test_years():
    catch = by_year("catch")
    assert list(catch.pot_retained.dropna().index) == list(range(1960, 2020))
    assert list(catch.dropna().index) == list(range(1995, 2020))


def test_sources_sum_to_the_printed_totals():
    total = by_year("catch").loc[1995:].sum(axis=1)
    assert list(total) == pytest.approx(list(read("published_mortality").total), abs=0.011)


def test_printed_means_and_their_cvs():
    catch = by_year("catch")
    catch["total"] = catch.sum(axis=1)
    for row in read("published_means").itertuples():
        values = catch[row.series].loc[row.first_year : row.last_year]
        assert values.mean() == pytest.approx(row.mean, abs=0.01)
        assert values.sem() / values.mean() == pytest.approx(row.cv, abs=0.006)


def test_ofl_abc_and_bootstrap_cv():
    total = by_year("catch").loc[1995:2007].sum(axis=1)
    printed = read("published_results").set_index("quantity").value
    assert total.mean() == pytest.approx(printed.ofl_lb * 0.00045359237, abs=0.002)
    assert 0.25 * total.mean() == pytest.approx(printed.abc_lb * 0.00045359237, abs=0.002)
    assert total.sem(ddof=0) / total.mean() == pytest.approx(printed.bootstrap_cv, abs=0.01)


def test_mortality_is_discards_times_the_handling_rate():
    catch, discards = by_year("catch").loc[1995:], by_year("discards", "discards").loc[1995:]
    groundfish = 0.5 * discards.fixed_bycatch + 0.8 * discards.trawl_bycatch
    crab = 0.2 * discards.crab_bycatch
    # The report's two tables disagree in these years, all outside the OFL period.
    assert list(catch.index[(catch.groundfish_bycatch - groundfish).abs() > 0.012]) == [2011]
    assert list(catch.index[(catch.crab_bycatch - crab).abs() > 0.006]) == [2015, 2016]
