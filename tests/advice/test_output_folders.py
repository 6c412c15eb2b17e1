"""Whatever a command writes, nothing of the user's is lost and nothing stale is left."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import bayescrab
from bayescrab import InputError
from bayescrab.io import folders
from bayescrab.io.outputs import file_set

# The command line, where no file may grow beyond a size. Compiled code is not written at all.
LIMITED = """
import os, resource, sys
os.environ["JAX_ENABLE_COMPILATION_CACHE"] = "false"
sys.dont_write_bytecode = True
size = int(sys.argv.pop(1))
resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
from bayescrab.cli import main
main()
"""
unix = pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on a file's size")


def limited(size, *arguments):
    command = [sys.executable, "-c", LIMITED, str(size), *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def contents(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def kept(folder):
    return contents(folder / "superseded")


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    bayescrab.fit("wairkc-2020", folder, progress=False)
    return folder


@pytest.fixture
def run(fitted, tmp_path):
    return Path(shutil.copytree(fitted, tmp_path / "tier-5"))


@pytest.fixture
def refusals(monkeypatch):
    """How many more times Windows refuses to move a file of each name."""
    left, replace = {}, os.replace

    def refusing(source, target):
        for name in {Path(source).name, Path(target).name}:
            if left.get(name):
                left[name] -= 1
                raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(folders.time, "sleep", lambda _: None)
    return left


def test_a_page_of_the_users_own_is_kept_and_ours_is_not(run, tmp_path, cli):
    (mine := tmp_path / "mine.html").write_bytes(b"my page")
    status, out, _ = cli("report", run, "-o", mine)
    assert status == 0 and "mine-1.html" in out
    assert bayescrab.report(run, mine, buffer=0.4)["kept"] is None
    assert kept(tmp_path) == {"mine-1.html": b"my page"}


def test_a_file_with_the_name_of_a_reports_folder_is_named(run, tmp_path):
    (tmp_path / "chapter").write_bytes(b"mine")
    with pytest.raises(InputError, match="chapter: is a file, where a folder is needed"):
        bayescrab.report(run, tmp_path / "chapter.html", tables=True)
    assert sorted(os.listdir(tmp_path)) == ["chapter", run.name]


def test_a_reports_edited_table_is_kept_and_the_rest_follow_the_report(run, cli):
    bayescrab.report(run, tables=True, figures="svg")
    (run / "report/basis.csv").write_bytes(b"edited")
    (run / "report/mine.csv").write_bytes(b"mine")
    status, _, error = cli("report", run, "--buffer", "0.4")
    assert status == 0 and "basis-1.csv" in error
    assert kept(run) == {"report/basis-1.csv": b"edited"}
    assert (run / "report/mine.csv").read_bytes() == b"mine"
    last = pd.read_csv(run / "report/specifications.csv").iloc[-1]
    assert last.abc == pytest.approx(0.6 * last.ofl)
    assert list((run / "report").glob("*.svg"))


def test_a_second_projection_keeps_the_first(toy_folder, cli):
    folder, quick = toy_folder / "projection", ("--draws", 20, "--years", 2, "--policy")
    for _ in range(2):
        cli("project", toy_folder, *quick, "abc")
    first = {name: x for name, x in contents(folder).items() if not name.startswith(".")}
    assert not kept(folder)
    status, _, error = cli("project", toy_folder, *quick, "ofl")
    assert status == 0 and "superseded" in error
    assert kept(folder) == {name.replace(".", "-1."): x for name, x in first.items()}


def test_a_set_takes_away_its_own_outdated_files_and_no_others(tmp_path):
    def write(main, *names):
        with file_set(tmp_path, main) as stage:
            for name in (main, *names):
                (stage / name).write_text(name, encoding="utf-8")

    write("retro.json", "peels.csv")
    write("advice.json", "pstar.csv", "status.csv")
    (tmp_path / "status.csv").write_bytes(b"edited")
    write("advice.json")
    assert set(contents(tmp_path)) == {
        ".bayescrab.json", "retro.json", "peels.csv", "advice.json", "superseded/status-1.csv",
    }  # fmt: skip


@pytest.mark.parametrize("name", ["../mine.csv", "ABSOLUTE"])
def test_a_record_cannot_name_a_file_outside_its_folder(run, tmp_path, name):
    (mine := tmp_path / "mine.csv").write_bytes(b"mine")
    entry = {name.replace("ABSOLUTE", str(mine)): {"main": "advice.json", "sha256": ""}}
    (run / folders.RECORD).write_text(json.dumps(entry), encoding="utf-8")
    bayescrab.advise(run, run, overwrite=True)
    assert mine.read_bytes() == b"mine"


@pytest.mark.parametrize("command", ["convert", pytest.param("propose", marks=pytest.mark.slow)])
def test_a_model_that_was_edited_is_kept(tmp_path, cli, command):
    cli(command, "smbkc-2020", "-o", tmp_path)
    (tmp_path / "model.toml").write_bytes(b"# mine")
    assert cli(command, "smbkc-2020", "-o", tmp_path, "--overwrite")[0] == 0
    assert kept(tmp_path) == {"model-1.toml": b"# mine"}


def test_a_model_is_never_replaced_by_its_own_conversion(tmp_path, cli):
    model = bayescrab.convert("smbkc-2020", folder := tmp_path / "model")
    (child := tmp_path / "child.toml").write_text('extends = "model"', encoding="utf-8")
    before = contents(folder)
    for command, given in (("convert", model), ("convert", child), ("propose", child)):
        status, _, error = cli(command, given, "-o", folder / ".." / "model", "--overwrite")
        assert status == 2 and "is an input of this command" in error
    with pytest.raises(InputError, match="is an input"):
        bayescrab.convert(model, folder, overwrite=True)
    assert contents(folder) == before
    bayescrab.convert("smbkc-2020", folder, overwrite=True)


def test_a_table_is_never_replaced_by_the_advice_that_read_it(run, tmp_path):
    (history := tmp_path / "specifications.csv").write_bytes(text := b"year,ofl\n2018,56\n")
    with pytest.raises(InputError, match=r"specifications\.csv: is an input"):
        bayescrab.advise(run, tmp_path, overrides={"advice.history": str(history)}, overwrite=True)
    assert history.read_bytes() == text and not (tmp_path / "advice.json").exists()


@unix
def test_advice_that_cannot_be_written_leaves_the_old_whole(run, tmp_path):
    bayescrab.advise(run, folder := tmp_path / "advice")
    before = contents(folder)
    done = limited(4096, "advise", run, "-o", folder, "--overwrite", "--buffer", "0.4")
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
    assert contents(folder) == before


@unix
def test_a_projection_that_cannot_be_written_leaves_nothing(toy_folder):
    done = limited(30 * 1024, "project", toy_folder, "--years", "2", "--policy", "abc")
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
    assert os.listdir(toy_folder) == ["posterior.nc"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", [["list", "--json"], ["--help"]])
def test_output_to_a_full_disk_is_refused_in_one_line(arguments):
    with open("/dev/full", "wb") as full:
        command = [sys.executable, "-m", "bayescrab", *arguments]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, check=False)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr


def test_a_file_that_excel_holds_leaves_the_old_set_whole(run, tmp_path, refusals, monkeypatch):
    bayescrab.advise(run, folder := tmp_path / "advice")
    (folder / "advice.md").write_bytes(b"edited")
    before, replace = contents(folder), os.replace

    def held(source, target):
        refusals["advice.xlsx"] = Path(source) == folder / "advice.xlsx"
        replace(source, target)

    monkeypatch.setattr(os, "replace", held)
    with pytest.raises(InputError, match=r"advice\.xlsx: .* open in another program"):
        bayescrab.advise(run, folder, buffer=0.4, overwrite=True)
    assert contents(folder) == before


def test_a_fit_outlasts_an_antivirus(run, refusals):
    refusals |= {"posterior.nc": 3, "summary.json": 2}
    bayescrab.fit("wairkc-2020", run, overwrite=True, draws=120, progress=False)
    assert not any(refusals.values())
    assert bayescrab.open_run(run)["posterior"].sizes["draw"] == 120


def test_a_new_fit_moves_aside_all_that_came_from_the_old_draws(run, fitted):
    bayescrab.advise(run, run / "council" / "advice")
    bayescrab.advise(run, run, overwrite=True)
    bayescrab.report(run, run / "chapter.html", tables=True)
    bayescrab.ensemble([run, fitted], run / "pooled")
    (run / "pooled" / folders.RECORD).unlink()  # as an earlier release left it
    (run / "council" / "notes.txt").write_bytes(b"mine")
    shutil.copytree(fitted, run / "other")
    (run / "other" / "report.html").write_bytes(b"of other draws")
    before = contents(run)

    bayescrab.fit("wairkc-2020", run, overwrite=True, seed=1, progress=False)
    left = {x for x in contents(run) if not x.startswith((".", "superseded/", "other/"))}
    assert left == {"posterior.nc", "summary.json", "ofl.png", "council/notes.txt"}
    assert (run / "other" / "report.html").exists()
    moved = [name for name in before if name not in left and not name.startswith((".", "other"))]
    assert set(kept(run).values()) == {before[name] for name in moved}
