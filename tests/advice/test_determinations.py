"""Is the stock overfished, did overfishing occur, and how far can P* be trusted?"""

import json

import numpy as np
import pytest
import xarray as xr

import bayescrab
from bayescrab.advice.determinations import determine
from bayescrab.run.revise import with_advice
from bayescrab.run.saved import assessment_of
from bayescrab.tables.advice import specification_tables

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
    assert "bayescrab propose" in line
    assert "sensitivity --standard" in line
