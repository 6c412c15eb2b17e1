"""Running many jobs here or on a cluster, and keeping those that finish."""

import hashlib
import json
import os
import re
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, as_completed
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol, Self, TypedDict

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from bayescrab.analyses.executors import LocalProcesses, cluster
from bayescrab.analyses.saved import FITS, save_model
from bayescrab.errors import InputError
from bayescrab.inference.modes.optimise import Gaussian
from bayescrab.inference.software import CODE, VERSIONS
from bayescrab.inference.threads import cores
from bayescrab.io.confidential_note import write_confidential_note
from bayescrab.io.folders import POSTERIOR, SUMMARY, holding, replacing, write_json
from bayescrab.progress import Progress
from bayescrab.run.records import assessment_of
from bayescrab.run.saved import open_run, save_tree
from bayescrab.run.self_test import Conflict
from bayescrab.run.summary import summarise
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.confidential import withheld

RESULT, METRIC = "result.json", "metric.npy"
_ONE_AT_A_TIME = threading.Lock()  # a Dask worker has threads, and PyTensor has global state


class Estimate(TypedDict):
    """A posterior median or a mode, and its 90% interval."""

    estimate: float | None
    q05: float | None
    q95: float | None


class Advised(TypedDict):
    """The advice from simulated data, beside the truth."""

    abc: float  # buffered
    true_ofl: float
    implied_pstar: float  # as printed for that ABC
    pstar_at_truth: float  # any higher P* would give an ABC above the true OFL


class Quantiles(TypedDict):
    """Evenly spaced quantiles, which stand in for draws. A model without biomass has no status."""

    ofl: list[float]
    status: list[float]  # after the OFL
    catches: list[float]
    status_by_catch: list[list[float]]  # after each of those


class Loops(TypedDict):
    """Some replicates of a closed loop."""

    series: dict[str, list[list[list[float | None]]]]  # by rule, replicate and year
    refits: int
    unconverged: int
    cpu_seconds: float


class Fit(TypedDict, total=False):
    """One fit's figures, as JSON values. Which it has depends on the model and the method."""

    converged: bool
    problems: list[str]
    ofl: Estimate
    bmsy: Estimate
    status: Estimate
    mmb: dict[str, Estimate]  # by year, as are the next two
    recruits: dict[str, Estimate]
    survey_biomass: dict[str, Estimate]
    ofl_mcse: float | None
    abc: dict[str, float | None]
    estimates: dict[str, float]  # at the mode, on the scale on which they are estimated
    sd: dict[str, float | None]  # asymptotic, on the scale of the model file
    objective: dict[str, float]  # by part, at the mode
    series: dict[str, float]  # the same, by data series
    integrated: bool  # variances are at their marginal mode
    log_mass: float  # Laplace's integral of the posterior, up to a constant
    ranks: dict[str, float]  # of a replicate: the chance of being below each true value
    advised: Advised  # of a replicate
    conflict: Conflict  # of a self-test
    true_ofl: float  # of a self-test, as is the next
    refitted_ofl: list[float | None]  # from each simulated data set
    loops: Loops
    quantiles: Quantiles  # of a view
    sdnr: dict[str, float | None]  # of a view, by series
    rivals: "dict[str, Fit]"  # of a view: the same figures at its other modes


class State(TypedDict):
    """The keys that every fit's row has, in any analysis."""

    converged: bool
    error: str | None
    folder: str | None


class Diagnostics(TypedDict):
    converged: bool
    fits: int
    reused: int
    failed: dict[str, str]
    unconverged: dict[str, list[str]]


class Findings(NamedTuple):
    """What an analysis found: figures as JSON values, and warnings to go beside them."""

    figures: Mapping[str, object]
    warnings: list[str]


@dataclass(frozen=True)
class Outcome:
    """What a job gave: a `result` of JSON values and perhaps a run, or else an `error`."""

    result: Fit = field(default_factory=Fit)
    tree: xr.DataTree | None = None
    error: str | None = None
    folder: Path | None = None
    metric: Gaussian | None = None  # from which fits of the same graph can start

    def run(self) -> xr.DataTree:
        """Give the run, which is read again if it was saved."""
        return self.tree if self.tree is not None else open_run(self.folder or "")

    def state(self) -> State:
        return {
            "converged": self.result.get("converged", False),
            "error": self.error,
            "folder": None if self.folder is None else str(self.folder),
        }


class Job(Protocol):
    """Work that can be pickled, and whose outcome depends on nothing but `identity`."""

    def identity(self) -> str: ...

    def __call__(self) -> Outcome: ...


class Batch:
    """A context manager. Jobs and outcomes travel whole, so workers need none of our files."""

    def __init__(
        self,
        output: str | os.PathLike[str] | None,
        workers: int | None = None,
        scheduler: str | None = None,
        overwrite: bool = False,
        progress: bool = True,
    ) -> None:
        if workers is not None and (workers < 1 or scheduler):
            expected = "none beside a scheduler" if scheduler else "at least 1"
            raise InputError(f"workers: found {workers}, expected {expected}")
        self.output = None if output is None else Path(output)
        self.progress = Progress(progress)
        self.outcomes: dict[str, Outcome] = {}
        self.problems: dict[str, list[str]] = {}  # of the batch as a whole
        self.reused = 0
        self.withheld_mmb: set[int] = set()  # the years that any of its models withholds
        self._workers, self._scheduler, self._overwrite = workers or cores(), scheduler, overwrite
        self._executor: Executor | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if self._scheduler is not None:
                self._executor = stack.enter_context(cluster(self._scheduler))
            if self.output is not None:
                ours = (self.output / FITS).is_dir()
                stack.enter_context(holding(self.output, self._overwrite or ours))
                (self.output / FITS).mkdir(exist_ok=True)
            stack.enter_context(self.progress)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def run(self, jobs: Mapping[str, Job], description: str) -> dict[str, Outcome]:
        """Do the jobs that are not already kept. One that fails does not stop the others."""
        for model in filter(None, (getattr(job, "assessment", None) for job in jobs.values())):
            self.withheld_mmb |= withheld(model).mmb
            if self.output is not None:
                write_confidential_note(model, self.output / FITS)
        folders = {name: self._folder(name, job) for name, job in jobs.items()}
        done = {name: kept for name in jobs if (kept := _read(folders[name]))}
        missing = {name: job for name, job in jobs.items() if name not in done}
        self.reused += len(done)
        if missing:
            advance = self.progress.task(f"{description}: {len(missing)} to do", len(missing))
            for name, outcome in self._finishing(missing):
                done[name] = _keep(outcome, folders[name], getattr(jobs[name], "assessment", None))
                advance()
        outcomes = {name: done[name] for name in jobs}
        self.outcomes |= outcomes
        return outcomes

    def run_essential(self, name: str, job: Job, description: str) -> Outcome:
        """Do a job that the others depend on."""
        outcome = self.run({name: job}, description)[name]
        if outcome.error:
            raise InputError(f"{description} failed: {outcome.error}")
        return outcome

    def diagnostics(self) -> Diagnostics:
        """Say which fits failed, and which finished without converging."""
        failed = {name: x.error for name, x in self.outcomes.items() if x.error}
        unconverged = {
            name: x.result["problems"]
            for name, x in self.outcomes.items()
            if not x.error and not x.result["converged"]
        } | self.problems
        return {
            "converged": not failed and not unconverged,
            "fits": len(self.outcomes),
            "reused": self.reused,
            "failed": failed,
            "unconverged": unconverged,
        }

    def _folder(self, name: str, job: Job) -> Path | None:
        """Name a fit by its inputs and code, so that it is not taken for another or overwritten."""
        if self.output is None:
            return None
        digest = hashlib.sha256(f"{VERSIONS} {job.identity()}".encode()).hexdigest()
        return self.output / FITS / f"{re.sub(r'[^A-Za-z0-9_-]', '_', name)[:40]}-{digest[:12]}"

    def _finishing(self, jobs: Mapping[str, Job]) -> Iterator[tuple[str, Outcome]]:
        workers = min(self._workers, len(jobs))
        with ExitStack() as stack:
            if self._executor is None and workers == 1:
                yield from ((name, _attempt(job, CODE)) for name, job in jobs.items())
                return
            executor = self._executor or stack.enter_context(LocalProcesses(workers))
            names = {executor.submit(_attempt, job, CODE): name for name, job in jobs.items()}
            for future in as_completed(names):
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = Outcome(error=f"its worker was lost ({type(error).__name__})")
                yield names.pop(future), outcome


def _attempt(job: Job, code: str) -> Outcome:
    if code != CODE:
        return Outcome(
            error=f"its worker runs other code of bayescrab ({CODE}, expected {code}); "
            "install the same on every machine, then restart Python and any Dask workers"
        )
    try:
        # One thread for linear algebra, so that rounding does not depend on the machine's cores.
        with _ONE_AT_A_TIME, threadpool_limits(1):
            return job()
    except InputError as error:
        return Outcome(error=str(error))
    except Exception as error:
        return Outcome(error=f"{type(error).__name__}: {error}")


def _keep(outcome: Outcome, folder: Path | None, model: Assessment | None) -> Outcome:
    if folder is None or outcome.error:
        return outcome
    folder.mkdir(exist_ok=True)
    if model is not None and "objective" in outcome.result:  # a fit that `compare` can show
        save_model(model, folder)
    if outcome.tree is not None:
        save_tree(outcome.tree, folder / POSTERIOR)
        write_json(folder / SUMMARY, summarise(outcome.tree, assessment_of(outcome.tree)))
    if outcome.metric is not None:
        with replacing(folder / METRIC) as partial, partial.open("wb") as file:
            np.save(file, np.vstack(outcome.metric))
    # Written last: it marks the fit as whole.
    has = {"has_run": outcome.tree is not None, "has_metric": outcome.metric is not None}
    write_json(folder / RESULT, has | {"result": outcome.result})
    return replace(outcome, tree=None, folder=folder)


def _read(folder: Path | None) -> Outcome | None:
    if folder is None:
        return None
    try:
        kept = json.loads((folder / RESULT).read_text(encoding="utf-8"))
        if kept["has_run"] and not (folder / POSTERIOR).is_file():
            return None
        if not kept["has_metric"]:
            return Outcome(kept["result"], folder=folder)
        rows = np.load(folder / METRIC)
        return Outcome(kept["result"], folder=folder, metric=Gaussian(rows[0], rows[1:]))
    except (OSError, EOFError, ValueError, KeyError, TypeError):
        return None  # missing or damaged, so it is fitted again
