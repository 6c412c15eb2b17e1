"""Is the stock overfished, did overfishing occur, and how far can P* be trusted?"""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayescrab
from bayescrab.advice.determinations import determine
from bayescrab.checks.history import history_problems
from bayescrab.checks.validation import fit_for_advice
from bayescrab.formatting import beside, told_apart
from bayescrab.io.bundled import find_bundled
from bayescrab.reporting.determinations_text import determinations
from bayescrab.run.records import assessment_of
from bayescrab.run.revise import with_advice
from bayescrab.tables.advice import specification_tables

DATA = Path(__file__).parents[2] / "data"
MILLION_LB = 453.59237  # t


@pytest.mark.parametrize(
    ("row", "basis", "overfishing"),
    [
        ({"total_catch": 540, "ofl": 500}, "total", True),
        ({"total_catch": 500, "ofl": 500}, "total", False),
        ({"total_catch": 0, "ofl": 0}, "total", False),
        ({"retained_catch": 510, "ofl": 500}, "total", True),
        ({"retained_catch": 490, "ofl": 500}, "total", None),  # discards may have passed it
        ({"retained_catch": 490, "total_catch": 540, "ofl": 500}, "retained", False),
        ({"ofl": 90}, "total", True),  # the model's own data have landings of 100 t
        ({"ofl": 110}, "total", None),
        ({"total_catch": 540}, "total", None),
        ({"year": 2019, "total_catch": 540, "ofl": 500}, "total", None),  # an earlier season
    ],
)
def test_overfishing(toy_model, row, basis, overfishing):
    settings = {"advice.history": [{"year": 2020} | row], "advice.basis": basis}
    found = determine(xr.Dataset(), bayescrab.load(toy_model, settings), 1.0)
    assert found.overfishing is overfishing


@pytest.mark.parametrize(
    ("row", "exceeded"),
    [
        ({"total_catch": 420, "abc": 350, "ofl": 440}, True),
        ({"total_catch": 350, "abc": 350, "ofl": 440}, False),
        ({"total_catch": 450, "ofl": 440}, True),  # no ABC is above its OFL
        ({"total_catch": 420, "ofl": 440}, None),
        ({"retained_catch": 360, "abc": 350}, True),
        ({"retained_catch": 340, "abc": 350}, None),
        ({"abc": 90}, True),
    ],
)
def test_the_acl_is_the_abc(toy_run, row, exceeded):
    status = bayescrab.advise(toy_run, overrides={"advice.history": [{"year": 2020} | row]})[
        "status"
    ]
    assert status["acl_exceeded"] is exceeded


def said(run, **row):
    advice = bayescrab.advise(run, overrides={"advice.history": [{"year": 2020} | row]})
    return " ".join(determinations(advice)), advice["status"]


def test_all_four_findings_are_stated(toy_run):
    text, status = said(toy_run, total_catch=420, abc=350, ofl=440)
    assert "Overfishing did not occur" in text
    assert "(ACL) was exceeded: the total catch of 420.0 t was above that season's ABC" in text
    assert status["approaching_overfished"] is False
    assert "is not approaching an overfished condition" in text


def test_a_stock_that_will_fall_below_its_msst_is_approaching(toy_run):
    run, posterior = toy_run.copy(), toy_run["posterior"].to_dataset()
    run["posterior"] = posterior.assign(next_mmb=0.9 * posterior.msst)
    text, status = said(run)
    assert (status["overfished"], status["approaching_overfished"]) == (False, True)
    assert "The stock is approaching an overfished condition" in text


@pytest.mark.parametrize("year", [2019, 2020])
def test_the_finding_under_the_msst_of_the_history(toy_run, year):
    mmb = float(toy_run["posterior"]["mmb"].sel(year=2020).median())
    text, status = said(toy_run, year=year, msst=mmb + 0.01)
    assert (status["overfished"], status["last_season"]["overfished_by_history_msst"]) == (
        False,
        True,
    )
    shown = re.search(r"MSST of ([\d,.]+) t in advice.history.*is overfished: ([\d,.]+) t", text)
    msst, mmb = (float(x.replace(",", "")) for x in shown.groups())
    assert mmb < msst


def test_a_close_verdict_has_enough_digits(toy_run):
    text, _ = said(toy_run, total_catch=1214.4, ofl=1214)
    assert "catch of 1,214.4 t was above that season's OFL of 1,214.0 t" in text
    assert told_apart(999.96, 1000) == ("999.96", "1,000.0")
    assert beside(1.01004, 1.01, 3) == "1.01004"


SNOW_2021 = {"year": 2021, "msst": 91.6, "mmb": 41.2, "total_catch": 3.6, "ofl": 7.5, "abc": 5.6}


@pytest.mark.parametrize("factor", [1e-3, 1e3])
@pytest.mark.parametrize("key", list(SNOW_2021)[1:])
def test_a_past_figure_in_another_unit_is_refused(key, factor):
    model = bayescrab.load("snow-2022-reduced", {"advice.history": [SNOW_2021]})
    assert fit_for_advice(model) is model
    wrong = {"advice.history": [SNOW_2021 | {key: factor * SNOW_2021[key]}]}
    with pytest.raises(bayescrab.InputError, match=r"advice.history.*the model's unit, kt"):
        bayescrab.mode(model, overrides=wrong)


def test_past_landings_in_pounds_are_refused(toy_run):
    with pytest.raises(bayescrab.InputError, match=r"retained_catch 220.5 in 2020.*unit, t"):
        said(toy_run, retained_catch=220.5)


@pytest.mark.parametrize(
    ("model", "table"),
    [("pibkc-2019", "management"), ("pirkc-2019", "management"), ("aigkc-2025", "specifications")],
)
def test_published_specifications_are_accepted(model, table):
    rows = pd.read_csv(DATA / model / f"published_{table}.csv")
    rows = rows.rename(columns={"retained": "retained_catch", "total_mortality": "total_catch"})
    history = [row.dropna().to_dict() | {"year": int(row.year)} for _, row in rows.iterrows()]
    name = model if find_bundled(model) else f"{model}-reduced"
    assert not list(history_problems(bayescrab.load(name, {"advice.history": history})))


def test_an_average_catch_has_no_msst_but_can_have_overfishing():
    history = [{"year": 2018, "total_catch": 99, "ofl": 56}, {"year": 2019, "ofl": 56}]
    found = determine(xr.Dataset(), bayescrab.load("wairkc", {"advice.history": history}), 1.0)
    assert (found.year, found.overfished, found.overfishing) == (2018, None, True)


@pytest.mark.parametrize(("share", "overfished"), [(0.99, True), (1.0, False)])
def test_overfished_is_last_seasons_mmb_against_the_msst(toy_run, share, overfished):
    run, posterior = toy_run.copy(), toy_run["posterior"].to_dataset()
    mmb = posterior.mmb.where(posterior.year < 2020, share * posterior.msst)
    run["posterior"] = posterior.assign(mmb=mmb)
    assert bayescrab.advise(run)["status"]["overfished"] is overfished


def test_both_head_the_advice_in_its_unit(cli, toy_folder):
    history = "advice.history=[{year = 2020, total_catch = 540, ofl = 500}]"
    lines = cli("advise", toy_folder, "--set", history, "--units", "kt")[1].splitlines()
    assert lines[3].startswith("The stock is not overfished: MMB in 2020/21 was")
    assert lines[4] == (
        "Overfishing occurred in 2020/21: the total catch of 0.5400 kt was above that season's "
        "OFL of 0.5000 kt."
    )
    assert json.loads(cli("advise", toy_folder, "--json")[1])["status"]["overfishing"] is None


def test_five_seasons_of_specifications_and_every_buffer_in_both_units(toy_run):
    history = [{"year": year, "ofl": 400, "abc": 360 - year % 10} for year in range(2010, 2020)]
    run = with_advice(toy_run, history=history)
    tables = specification_tables(run, assessment_of(run), "kt")
    seasons = ["2017/18", "2018/19", "2019/20", "2020/21", "2021/22"]
    assert tables["specifications_t"].season.tolist() == seasons
    assert tables["specifications_million_lb"].ofl[0] == pytest.approx(400 / MILLION_LB)
    buffers = tables["buffer_history_t"]
    assert buffers.buffer.tolist() == pytest.approx([*(0.1 + np.arange(10) / 400), 0.2])
    assert buffers.abc[0] == pytest.approx(360)


def test_abc_with_and_without_sigma_b_and_what_pstar_is_conditional_on(cli, toy_run, toy_folder):
    plain, wide = (bayescrab.advise(toy_run, pstar=0.3, sigma_b=x) for x in (0, 0.3))
    for key in ("maximum", "buffered", "implied_pstar"):
        assert wide["abc"][f"{key}_without_sigma_b"] == plain["abc"][key]
    assert wide["abc"]["maximum"] < plain["abc"]["maximum"]
    assert any("recruitment.log_sigma" in term for term in plain["pstar_conditional_on"])
    text = cli("advise", toy_folder, "--sigma-b", 0.3)[1]
    assert "Without it, the maximum ABC" in text
    (line,) = (line for line in text.splitlines() if "conditional" in line)
    assert "fixed variances and data weights" in line
