"""Check the 2020 golden king crab tables against figures printed elsewhere."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

DATA = Path(__file__).parents[2] / "data"
each_area = pytest.mark.parametrize("area", ["east", "west"])


def wide(year, area, kind):
    table = pd.read_csv(DATA / f"aigkc-{year}" / f"{area}_{kind}.csv")
    return table.pivot(index="year", columns="series", values=kind)


@each_area
def test_each_standardised_index_has_a_geometric_mean_of_1(area):
    assert list(np.log(wide(2020, area, "index")).mean()) == pytest.approx([0] * 3, abs=0.01)


def test_the_areas_landings_sum_to_the_stocks():
    landed = sum(wide(2020, area, "catch").retained for area in ("east", "west"))
    history = pd.read_csv(DATA / "aigkc-2020" / "history.csv", index_col="year").retained_catch
    history = history.drop(2019)  # the report's tables disagree; see the README
    assert list(landed[history.index]) == pytest.approx(list(history), rel=0.005)
