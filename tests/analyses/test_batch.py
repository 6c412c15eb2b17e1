"""Batches keep what finished, survive what failed, and give the same answers anywhere."""

import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import cloudpickle
import pytest

import bayescrab
from bayescrab import InputError
from bayescrab.analyses.batch import Batch, Outcome
from bayescrab.analyses.executors import LocalProcesses
from bayescrab.inference import software

cloudpickle.register_pickle_by_value(sys.modules[__name__])  # workers cannot import this file


@dataclass(frozen=True)
class Square:
    """Logs each attempt. While the file `trap` exists, it fails in the way that the file names."""

    x: int
    folder: Path

    def identity(self):
        return str(self.x)

    def __call__(self):
        with (self.folder / f"attempts-{self.x}").open("a", encoding="utf-8") as log:
            log.write(".")
        trap = self.folder / f"trap-{self.x}"
        if trap.exists():
            how = trap.read_text(encoding="utf-8")
            trap.unlink()
            if how == "die":
                os._exit(1)
            if how == "hang":
                (self.folder / "pid.tmp").write_text(str(os.getpid()), encoding="utf-8")
                (self.folder / "pid.tmp").rename(self.folder / "pid")
                time.sleep(600)
            raise ZeroDivisionError("no crab")
        return Outcome({"square": self.x**2, "converged": True, "problems": []})


def squares(folder, numbers, **options):
    with Batch(folder / "out", progress=False, **options) as batch:
        outcomes = batch.run({f"job {x}": Square(x, folder) for x in numbers}, "squares")
        return [x.result.get("square") for x in outcomes.values()], batch.diagnostics()


def attempts(folder):
    return [path.stat().st_size for path in sorted(folder.glob("attempts-*"))]


def test_a_failure_is_reported_and_only_it_is_tried_again(tmp_path):
    (tmp_path / "trap-2").write_text("raise", encoding="utf-8")
    found, verdict = squares(tmp_path, [1, 2, 3], workers=1)
    assert found == [1, None, 9]
    assert verdict["failed"] == {"job 2": "ZeroDivisionError: no crab"}
    assert not verdict["converged"]
    found, verdict = squares(tmp_path, [1, 2, 3, 4], workers=1)
    assert found == [1, 4, 9, 16] and verdict["converged"] and verdict["reused"] == 2
    assert attempts(tmp_path) == [1, 2, 1, 1]


def test_a_damaged_result_or_other_inputs_mean_a_new_fit(tmp_path):
    squares(tmp_path, [1], workers=1)
    (kept,) = tmp_path.glob("out/fits/*/result.json")
    kept.write_text('{"has_run": fal', encoding="utf-8")
    assert squares(tmp_path, [1], workers=1)[0] == [1]
    with Batch(tmp_path / "out", 1, progress=False) as batch:
        assert batch.run({"job 1": Square(5, tmp_path)}, "")["job 1"].result["square"] == 25
    assert attempts(tmp_path) == [2, 1] and kept.is_file()


def test_a_folder_of_other_things_is_refused(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "thesis.docx").touch()
    with pytest.raises(InputError, match="not empty"):
        squares(tmp_path, [1])
    assert squares(tmp_path, [1], overwrite=True)[0] == [1]
    assert (tmp_path / "out" / "thesis.docx").exists()


@pytest.mark.slow
def test_a_local_process_that_dies_loses_only_its_own_job(tmp_path):
    (tmp_path / "trap-1").write_text("die", encoding="utf-8")
    found, verdict = squares(tmp_path, [1, 2, 3, 4], workers=2)
    assert found == [None, 4, 9, 16]
    assert "worker was lost" in verdict["failed"]["job 1"]


_PARENT = """
import os, time
from bayescrab.analyses.executors import LocalProcesses

def work():
    print(os.getpid(), flush=True)
    time.sleep(600)

processes = LocalProcesses(2)
for job in [processes.submit(work) for _ in range(2)]:
    job.result()
"""


def test_local_processes_end_when_their_parent_is_killed():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", _PARENT], **pipes) as parent:
        workers = [int(parent.stdout.readline()) for _ in range(2)]
        parent.kill()
        try:
            parent.communicate(timeout=120)  # its output ends only when all who share it have
        except subprocess.TimeoutExpired:
            for worker in workers:
                os.kill(worker, signal.SIGTERM)
            raise


def test_a_local_process_that_holds_much_memory_is_kept(recwarn):
    def grow(megabytes):
        sys.kept = getattr(sys, "kept", b"") + b"x" * (megabytes * 10**6)
        time.sleep(1.1)  # loky looks once a second
        return os.getpid()

    with LocalProcesses(1) as process:
        assert len({process.submit(grow, size).result() for size in (0, 350, 0)}) == 1
    assert not recwarn


def test_fits_by_other_code_are_neither_reused_nor_accepted(tmp_path, monkeypatch):
    squares(tmp_path, [1], workers=1)
    monkeypatch.setitem(software.VERSIONS, "code", "upgraded")
    assert squares(tmp_path, [1], workers=1)[1]["reused"] == 0
    monkeypatch.setattr("bayescrab.analyses.batch.CODE", "upgraded")  # here, and not in workers
    found, verdict = squares(tmp_path, [2, 3], workers=2)
    assert found == [None, None] and "runs other code" in verdict["failed"]["job 2"]


def test_the_digest_follows_any_source_file_but_not_its_place_or_line_endings(tmp_path):
    copy = shutil.copytree(Path(bayescrab.__file__).parent, tmp_path / "elsewhere")
    file = copy / "advice" / "abc.py"
    file.write_bytes(file.read_text(encoding="utf-8").replace("\n", "\r\n").encode())
    assert software.source_digest(copy) == software.CODE
    file.write_bytes(file.read_bytes() + b"TIER_5_BUFFER = 0.3")
    assert software.source_digest(copy) != software.CODE


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two worker processes, on loopback alone. Nothing restarts a dead worker."""
    from distributed import Client, LocalCluster

    scratch = tmp_path_factory.mktemp("dask")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **loopback) as local:
        command = [sys.executable, "-m", "dask", "worker", local.scheduler_address]
        command += ["--no-nanny", "--no-dashboard", "--nthreads", "1", "--host", "127.0.0.1"]
        command += ["--memory-limit", "0"]
        command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(scratch)]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with Client(local, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=300)
            yield local.scheduler_address, {worker.pid: worker for worker in workers}
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.slow
def test_a_killed_dask_worker_loses_nothing(tmp_path, cluster):
    from concurrent.futures import ThreadPoolExecutor

    address, workers = cluster
    (tmp_path / "trap-2").write_text("hang", encoding="utf-8")
    with ThreadPoolExecutor(1) as pool:
        batch = pool.submit(squares, tmp_path, [1, 2, 3, 4], scheduler=address)
        while not (tmp_path / "pid").exists() and not batch.done():
            time.sleep(0.05)
        workers[int((tmp_path / "pid").read_text(encoding="utf-8"))].kill()
        found, verdict = batch.result()
    assert found == [1, 4, 9, 16] and verdict["converged"]
    assert attempts(tmp_path)[1] == 2


def replicates(walk, **options):
    settings = {"replicates": 3, "chains": 2, "draws": 50, "tune": 50, "progress": False}
    return bayescrab.simulate(walk, **settings, **options)["replicates"]


@pytest.mark.slow
def test_local_processes_give_the_draws_of_this_one(walk):
    assert replicates(walk, workers=2) == replicates(walk, workers=1)


def test_results_depend_on_the_seed_and_not_on_where_they_are_computed(walk, cluster):
    here = replicates(walk, workers=1)
    assert not any(row["error"] for row in here)
    assert replicates(walk, scheduler=cluster[0]) == here
    assert replicates(walk, workers=1, seed=1) != here


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers: found 0"),
        ({"scheduler": ""}, "scheduler: found nothing"),
        ({"scheduler": "crab://"}, "scheduler: cannot reach"),
    ],
)
def test_bad_places_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        squares(tmp_path, [1], **options)
    assert not (tmp_path / "out").exists()
