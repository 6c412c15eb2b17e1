"""The State's harvest strategies, against the wording of the reports."""

import numpy as np
import pytest

import bayescrab
from bayescrab.advice.state_rule import allowable_catch, harvest_rate
from bayescrab.reporting.advice_text import advice_text
from bayescrab.spec.state_rule import StateRule

NUMBERS = {"measure": "numbers"}
GOLDEN = {
    "harvested": NUMBERS | {"min_size": 116},
    "signal": NUMBERS | {"min_size": 116, "relative_to": [1995, 2000]},
    "levels": [0.25, 1],
    "rates": [0.0375, 0.15],
    "between": "linear",
    "cap": NUMBERS | {"rate": 0.25, "group": "legal"},
}
BRISTOL_BAY = {
    "harvested": NUMBERS | {"min_size": 120},
    "signal": {"external": "effective spawning biomass", "unit": "million lb"},
    "levels": [14.5, 34.75, 55],
    "rates": [0.1, 0.125, 0.15],
    "cap": NUMBERS | {"rate": 0.5, "min_size": 135},
    "requires": {"females": NUMBERS | {"sex": "female", "min_size": 90, "at_least": 8.4}},
}
SNOW = {
    "harvested": {"group": "mature", "indices": ["males"]},
    "signal": {"sex": "both", "group": "mature", "indices": ["males", "females"], "unit": "kt"},
    "levels": [1, 4],
    "rates": [0.1, 0.225],
    "between": "linear",
    "cap": NUMBERS | {"rate": 0.58, "min_size": 140, "old_shell": 0.25, "indices": ["males"]},
}


def test_steps_begin_at_their_levels():
    signal = np.array([0, 14.49, 14.5, 34.74, 34.75, 54.9, 55, 200])
    rates = harvest_rate(StateRule(**BRISTOL_BAY), signal)
    assert rates.tolist() == [0, 0, 0.1, 0.1, 0.125, 0.125, 0.15, 0.15]


def test_golden_king_crab_rate_is_proportional_to_abundance():
    ratio = np.array([0.1, 0.2499, 0.25, 0.6, 1, 1.7])
    expected = 0.15 * np.minimum(ratio, 1) * (ratio >= 0.25)
    assert harvest_rate(StateRule(**GOLDEN), ratio) == pytest.approx(expected)


def test_cap_and_threshold():
    figures = {"harvested": [10] * 3, "signal": [60] * 3, "cap": [8, 2, 8]}
    figures["requires.females"] = [8.4, 9, 8.39]
    arrays = {key: np.array(x, float) for key, x in figures.items()}
    tac = allowable_catch(StateRule(**BRISTOL_BAY), arrays, np.full(3, 3.0))
    assert tac == pytest.approx([0.15 * 10 * 3, 0.5 * 2 * 3, 0])


def test_females_dim_tanner_crabs_rate_between_its_floor_and_its_ceiling():
    mature = {"group": "mature"}
    rule = {"harvested": mature, "signal": mature, "dimmer": mature | {"sex": "female"}}
    rule = StateRule(**rule, levels=[0.25, 1], rates=[0.05, 0.2], between="linear")
    males, females = [2, 2, 2, 0.625, 0.2], [1.5, 0.625, 0.1, 0.625, 1.5]
    figures = {"harvested": np.ones(5), "signal": np.array(males), "dimmer": np.array(females)}
    tac = allowable_catch(rule, figures, np.ones(5))
    assert tac == pytest.approx([0.2, 0.125, 0.05, 0.0875, 0])


def measured(toy, run):
    """Give a draw's TAC, its numbers by year, and the mean weight of a landed crab."""
    draw = run["posterior"].to_dataset().isel(chain=0, draw=3)
    starts = toy.replay(draw)[0]
    landed = starts[-1, 0].sum(0) * toy.pot[0] * toy.retention[0]
    return float(draw.tac), starts, landed @ toy.weight / landed.sum()


def test_rule_relative_to_past_abundance(toy, revise):
    tac, starts, weight = measured(toy, revise(state=GOLDEN))
    mature = starts[:, 0].sum(1) @ [0, 0.2, 1, 1]  # 116 mm cuts the bin from 100 to 120
    ratio = mature[-1] / mature[4:10].mean()
    assert 0.25 < ratio < 1
    assert tac == pytest.approx(0.15 * ratio * mature[-1] * weight)


@pytest.mark.parametrize("cap", [0.58, 0.1])
def test_rule_on_survey_biomass(toy, revise, cap):
    tac, starts, weight = measured(toy, revise(state=SNOW | {"cap": SNOW["cap"] | {"rate": cap}}))
    seen = starts[-1] * toy.survey * np.array(toy.q)[:, None, None]
    biomass = seen.sum(1) @ (toy.weight * toy.mature)
    assert 1000 < biomass.sum() < 4000
    free = (0.1 + 0.125 * (biomass.sum() - 1000) / 3000) * biomass[0]
    capped = cap * (seen[0, 0, 3] + 0.25 * seen[0, 1, 3]) * weight
    assert (capped < free) == (cap == 0.1)
    assert tac == pytest.approx(min(free, capped))


@pytest.mark.parametrize("each", [0.1, 100])
def test_effective_spawning_biomass_counts_only_the_females_that_can_be_mated(toy, revise, each):
    signal = {"sex": "female", "min_size": 120, "mates": [[120, each], [140, 2 * each]]}
    rule = {"harvested": {"group": "legal"}, "signal": signal, "between": "linear"}
    tac, starts, _ = measured(toy, revise(state=rule | {"levels": [0, 1e6], "rates": [0, 1]}))
    males, females = starts[-1].sum(1)
    mated = (each * males[2] + 2 * each * males[3]) / females[2:].sum()
    assert (mated < 1) == (each == 0.1)
    effective = min(mated, 1) * females[2:] @ toy.weight[2:]
    assert tac == pytest.approx(effective / 1e6 * males @ (toy.weight * [0, 0, 1, 1]))


def test_old_shells_are_counted_apart_in_a_model_that_has_none(toy, revise, run_of):
    rule, document = SNOW | {"cap": SNOW["cap"] | {"rate": 0.1}}, toy.document()
    document["population"]["shell_states"] = 1
    document["initial"]["log_numbers"] = dict.fromkeys(("male", "female"), [np.log(800)] * 4)
    document["advice"]["state"] = rule
    one_shell, two_shells = run_of(document), revise(state=rule)
    np.testing.assert_allclose(one_shell["posterior"]["tac"], two_shells["posterior"]["tac"])
    first, second = (
        bayescrab.project(run, policies="state", years=4, draws=8).retained_catch
        for run in (one_shell, two_shells)
    )
    np.testing.assert_allclose(first, second, rtol=1e-6)


def test_snow_crabs_cap_is_that_of_its_report():
    cap = bayescrab.load("snow-2022-reduced").advice.state.cap
    assert (cap.rate, cap.measure, cap.min_size, cap.old_shell) == (0.58, "numbers", 101, 0.25)


def test_outside_figure_is_asked_for_and_then_used(toy, revise):
    run = revise(state=BRISTOL_BAY)
    summary = bayescrab.advise(run)
    assert summary["tac"] is None
    assert "advice.state.signal.value (effective spawning biomass" in summary["warnings"][0]
    with pytest.raises(bayescrab.InputError, match=r"signal\.value.*list for 3 years"):
        bayescrab.project(
            run, policies="state", years=3, overrides=["advice.state.signal.value=40"]
        )
    given = ["advice.state.signal.value=[40, 10, 60]"]
    state = bayescrab.project(run, policies="state", years=3, draws=4, overrides=given)
    landings = state.retained_catch.sel(policy="state").isel(chain=0, draw=0).values
    numbers = toy.future(run["posterior"].to_dataset().isel(chain=0, draw=0))[0][0].sum(0)
    landed = numbers * toy.pot[0] * toy.retention[0]
    assert landings[0] == pytest.approx(
        0.125 * numbers[2:].sum() * landed @ toy.weight / landed.sum()
    )
    assert landings[1] == 0 < landings[2]


def test_projected_tac_stays_within_the_abc(revise):
    legal = {"group": "legal"}
    run = revise(state={"harvested": legal, "signal": legal, "levels": [0], "rates": [0.9]})
    summary = bayescrab.advise(run)
    tac, futures = summary["tac"], bayescrab.project(run, years=2, policies=["state", "abc"])
    assert (
        tac["q95"] < summary["abc"]["buffered"] < summary["ofl"]["median"] < tac["rule"]["median"]
    )
    landed = futures.retained_catch.sel(policy="abc").isel(year=0)
    assert tac["median"] == pytest.approx(float(landed.median()), rel=0.01)
    assert "the State's rule alone gives" in advice_text(summary)
    assert bayescrab.advise(run, buffer=0.6)["tac"]["median"] < 0.55 * tac["median"]
    catch = futures.total_catch
    np.testing.assert_allclose(catch.sel(policy="state"), catch.sel(policy="abc"), rtol=1e-7)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rates": [0.1]}, "found 1 rates"),
        ({"levels": [1, 1]}, "expected them to increase"),
        ({"signal": {"mates": [[120, 1]]}}, "'mates' is for a figure of females"),
        ({"signal": {"external": "x", "min_size": 90}}, "does not use 'min_size'"),
        ({"signal": NUMBERS | {"unit": "kt"}}, "'unit' is for a biomass"),
        ({"signal": {"relative_to": [1980, 2000]}}, "expected years from 1991"),
        ({"harvested": {"min_size": 150}}, "at most 140"),
        ({"harvested": {"indices": ["nmfs"]}}, "expected one of males, females"),
        ({"harvested": {"sex": "both", "indices": ["males"]}}, "0 series that count females"),
    ],
)
def test_bad_rules_are_refused(toy_model, change, message):
    with pytest.raises(bayescrab.InputError, match=message):
        bayescrab.load(toy_model, {"advice.state": GOLDEN | change})
