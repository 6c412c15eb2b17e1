"""The models that `fetch` completes, against their authors' own results."""

import gzip
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

import bayescrab
from bayescrab.io.bundled import MODELS, assessments
from bayescrab.io.official import official_named
from bayescrab.spec.assessment import curves
from bayescrab.spec.scalars import scalars


@pytest.fixture(scope="module")
def tanner(archive, tmp_path_factory):
    """The folder of tanner-2026-full, from the unpacked files."""
    folder = tmp_path_factory.mktemp("tanner")
    (folder / "gmacs").mkdir()
    for file in (archive / "tanner-2026/model").iterdir():
        shutil.copyfile(file, folder / "gmacs" / file.name)
    shutil.copyfile(next(archive.glob("tanner-2026/reference/*.par")), folder / "gmacs/gmacs.pin")
    shutil.copyfile(MODELS / "full/tanner-2026-full.toml", folder / "model.toml")
    return folder


def tcsam02_estimates(port):
    """Restate those of the port's values that the full model names or scales otherwise."""
    own = {s.name: s.value for s in scalars(port)}
    values = {name: x for name, x in own.items() if ".walk[" in name}
    for key in (key for key, curve in curves(port) if curve.form == "logistic"):
        for name, x in own.items():
            if name.startswith(f"{key}.width"):
                values[name.replace("width", "slope")] = np.exp(-x)
            elif name.startswith(f"{key}.l50") and key != "fleets.TCF.selectivity.male":
                values[name] = np.exp(x)
    values["fleets.TCF.selectivity.male.l50"] = own["fleets.TCF.selectivity.male.l50"]
    for sex, curve in port.maturing.items():
        logits = logit([p for p in curve.table[0].values if 0 < p < 1])
        values |= {f"maturing.{sex}.values[{n}]": x for n, x in enumerate(logits, 1)}
    deviations = {year: own[f"recruitment.deviations[{year}]"] for year in port.years}
    values["recruitment.log_mean"] = own["recruitment.log_mean"] + deviations[1948]
    for year in range(1949, 1974):
        values[f"recruitment.log_mean.walk[{year}]"] = deviations[year] - deviations[year - 1]
    return values | {f"recruitment.deviations[{y}]": deviations[y] for y in range(1974, 2025)}


def test_tanner_crab_has_the_objective_of_tcsam02(archive, tanner, terms):
    model = bayescrab.load(tanner)
    # TCSAM02 counts 363, since its first era has a mean as well as 26 deviations that sum to 0.
    assert sum(s.estimated for s in scalars(model)) == 362
    ours = terms(model, tcsam02_estimates(bayescrab.load(tanner / "gmacs")))
    table = pd.read_csv(archive / "tanner-2025-tcsam02/reference/objective_terms.csv")

    def theirs(pattern):
        return table.objective[table.term.str.contains(pattern)].sum()

    def our(part, name=""):
        return sum(x for key, x in ours.items() if key[0] == part and name in key[1])

    for fleet in ("TCF", "GF_All", "NMFS", "BSFRF"):
        assert our("size", fleet) == pytest.approx(theirs(f"{fleet}.*n.at.z"), abs=0.02), fleet
    # Here the port keeps some rows, with sample sizes below 0.4, that TCSAM02 switches off.
    for fleet in ("SCF", "RKF"):
        assert our("size", fleet) == pytest.approx(theirs(f"{fleet}.*n.at.z"), abs=0.2), fleet
    assert our("index") == pytest.approx(theirs("index.catch/biomass"), abs=0.01)
    assert our("growth") == pytest.approx(theirs("growthdata"), abs=0.01)
    assert our("maturity") == pytest.approx(theirs("maturityogivedata"), abs=0.01)
    assert our("penalties", "maturing") == pytest.approx(theirs("maturity/smoothness"), abs=0.001)
    constant = 0.5 * np.log(2 * np.pi)  # which TCSAM02 leaves out of a catch's density
    catches = sum(row.catch is not None for s in model.catch.values() for row in s.fished)
    assert our("catch") - catches * constant == pytest.approx(theirs("fisheries.*fits"), abs=0.02)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("growth.male.spread='male'", "expected growth.male.spread to have a value"),
        ("maturing.male.first_bin=20", r"maturing.male.values \(the last one's bin\): found 36"),
        ("maturing.male.form='one'", "maturing_smoothness.male: expected .* 'logit_by_bin'"),
    ],
)
def test_tanner_crabs_options_are_checked(tanner, setting, message):
    with pytest.raises(bayescrab.InputError, match=message):
        bayescrab.load(tanner, [setting])


@pytest.mark.slow
def test_tanner_crabs_mode_is_that_of_tcsam02(archive, tanner):
    path = archive / "tanner-2025-tcsam02/reference/expected.json"
    theirs = json.loads(path.read_text(encoding="utf-8"))
    mode = bayescrab.mode(tanner, overrides=["scenario=published"], starts=1, progress=False)
    assert mode["ofl"] == pytest.approx(theirs["OFL"], rel=0.005)
    assert mode["bmsy"] == pytest.approx(theirs["Bmsy"], rel=0.005)


def test_pribilof_red_at_the_authors_estimates_has_his_objective(archive, fetched, terms):
    folder = archive / "pirkc-2019"
    model = fetched("pirkc-2019")
    # His rerun of 2020 reads the first size break as a count of bins, so every size is 5 mm larger.
    rows = [row.model_dump(exclude={"bins"}) for row in model.compositions["nmfs"].rows]
    shifted = {"population.size_breaks": list(range(40, 220, 5)), "compositions.nmfs.rows": rows}
    shifted["population.years"] = [1976, 2019]
    model = bayescrab.load(model, shifted)
    blocks = (folder / "reference/gmacs.par").read_text("utf-8").split("# ")[2:]
    par = {name: np.array(x.split(), float) for name, x in (b.split(":") for b in blocks)}
    values = {
        "initial.log_total": par["theta[3]"][0],
        "recruitment.log_mean": par["theta[4]"][0]
        - np.log(2),  # his males are half of the recruits
        "growth.male.intercept": par["Grwth[1]"][0],
        "growth.male.decline": par["Grwth[2]"][0],
        "fleets.nmfs.selectivity.male.l50": par["log_slx_pars[5]"][0],
        "fleets.nmfs.selectivity.male.width": par["log_slx_pars[6]"][0],
        **{f"initial.log_numbers.male[{n}]": par[f"theta[{n + 8}]"][0] for n in range(2, 36)},
        **{f"recruitment.deviations[{y}]": x for y, x in enumerate(par["rec_dev_est"], 1977)},
    }
    for number, (fleet, first) in enumerate([("pot", 1993), ("trawl", 1991)], 1):
        key = f"fleets.{fleet}.fishing"
        values[f"{key}.log_mean"] = par[f"log_fbar[{number}]"][0]
        values |= {
            f"{key}.deviations[{y}]": x for y, x in enumerate(par[f"log_fdev[{number}]"], first)
        }
    ours = terms(model, values)
    report = gzip.decompress((folder / "reference/gmacs.rep.gz").read_bytes()).decode()
    theirs = np.array(report.split("nloglike")[1].split()[:4], float)
    series = [("catch", "pot_retained"), ("catch", "trawl_bycatch"), ("index", "nmfs_mature_male")]
    assert [ours[key] for key in [*series, ("size", "nmfs")]] == pytest.approx(theirs, abs=0.01)


@pytest.mark.slow
@pytest.mark.xfail(reason="its best mode is 9% high; see docs/stocks.md", strict=True)
def test_pribilof_reds_mode_is_near_the_published_one(fetched):
    mode = bayescrab.mode(fetched("pirkc-2019", ["scenario=published"]), progress=False)
    assert mode["ofl"] == pytest.approx(864, rel=0.05)


@pytest.mark.slow
def test_pribilof_reds_published_ofl_is_among_its_near_equal_modes(fetched):
    modes = bayescrab.mode(fetched("pirkc-2019", ["scenario=published"]), progress=False)["modes"]
    near = [x["ofl"] for x in modes if x["objective"] < modes[0]["objective"] + 3]
    assert 0.8 * 864 < min(near) < 864 < max(near) < 1.2 * 864


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("bbrkc-2020", {"ofl": 2141, "bmsy": 25445}),
        ("aigkc-2025", {"ofl": 3166, "bmsy": 6734 + 4530}),
        ("nsrkc-2020", {"ofl": 287}),
    ],
)
def test_mode_is_near_the_published_one(fetched, name, published):
    mode = bayescrab.mode(fetched(name, ["scenario=published"]), starts=1, progress=False)
    assert {key: mode[key] for key in published} == pytest.approx(published, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "published"), [("snow-2020", 184.9), ("snow-2022", 10.32)])
def test_snow_crabs_best_mode_is_near_the_published_one(fetched, name, published):
    mode = bayescrab.mode(fetched(name, ["scenario=published"]), progress=False)
    assert mode["ofl"] == pytest.approx(published, rel=0.05)


@pytest.mark.slow
def test_tanner_crab_2020_has_the_chapters_biomass_and_ofl(tanner, tmp_path):
    data = MODELS.parent / "data/tanner-2020"
    for source in (tanner, data):
        shutil.copytree(source, tmp_path, dirs_exist_ok=True)
    for name in ("tanner-2020-full.toml", "tanner-2026-full.toml"):
        shutil.copyfile(MODELS / "full" / name, tmp_path / name)
    model = tmp_path / "tanner-2020-full.toml"
    mode = bayescrab.mode(model, overrides=["scenario=published"], starts=1, progress=False)
    assert (mode["ofl"], mode["bmsy"], mode["fmsy"]) == pytest.approx((21.13, 36.77, 0.98), 0.05)
    published = pd.read_csv(data / "published_series.csv", index_col="year").mmb.loc[2010:2019]
    ours = [mode["mmb"][str(year)] for year in published.index]
    assert ours == pytest.approx(published.to_numpy() / 1000, rel=0.02)


@pytest.mark.slow
def test_snow_crab_2022_has_both_of_its_published_modes(fetched):
    modes = bayescrab.mode(fetched("snow-2022", ["scenario=published"]), progress=False)["modes"]
    near = [x["ofl"] for x in modes if x["objective"] < modes[0]["objective"] + 15]
    for published in (10.32, 3.98):
        assert min(abs(ofl / published - 1) for ofl in near) < 0.05


@pytest.mark.parametrize(
    "name", [x for x in assessments() if official_named(x) and not x.startswith("tanner")]
)
def test_each_assessment_has_its_reports_conventions_and_past_seasons(fetched, name):
    model = fetched(name)
    assert (model.name, model.reduced) == (name, False)
    assert "published" in model.scenarios
    assert bool(model.advice.history) == (name != "aigkc-2009")  # a draft, which prints none
