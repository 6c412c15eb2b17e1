"""A profile over a variance integrates the other parameters out, however the model gives it."""

import pytest

import bayescrab

HERE = {"starts": 1, "workers": 1, "progress": False}
SIGMA = {"parameter": "recruitment.log_sigma", "values": [-4.5, -3, -1.5, -0.9, -0.3]}


def rises(model, **options):
    result = bayescrab.profile(model, **{"method": "mode"} | HERE | options)
    assert not result["diagnostics"]["failed"]
    assert not any("objective" in warning for warning in result["warnings"])
    totals = [point["objective"]["total"] for point in result["points"]]
    return [total - min(totals) for total in totals]


@pytest.mark.slow
def test_a_fixed_recruitment_sd_has_the_profile_of_an_estimated_one(small_stock):
    fixed = rises(small_stock, **SIGMA)
    assert SIGMA["values"][fixed.index(0)] == -0.9  # with which the data were made
    free = {"recruitment.log_sigma": {"value": -0.9, "bounds": [-6, 2]}}
    assert fixed == pytest.approx(rises(small_stock, overrides=free, **SIGMA), abs=0.05)


@pytest.mark.slow
def test_a_sampled_profile_has_the_same_objective(small_stock):
    held = SIGMA | {"values": [-3, -0.9]}
    sampled = rises(small_stock, method="nuts", chains=1, draws=20, tune=20, **held)
    assert sampled == pytest.approx(rises(small_stock, **held), abs=0.01)


@pytest.mark.slow
def test_a_walks_sd_given_as_a_bare_number_is_not_least_at_zero(small_stock):
    """The index is 2.5 times as high in odd years, which only catchability can explain."""
    rows = [row.model_dump() for row in bayescrab.load(small_stock).indices["survey"].rows]
    changes = {
        "indices.survey.rows": [
            {"year": x["year"], "cv": 0.1, "index": x["index"] * (2.5 if x["year"] % 2 else 1)}
            for x in rows
        ],
        "indices.survey.catchability": {
            "value": 1,
            "walk": {"years": [2013, 2025], "sigma": 0.2, "link": "exp"},
        },
    }
    name = "indices.survey.catchability.walk.sigma"
    found = rises(small_stock, overrides=changes, parameter=name, values=[1e-4, 0.2, 0.9, 4])
    assert found.index(0) == 2  # each step is log(2.5)
