"""Tier 4's catch equations, against two authors' own results."""

import json

import numpy as np
import pandas as pd
import pytest

import bayescrab
from bayescrab.advice.simple import harvested_share
from bayescrab.checks.validation import validate

EQUATIONS = ("pulse", "linear", "baranov")


def expected(folder):
    return json.loads((folder / "reference/expected.json").read_text(encoding="utf-8"))


def at_each_equation(document):
    """Give the mode, and the OFL there by each equation. Only the advice is computed again."""
    model = validate({"format": 1, "name": "walk", "kind": "random-walk", **document}, "walk")
    run = bayescrab.fit(model, chains=2, draws=20, tune=20, starts=1, progress=False)
    ofls = {
        name: bayescrab.advise(run, overrides={"advice.catch_equation": name})["ofl"]["at_mode"]
        for name in EQUATIONS
    }
    return run["modes"].to_dataset().isel(mode=0), ofls


def test_the_three_equations():
    f, m = np.array(0.2), np.array(0.3)
    shares = [float(harvested_share(name, f, m)) for name in EQUATIONS]
    assert shares == pytest.approx([1 - np.exp(-0.2), 0.2, 0.4 * (1 - np.exp(-0.5))])


@pytest.mark.slow
def test_snow_crab(archive):
    folder = archive / "snow-2026-tier4"
    theirs, index = expected(folder), pd.read_csv(folder / "model/index.csv")
    mode, ofls = at_each_equation(
        {
            "units": {"weight": "kt"},
            "m": theirs["M"],
            "population": {"years": [1982, 2025]},
            "indices": {"survey": {"rows": index.to_dict("records")}},
            "bmsy": {"at": "survey", "years": [theirs["bmsy_years"]]},
            "advice": {"tier": 4, "status": "before_catch"},
        }
    )
    ours = [float(mode.bmsy), float(mode.fofl), ofls["linear"], ofls["baranov"]]
    keys = ("bmsy", "f_ofl", "ofl_linear", "ofl_baranov")
    assert ours == pytest.approx([theirs[key] for key in keys], rel=1e-3)


def test_pribilof_blue_king_crab_is_closed_by_every_equation(archive):
    folder = archive / "pibkc-2023"
    theirs = expected(folder)
    survey = pd.read_csv(folder / "model/dfrACD.BySexGroup.PribDistrict.csv")
    survey = survey.query("SEX == '4. mature males' and YEAR <= 2022")
    index = {"year": survey.YEAR, "index": 1000 * survey.totBIOMASS, "cv": survey.cvBIOMASS}
    deaths = pd.read_csv(folder / "model/fishing_mortality.csv").astype({"year": int})
    males = deaths.groupby(["type", "year"]).mortality.sum().rename("catch")
    # The table holds the males' deaths, which the author takes for half of all bycatch.
    bycatch = (2 * males["discard"]).reset_index().to_dict("records")
    mode, ofls = at_each_equation(
        {
            "units": {"weight": "t"},
            "m": theirs["M"],
            "timing": {"fishery": 3 / 12, "mating": 7 / 12},
            "population": {"years": [1975, 2022]},
            "indices": {"survey": {"rows": pd.DataFrame(index).to_dict("records")}},
            "catch": {
                "retained": {"rows": males["retained"].reset_index().to_dict("records")},
                "bycatch": {"rows": bycatch, "bycatch": True, "mature_male": 0.5},
            },
            "bmsy": {"years": [[1980, 1984], [1990, 1997]]},
            "advice": {"tier": 4, "f_years": [2020, 2022]},
        }
    )
    ours = [float(x) for x in (mode.bmsy, mode.survey_biomass[-1], mode.projected_mmb)]
    keys = ("Bmsy", "mmbSrvCurr", "projected_mmb")
    assert ours == pytest.approx([theirs[key] for key in keys], rel=2e-3)
    # The author's bycatch rate is over MMB at mating, and ours over that at the fishery.
    to_mating = np.exp(-theirs["M"] * theirs["t_fishery_to_mating"])
    assert list(ofls.values()) == pytest.approx([theirs["tier4_ofl"] * to_mating] * 3, rel=2e-3)
