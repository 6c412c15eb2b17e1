"""Nothing is lost to Ctrl-C, a kill, a full disk or a second run."""

import errno
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bayescrab
from bayescrab import InputError
from bayescrab.inference.checkpoint import Checkpoint
from bayescrab.inference.settings import Settings
from bayescrab.inference.threads import in_threads, stop_if_unwanted
from bayescrab.io.folders import holding

EXAMPLE = Path(__file__).parents[2] / "notebooks" / "gmacs-example"
SETTINGS = {"chains": 2, "draws": 300, "tune": 60, "starts": 1, "seed": 3}

# The command line, with a signal sent from a sampling thread after a given block of steps.
STOPPED_AT = """
import _thread, itertools, os, signal, sys
from bayescrab.cli import main
from bayescrab.inference.mcmc import chains
how, last = sys.argv.pop(1), int(sys.argv.pop(1))
steps, check = itertools.count(1), chains.stop_if_unwanted
def kill():
    os.kill(os.getpid(), getattr(signal, "SIGKILL", 9))
def step():
    if next(steps) == last:
        {"kill": kill, "interrupt": _thread.interrupt_main}[how]()
    check()
chains.stop_if_unwanted = step
main()
"""


def stopped(how, step, *arguments):
    command = [sys.executable, "-c", STOPPED_AT, how, str(step), "fit", EXAMPLE, *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=900, check=False)


def files(folder):
    return {p.name: p.read_bytes() for p in folder.glob("[!.]*") if p.is_file()}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "unbroken"
    bayescrab.fit(EXAMPLE, folder, **SETTINGS, progress=False)
    return folder


@pytest.fixture
def earlier(unbroken, tmp_path):
    """A finished run, with a report made from it and a file of the user's own."""
    folder = Path(shutil.copytree(unbroken, tmp_path / "run"))
    for name in ("report.html", "my notes.txt"):
        (folder / name).write_text("earlier", encoding="utf-8")
    return folder


@pytest.fixture
def instant(unbroken, monkeypatch):
    """Make fits save a checkpoint and then give the same run with a doubled OFL, unsampled."""

    def sample(assessment, settings, checkpoint, *_):
        checkpoint.save("modes", [])
        tree = bayescrab.open_run(unbroken)
        tree["posterior"]["ofl"] = 2 * tree["posterior"].ofl
        return tree

    monkeypatch.setattr(sys.modules["bayescrab.api.fit"], "_sample", sample)


def median_ofl(folder):
    return float(bayescrab.open_run(folder)["posterior"].ofl.median())


def test_a_fit_killed_midway_resumes_to_the_same_draws(unbroken, earlier, cli, monkeypatch):
    before = files(earlier)
    options = [f"--{key}={value}" for key, value in SETTINGS.items()]
    # Each chain takes 5 blocks of steps to warm up, and 13 to reach the checkpoint at 250 draws.
    killed = stopped("kill", 2 * (5 + 13) + 1, "-o", earlier, "--overwrite", *options)
    assert killed.returncode in (-9, 9), killed.stderr
    assert files(earlier).items() >= before.items()
    with np.load(earlier / "checkpoint.npz", allow_pickle=False) as arrays:
        assert (2, 250, 42) in [array.shape for array in arrays.values()]

    for skipped in ("inference.fit.find_modes", "inference.mcmc.warm_up.start"):
        monkeypatch.setattr(f"bayescrab.{skipped}", None)
    status, _, _ = cli("fit", EXAMPLE, "-o", earlier, "--resume")
    assert status in (0, 3)
    for group in ("posterior", "sample_stats", "modes"):
        ours, theirs = (bayescrab.open_run(run)[group].to_dataset() for run in (earlier, unbroken))
        xr.testing.assert_equal(ours, theirs)
    assert set(files(earlier)) == {"posterior.nc", "summary.json", "ofl.png", "my notes.txt"}


@pytest.mark.slow
def test_ctrl_c_ends_a_long_fit_without_a_traceback(unbroken, tmp_path):
    result = stopped("interrupt", 5, "-o", tmp_path, "--tune=1000000", "--starts=1")
    assert result.returncode == 130
    assert "Traceback" not in result.stderr
    assert "--resume" in result.stderr
    assert set(files(tmp_path)) == {"checkpoint.npz"}


def test_threads_stop_when_their_caller_fails(monkeypatch):
    monkeypatch.setenv("BAYESCRAB_CORES", "2")
    started, ended = threading.Event(), threading.Event()

    def work(endless):
        if not endless:
            started.wait()
            raise KeyboardInterrupt
        started.set()
        try:
            while not ended.wait(0.01):
                stop_if_unwanted()
        finally:
            ended.set()

    with pytest.raises(KeyboardInterrupt):
        in_threads(work, [False, True])
    stopped_by_itself = ended.wait(60)
    ended.set()
    assert stopped_by_itself


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"overrides": ["advice.buffer=0.3"]}, "advice.buffer: was 0.2, now 0.3"),
        ({"overrides": ["indices.Survey_male.rows[2].cv=0.5"]}, r"rows\[2\].cv: was 0.15, now 0.5"),
        ({"seed": 4}, "seed: was 3, now 4"),
        ({"draws": 400}, "draws: was 300, now 400"),
    ],
)
@pytest.mark.parametrize("finished", [False, True])
def test_resume_refuses_changed_inputs(earlier, finished, changes, message):
    if not finished:
        path, model = earlier / "checkpoint.npz", bayescrab.load(EXAMPLE)
        Checkpoint.new(path, model, Settings(**SETTINGS)).save("modes", [])
    before = files(earlier)
    with pytest.raises(InputError, match=message):
        bayescrab.fit(EXAMPLE, earlier, resume=True, **changes)
    assert files(earlier) == before


def test_resume_takes_a_file_saved_again_and_leaves_a_finished_run(earlier, example):
    data, before = example / "example.dat", files(earlier)
    data.write_bytes(data.read_bytes().replace(b"\n", b"\r\n"))
    tree = bayescrab.fit(example, earlier, resume=True, **SETTINGS)
    assert tree["posterior"].sizes["draw"] == 300
    assert files(earlier) == before


def test_resume_refuses_a_damaged_checkpoint_or_other_software(tmp_path):
    path, model = tmp_path / "checkpoint.npz", bayescrab.load(EXAMPLE)
    checkpoint = Checkpoint.new(path, model, Settings())
    checkpoint.inputs["versions"]["jax"] = "0.1"
    checkpoint.save("modes", [])
    with pytest.raises(InputError, match=r"jax: was 0\.1, now"):
        bayescrab.fit(model, tmp_path, resume=True)
    for damaged in (path.read_bytes()[:-100], b""):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="is damaged"):
            bayescrab.fit(model, tmp_path, resume=True)


def test_a_folder_in_use_is_refused_unless_asked(earlier, tmp_path, cli):
    before = files(earlier)
    status, _, error = cli("fit", EXAMPLE, "-o", earlier)
    assert status == 2 and "--overwrite" in error
    assert files(earlier) == before

    (unfinished := tmp_path / "unfinished").mkdir()
    (unfinished / "checkpoint.npz").touch()
    for command in (["fit", EXAMPLE, "-o", unfinished], ["advise", unfinished]):
        status, _, error = cli(*command)
        assert status == 2 and "--resume" in error
    assert cli("fit", EXAMPLE, "--resume")[0] == 2


def test_two_runs_cannot_write_to_one_folder(tmp_path):
    with holding(tmp_path, overwrite=False):
        command = [sys.executable, "-m", "bayescrab", "convert", EXAMPLE, "-o", tmp_path]
        second = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
        with pytest.raises(InputError, match="another run is writing here"):
            bayescrab.fit(EXAMPLE, tmp_path, overwrite=True)
    assert second.returncode == 2 and "another run is writing here" in second.stderr
    assert bayescrab.convert(EXAMPLE, tmp_path).is_file()


def test_a_full_disk_keeps_the_earlier_run_and_can_be_resumed(earlier, instant, monkeypatch, cli):
    before, ofl, write = files(earlier), median_ofl(earlier), Path.write_bytes

    def fills_up(path, data):
        write(path, data[:1000])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fills_up)
        status, _, error = cli("fit", EXAMPLE, "-o", earlier, "--overwrite")
    assert status == 2
    assert f"{earlier / 'posterior.nc'}: cannot be written ({os.strerror(errno.ENOSPC)})" in error
    assert files(earlier).items() >= before.items()
    assert not list(earlier.glob(".partial*"))
    bayescrab.fit(EXAMPLE, earlier, resume=True)
    assert median_ofl(earlier) == 2 * ofl


@pytest.mark.parametrize(("step", "kept"), [("summarise", set()), ("plot_ofl", {"summary.json"})])
def test_draws_outlive_a_failure_after_them(earlier, instant, monkeypatch, step, kept):
    ofl = median_ofl(earlier)
    monkeypatch.setattr(sys.modules["bayescrab.api.fit"], step, lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        bayescrab.fit(EXAMPLE, earlier, overwrite=True)
    assert median_ofl(earlier) == 2 * ofl
    assert set(files(earlier)) == {"posterior.nc", "checkpoint.npz", "my notes.txt", *kept}


def test_folders_made_from_earlier_draws_are_set_aside(earlier, instant):
    (earlier / "report").mkdir()
    (earlier / "report" / "mine.pdf").touch()
    bayescrab.fit(EXAMPLE, earlier, overwrite=True)
    assert not (earlier / "report").exists() and not (earlier / "report.html").exists()
    assert (earlier / "superseded" / "report-1" / "mine.pdf").is_file()
    assert (earlier / "superseded" / "report-1.html").read_bytes() == b"earlier"


@pytest.mark.slow
def test_a_stock_with_areas_resumes_in_its_second(tmp_path, monkeypatch):
    model = tmp_path / "two.toml"
    model.write_text(
        "format = 1\nkind = 'areas'\nareas.a.extends = 'pirkc'\nareas.b.extends = 'pirkc'\n",
        encoding="utf-8",
    )
    unbroken, save = bayescrab.fit(model, **SETTINGS), Checkpoint.save

    def stop_in_b(checkpoint, name, stage):
        save(checkpoint, name, stage)
        if checkpoint.area == "b" and getattr(stage, "count", None) == 250:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "save", stop_in_b)
        bayescrab.fit(model, tmp_path / "run", **SETTINGS)
    resumed = bayescrab.fit(model, tmp_path / "run", resume=True)
    xr.testing.assert_equal(resumed["posterior"].ofl, unbroken["posterior"].ofl)
    assert median_ofl(tmp_path / "run/areas/a") != median_ofl(tmp_path / "run/areas/b")


def test_a_saved_run_holds_only_numbers_and_text(unbroken):
    import h5py

    kinds = set()
    with h5py.File(unbroken / "posterior.nc") as file:
        file.visititems(lambda _, item: kinds.add(getattr(item, "dtype", np.dtype(int))))
    assert all(kind.kind in "biuf" or h5py.check_string_dtype(kind) for kind in kinds)


def test_too_many_draws_are_refused_before_sampling(tmp_path):
    with pytest.raises(InputError, match="1,000 chains of 1,000,000 steps of 42 parameters"):
        bayescrab.fit(EXAMPLE, tmp_path / "run", chains=1000, draws=10**6)
    assert not (tmp_path / "run").exists()
