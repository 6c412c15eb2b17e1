import inspect
import json
import re
import shutil
import zipfile
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from lxml import etree

import bayescrab
from bayescrab.review.earlier import earlier_assessments, earlier_warnings
from bayescrab.review.inspection import Inspection
from bayescrab.run.records import recorded
from bayescrab.run.saved import save_tree
from bayescrab.tables.earlier import historical_retrospective
from bayescrab.tables.inputs import catch_data, index_data

MILLION_LB = 453.59237  # tonnes
HISTORY = """year,msst,tac,retained_catch,total_catch,ofl,abc
2018/19,1600,480,475,500,600,450
2019/20,1590,520,515,540,500,400
"""
EARLIER = "assessment,year,mmb\nlast year,2017/18,3000\nlast year,2018/19,3300\n24.0,2016,NA\n"


class Word:
    def __init__(self, path):
        self.document = docx.Document(path)
        self.text = "\n".join(p.text for p in self.document.paragraphs)
        self.captions = self.styled("Caption")

    def styled(self, name):
        return [p.text for p in self.document.paragraphs if p.style.name == name]

    def table(self, caption):
        """Give the cells of the table whose caption has these words."""
        tables = [text for text in self.captions if text.startswith("Table")]
        (number,) = [i for i, text in enumerate(tables) if caption in text]
        return [[cell.text for cell in row.cells] for row in self.document.tables[number].rows]


def saved(tree, folder):
    folder.mkdir(exist_ok=True)
    save_tree(tree, folder / "posterior.nc")
    return folder


@pytest.fixture(scope="module")
def folder(walk_run, tmp_path_factory):
    """A run's folder, with the Word report of a season in which the OFL was exceeded."""
    folder = saved(walk_run, tmp_path_factory.mktemp("chapter"))
    (folder / "history.csv").write_text(HISTORY, encoding="utf-8")
    (folder / "earlier.csv").write_text(EARLIER, encoding="utf-8")
    bayescrab.report(
        folder,
        format="docx",
        buffer=0.375,
        sigma_b=0.3,
        catch=1.0,
        units="million lb",
        earlier=folder / "earlier.csv",
        overrides={"advice.history": str(folder / "history.csv")},
    )
    return folder


@pytest.fixture(scope="module")
def word(folder):
    return Word(folder / "report.docx")


def test_report_takes_every_option_of_advise(cli):
    def arguments(function):
        return set(inspect.signature(function).parameters)

    def flags(command):
        return set(re.findall(r"^  (?:-o, )?(--[\w-]+)", cli(command, "--help")[1], re.MULTILINE))

    assert arguments(bayescrab.advise) - arguments(bayescrab.report) == {"run"}
    assert "--buffer" in flags("advise") and flags("advise") <= flags("report")


def test_the_chapter_opens_on_the_determinations_and_the_chosen_advice(word, walk_run):
    ofl = np.median(walk_run["posterior"]["ofl"]) / MILLION_LB
    assert word.styled("Heading 1")[0] == "Executive summary"
    head = word.text[: word.text.index("Table 1.")]
    assert "The stock is not overfished: MMB in 2019/20" in head
    assert "Overfishing occurred in 2019/20" in head
    assert f"{540 / MILLION_LB:.3f} million lb" in head
    assert "OFL for 2020/21" in head and "37.5% buffer" in head
    assert "With sigma_b = 0.3" in head and "Without it" in head
    assert "P* is conditional" in head
    assert "A catch of 1 million lb" in head
    (abc,) = [row for row in word.table("reference points") if row[0].startswith("ABC")]
    assert float(abc[1]) == pytest.approx(0.625 * ofl, rel=1e-3)
    assert re.findall(r"^(\d)\. [A-Z]", word.text, re.MULTILINE) == list("123456789")
    assert "advice.buffer = 0.375" in word.text


def test_specifications_and_buffers_are_given_in_both_units(word):
    tonnes, pounds = (word.table(f"specifications ({unit})") for unit in ("t", "million lb"))
    assert [row[0] for row in tonnes[1:]] == ["2016/17", "2017/18", "2018/19", "2019/20", "2020/21"]
    assert list(map(float, tonnes[4][3:])) == [520, 515, 540, 500, 400]
    assert float(pounds[4][6]) == pytest.approx(500 / MILLION_LB, abs=1e-3)
    assert [row[-1] for row in word.table("OFL and ABC (t)")[1:]] == ["25%", "20%", "37.5%"]


def test_the_unit_reaches_the_data_and_the_estimates(folder, walk_run):
    def table(name):
        return pd.read_csv(folder / "report" / f"{name}.csv")

    (survey,) = recorded(walk_run, "assessment")["indices"].values()
    index = np.array([row["index"] for row in survey["rows"]]) / MILLION_LB
    mmb = np.median(walk_run["posterior"]["mmb"], (0, 1)) / MILLION_LB
    assert table("fits").observed.to_numpy() == pytest.approx(index)
    assert table("index_data_1").iloc[:, 1].to_numpy() == pytest.approx(index)
    assert table("stock_history").mmb.to_numpy() == pytest.approx(mmb)
    assert table("historical_retrospective").mmb[1] == pytest.approx(3300 / MILLION_LB)
    in_tonnes = bayescrab.tables.fit_statistics(walk_run)
    for column in ("sdnr", "osa_sdnr", "posterior_coverage", "prior_coverage"):
        assert table("fit_statistics")[column][0] == pytest.approx(in_tonnes[column][0])


def test_captions_are_fields_and_each_has_its_file(word, folder):
    body = word.document.element.body
    fields = [text.split() for text in body.xpath("//w:instrText/text()")]
    counts = {"Table": len(word.document.tables), "Figure": len(word.document.inline_shapes)}
    contents = pd.read_csv(folder / "report" / "contents.csv").dropna()
    for kind, count in counts.items():
        labels = [text.split(".")[0] for text in word.captions if text.startswith(kind)]
        assert labels == [f"{kind} {number + 1}" for number in range(count)]
        assert sum(field[:2] == ["SEQ", kind] for field in fields) == count > 10
        assert set(labels) <= set(contents.label)
    assert all((folder / "report" / name).stat().st_size for name in contents.file)
    cited = {field[1] for field in fields if field[0] == "REF"}
    assert cited and cited <= set(body.xpath("//w:bookmarkStart/@w:name"))


def test_what_the_author_must_write_is_marked(word):
    prompts = word.styled("For the Author")
    assert len(prompts) > 10 and all(text.startswith("[Author:") for text in prompts)
    _, *risks = word.table("Risk table")
    assert len(risks) == 4
    assert all(cell.startswith("[Author:") for row in risks for cell in row[2:])
    assert "Overfishing occurred" in risks[3][1]
    assert ["M", "Uniform", "0.1", "0.3"] in [row[:4] for row in word.table("priors, bounds")]


def test_a_users_text_stays_text(tier_5_run, tmp_path):
    stock, series = '<w:p/> & {PAGE} "crab"\x0b\x00\ufffe' + "x" * 300, "=SUM(A1)\x07 <b>"
    model, run = recorded(tier_5_run, "assessment"), tier_5_run.copy()
    terms = dict(zip([series, "b", "c"], model["average_catch"].values(), strict=True))
    changed = {"stock": stock, "name": "a\x01b", "average_catch": terms, "notes": ["odd\x1b"]}
    run.attrs["assessment"] = json.dumps(model | changed)
    bayescrab.report(run, tmp_path / "chapter.docx", figures="svg")
    word = Word(tmp_path / "chapter.docx")
    assert word.styled("Title") == ['<w:p/> & {PAGE} "crab"   ' + "x" * 300]
    assert word.table("Sources and years")[1][1] == "=SUM(A1)  <b>"
    assert pd.read_csv(tmp_path / "chapter" / "data_sources.csv").series[0] == f"'{series}"
    for figure in (tmp_path / "chapter").glob("*.svg"):
        etree.parse(figure)


def test_an_edited_chapter_is_never_lost(tier_5_run, tmp_path, cli):
    path = saved(tier_5_run, tmp_path) / "report.docx"

    def edit():
        document = docx.Document(path)
        document.add_paragraph("My own words.")
        document.save(path)

    bayescrab.report(tmp_path, format="docx")
    (tmp_path / "report" / "mine.csv").write_text("a\n1\n", encoding="utf-8")
    assert bayescrab.report(tmp_path, format="docx")["kept"] is None
    assert (tmp_path / "report" / "mine.csv").exists()
    edit()
    status, out, _ = cli("report", tmp_path, "--format", "docx")
    assert status == 0 and "report-1.docx" in out
    assert "My own words." not in Word(path).text
    edit()
    bayescrab.fit("wairkc-2020", tmp_path, overwrite=True, seed=1, progress=False)
    assert not path.exists() and not (tmp_path / "report").exists()
    for name in ("report-1.docx", "report-2.docx"):
        assert "My own words." in Word(tmp_path / "superseded" / name).text
    path.write_bytes(b"not a document")
    assert bayescrab.report(tmp_path, path, overwrite=True)["kept"] is None
    assert zipfile.is_zipfile(path)


def test_earlier_assessments_come_from_runs_and_tables(walk_run, tmp_path):
    run, mmb = Inspection(walk_run), np.median(walk_run["posterior"]["mmb"].sel(year=2010))
    (tmp_path / "old.csv").write_text(
        f"assessment,year,mmb,unit\n2011,2010/11,{1.1 * mmb / 1000},kt\nslip,2012,{mmb / 1000},\n",
        encoding="utf-8",
    )
    earlier = earlier_assessments(run, [saved(walk_run, tmp_path / "same"), tmp_path / "old.csv"])
    table = historical_retrospective(run, earlier).query("last_year").set_index("assessment")
    assert table.season.to_dict() == {"2011": "2010/11", "slip": "2012/13", "same": "2019/20"}
    assert table.relative_difference[["2011", "same"]].tolist() == pytest.approx([0.1, 0])
    (warning,) = earlier_warnings(run, earlier)
    assert "slip" in warning and "check its unit" in warning


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("year,2023,2024\n2020,1,2\n", "no column 'assessment'"),
        ("assessment,year,mmb\na,2010,1\na,2010,2\n", "line 3: found 2010 again"),
        ("assessment,year,mmb\na,2010,-1\n", "line 2: mmb: found -1"),
        ("assessment,year,mmb,unit\na,2010,1,kg\n", "line 2: unit: found 'kg'"),
    ],
)
def test_a_bad_table_of_earlier_assessments_is_refused(walk_run, tmp_path, table, message):
    (tmp_path / "old.csv").write_text(table, encoding="utf-8")
    with pytest.raises(bayescrab.InputError, match=message):
        bayescrab.report(walk_run, tmp_path / "chapter.docx", earlier=tmp_path / "old.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["old.csv"]


def test_catches_and_indices_are_tabulated_as_they_were_given():
    files = Path(__file__).parents[1] / "files" / "format_1"
    run = Inspection(files / "run", "kt")
    catch = pd.read_csv(files / "model" / "catch_Pot_retained_male.csv")
    index = pd.read_csv(files / "model" / "indices_Survey_male.csv")
    assert catch_data(run)["Pot_retained_male (kt)"].tolist() == pytest.approx(catch.catch / 1000)
    assert index_data(run)["Survey_male (kt)"].tolist() == pytest.approx(index["index"] / 1000)


@pytest.mark.slow
def test_an_unconverged_run_of_the_first_release_is_marked_on_every_page(tmp_path, cli):
    shutil.copytree(Path(__file__).parents[1] / "files" / "format_1" / "run", tmp_path / "run")
    assert cli("report", tmp_path / "run", "--format", "docx")[0] == 3
    word = Word(tmp_path / "run" / "report.docx")
    assert "has not converged" in word.document.paragraphs[0].text
    assert "NOT CONVERGED" in word.document.sections[0].header.paragraphs[-1].text
