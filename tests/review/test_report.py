import csv
import json
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayescrab
from bayescrab.checks.validation import validate
from bayescrab.review.inspection import Inspection
from bayescrab.review.loo import require_same_data
from bayescrab.run.areas import combine
from bayescrab.run.records import recorded


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts, self.sections = [], [], [], []
        self.feed(Path(path).read_text(encoding="utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        if data.strip() and "body" in self.tags:
            self.texts.append(data.strip())
            if self.tags[-1] in ("h2", "h3"):
                self.sections.append(data)


def test_st_matthews_report_is_whole_and_self_contained(smbkc_run, tmp_path, cli):
    status, out, _ = cli("report", smbkc_run, "-o", tmp_path / "page.html", "--tables", "--json")
    page, summary = Page(json.loads(out)["report"]), bayescrab.advise(smbkc_run)
    assert status == 0
    assert page.sections[0] == "Executive summary"
    assert [title[0] for title in page.sections if title[1] == "."] == list("ABCDEFGHIJ")
    assert {"Parameters", "Size compositions", "Risk table", "Chains"} <= set(page.sections)
    assert page.tags.count("img") >= 30
    assert all(link.startswith(("data:image/png", "#")) for link in page.links)
    assert "not converged" not in page.text.lower()
    assert f"{summary['ofl']['median']:.2f} t" in page.text
    run = bayescrab.open_run(smbkc_run)
    assert all(digest in page.text for digest in recorded(run, "assessment")["checksums"].values())

    def saved(name):
        return pd.read_csv(tmp_path / "page" / f"{name}.csv")

    parts = saved("objective").groupby("part").at_mode.sum()
    assert parts.to_numpy() == pytest.approx(
        run["modes"]["objective"][0].sel(part=parts.index.tolist()).values
    )
    mmb = saved("time_series").query("quantity == 'mmb'")
    assert mmb["median"].to_numpy() == pytest.approx(np.median(run["posterior"]["mmb"], (0, 1)))
    survey = bayescrab.load("smbkc-2020").indices["nmfs_trawl"].rows
    fits = saved("fits").query("series == 'nmfs_trawl'")
    assert dict(zip(fits.year, fits.observed, strict=True)) == pytest.approx(
        {r.year: r.index for r in survey}
    )
    assert saved("compositions").groupby(["series", "year"])[
        "observed"
    ].sum().to_numpy() == pytest.approx(1)
    history = saved("stock_history").set_index("season").mmb
    assert history["2019/20"] == pytest.approx(np.median(run["posterior"]["mmb"].sel(year=2019)))
    sources = saved("data_sources").set_index(["data", "series"])
    assert sources.years["Index", "nmfs_trawl"] == "1978-2019"
    assert len(saved("loo")) == saved("fit_statistics").observations.sum()


def test_an_unconverged_report_says_so_first_and_keeps_names_as_text(short_run, walk_run):
    result = bayescrab.report([short_run, walk_run], tables=True)
    page, name = Page(short_run / "report.html"), recorded(walk_run, "assessment")["stock"]
    assert not result["diagnostics"]["converged"]
    assert "not converged" in page.texts[0]
    assert name in page.texts
    assert "script" not in page.tags
    assert "Comparison of models" in page.sections
    assert "Size compositions" not in page.sections
    cells = [
        cell
        for file in result["files"]
        for row in csv.reader(Path(file).read_text(encoding="utf-8").splitlines())
        for cell in row
    ]
    assert f"'{name}" in cells
    assert not any(cell.startswith("=") for cell in cells)
    assert pd.read_csv(short_run / "report" / "comparison.csv").converged.tolist() == [False, True]
    assert "NOT CONVERGED" in bayescrab.plots.mmb(short_run).get_suptitle()


@pytest.mark.parametrize(("kind", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_a_tier_5_report_leaves_out_what_does_not_apply(tier_5_run, tmp_path, kind, start):
    result = bayescrab.report(tier_5_run, tmp_path / "page.html", figures=kind)
    page = Page(result["report"])
    assert "56.19 t" in page.text  # the published 56.185
    assert "MSY" not in page.text
    assert "Fit to data" not in page.sections
    assert {Path(file).stem for file in result["files"]} == {"ofl", "average_catch"}
    assert all(Path(file).read_bytes().startswith(start) for file in result["files"])
    with pytest.raises(bayescrab.InputError, match="no biomass"):
        bayescrab.plots.mmb(tier_5_run)


def test_areas_are_reviewed_one_by_one(tier_5_run, tmp_path):
    area = recorded(tier_5_run, "assessment")
    document = {"format": 1, "name": "both", "kind": "areas", "units": {"weight": "t"}}
    stock = validate(document | {"areas": {"east": area, "west": area}}, "test")
    west = tier_5_run.isel(draw=slice(None, None, -1)).copy(deep=True)
    west["sample_stats"]["diverging"].values[0, 0] = True
    run = combine(stock, {"east": tier_5_run, "west": west})
    diagnosis = bayescrab.diagnose(run)
    assert not diagnosis["diagnostics"]["converged"]
    assert [x["diagnostics"]["converged"] for x in diagnosis["areas"].values()] == [True, False]
    page = Page(bayescrab.report(run, tmp_path / "page.html")["report"])
    assert "not converged" in page.texts[0]
    assert {"east: Advice", "east: Catch", "west: Chains"} <= set(page.sections)
    with pytest.raises(bayescrab.InputError, match="areas/east"):
        bayescrab.plots.trace(run)


def test_loo_compares_only_runs_with_the_same_data(walk_run, two_mode_run):
    worse = walk_run.copy(deep=True)
    worse["log_likelihood"]["index"].values[:] -= 0.1
    table = bayescrab.tables.loo_comparison([walk_run, worse])
    assert table.difference.tolist() == pytest.approx([0, -3])
    with pytest.raises(bayescrab.InputError, match="is in only one"):
        bayescrab.tables.loo_comparison([walk_run, two_mode_run])
    (series,) = Inspection(walk_run).predictions.series
    for key, words in (("observed", "values"), ("weight", "weights"), ("years", "years")):
        other = replace(series, **{key: getattr(series, key) + 1})
        with pytest.raises(bayescrab.InputError, match=f"has other {words}"):
            require_same_data({"a": [series], "b": [other]})


def test_runs_are_compared_in_the_first_ones_unit(tier_5_run):
    in_kt = tier_5_run.copy()
    in_kt.attrs["assessment"] = json.dumps(
        recorded(tier_5_run, "assessment") | {"units": {"weight": "kt"}}
    )
    first, second = bayescrab.tables.comparison([tier_5_run, in_kt]).ofl
    assert second == pytest.approx(1000 * first)


def test_runs_whose_last_years_differ_are_compared_with_a_warning(walk_run):
    assert "warning" not in bayescrab.tables.comparison([walk_run, walk_run])
    other = bayescrab.fit("pirkc-2019-reduced", draws=20, tune=20, starts=1, progress=False)
    expected = "walk is for 2020/21, pirkc-2019-reduced is for 2019/20"
    assert expected in bayescrab.tables.comparison([walk_run, other]).warning[0]
    title = bayescrab.plots.comparison([walk_run, other]).axes[0].get_title()
    assert expected in " ".join(title.split())


def test_a_sorted_or_cut_run_is_reviewed_by_its_labels(walk_run):
    backwards = slice(None, None, -1)
    shuffled = walk_run.isel(parameter=backwards, innovations_label=backwards, year=backwards)
    for table in (bayescrab.tables.parameters, bayescrab.tables.fits, bayescrab.tables.time_series):
        pd.testing.assert_frame_equal(table(shuffled), table(walk_run))
    chains = bayescrab.tables.chains(walk_run.sel(chain=[1, 3]))
    assert chains.chain.tolist() == [2, 4]
    assert chains.median_ofl[1] == np.median(walk_run["posterior"]["ofl"].sel(chain=3))


def test_bad_arguments_are_refused(walk_run, tmp_path):
    with pytest.raises(bayescrab.InputError, match="has no folder"):
        bayescrab.report(walk_run)
    with pytest.raises(bayescrab.InputError, match="ends in"):
        bayescrab.report(walk_run, tmp_path / "posterior.nc")
    with pytest.raises(bayescrab.InputError, match=r"ends in \.docx$"):
        bayescrab.report(walk_run, tmp_path / "page.html", format="docx")
    with pytest.raises(bayescrab.InputError, match="html or docx"):
        bayescrab.report(walk_run, tmp_path / "page.html", format="pdf")
    for key, value in {"buffer": 37, "units": "kg", "catch": -1.0, "spr": 0.4}.items():
        with pytest.raises(bayescrab.InputError, match=key):
            bayescrab.report(walk_run, tmp_path / "page.docx", **{key: value})
    with pytest.raises(bayescrab.InputError, match="png, svg, pdf"):
        bayescrab.report(walk_run, tmp_path / "page.html", figures="jpg")
    with pytest.raises(bayescrab.InputError, match=r"such as innovations\["):
        bayescrab.plots.trace(walk_run, ["innovation[1990]"])
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_bristol_bays_report_is_under_15_mb(gmacs, tmp_path):
    bayescrab.fit(gmacs / "bbrkc-2025", tmp_path, draws=500, progress=False)
    path = Path(bayescrab.report(tmp_path)["report"])
    assert Page(path).tags.count("img") > 50
    assert path.stat().st_size < 15e6
