"""A random walk small enough to compile in a second, and simple enough to solve by hand."""

from pathlib import Path

import numpy as np
import pytest

import bayescrab

_YEARS = range(2000, 2013)
_INDEX = [900, 1150, 1010, 1400, 1320, 1750, 1500, 1210, 1290, 980, 1050, 800, 930]
_MODEL = """
format = 1
kind = "random-walk"
units = { weight = "t" }
m = 0.2
process_sd = 0.25
population.years = [2000, 2011]
indices.survey.rows = "index.csv"
advice = { tier = 4, buffer = 0.25 }

[scenarios.half_q]
indices.survey.catchability = 0.5
"""


@pytest.fixture(scope="session")
def walk_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walk")
    rows = [f"{year},{index},0.2" for year, index in zip(_YEARS, _INDEX, strict=True)]
    (folder / "index.csv").write_text("\n".join(["year,index,cv", *rows]), encoding="utf-8")
    (folder / "walk.toml").write_text(_MODEL, encoding="utf-8")
    return folder / "walk.toml"


@pytest.fixture(scope="session")
def walk(walk_file):
    return bayescrab.load(walk_file)


@pytest.fixture(scope="session")
def small_stock():
    """Three bins and 2012-2024, with a survey in 2025. Its data were made with log_sigma -0.9."""
    return Path(__file__).parent / "small_stock" / "stock.toml"


@pytest.fixture(scope="session")
def smoother():
    """Give the index, and the exact posterior of log biomass from its first `count` points."""

    def solve(count=13, years=13, process_sd=0.25, weight=1.0):
        steps = np.diff(np.eye(years), axis=0) / process_sd
        seen = weight * (np.arange(years) < count) / np.log1p(0.2**2)
        covariance = np.linalg.inv(steps.T @ steps + np.diag(seen))
        return covariance @ (seen * np.log(_INDEX[:years])), covariance

    solve.index = np.array(_INDEX, float)
    return solve
