"""The verdict on a saved run, and what to do next."""

from collections.abc import Iterable
from typing import TypedDict

from bayescrab.inference.mcmc.convergence import Convergence
from bayescrab.io.migration import RUN_FORMAT
from bayescrab.review.findings import findings
from bayescrab.review.inspection import Inspection
from bayescrab.review.loo import sum_scores
from bayescrab.run.records import recorded
from bayescrab.run.saved import Run
from bayescrab.run.summary import FoundMode, number

_SLOWEST = 5


class FindingRow(TypedDict):
    check: str
    found: str
    action: str
    names: list[str]


class Mcse(TypedDict):
    ofl: float | None
    maximum_abc: float | None
    buffered_abc: float | None


class ChainRow(TypedDict):
    """A `ChainSummary`, as JSON."""

    chain: int
    draws: int
    median_ofl: float | None
    mean_log_density: float | None
    acceptance: float | None
    steps_per_draw: float | None
    divergences: int
    at_max_tree_depth: int
    bfmi: float | None
    longest_stall: int


class MixingRow(TypedDict):
    parameter: str
    rhat: float | None
    ess_bulk: float | None
    ess_tail: float | None


class FitRow(TypedDict):
    """A series' `FitStatistics`, as JSON."""

    part: str
    series: str
    observations: int
    weight: float | None
    sdnr: float | None
    osa_sdnr: float | None
    runs_p: float | None
    francis_weight: float | None
    predictive_p: float | None
    posterior_coverage: float | None
    prior_coverage: float | None


class LooRow(TypedDict):
    """A `LooTotal`, as JSON."""

    part: str
    observations: int
    elpd: float | None
    se: float | None
    p_loo: float | None
    unreliable: int


class Diagnosis(TypedDict):
    format: int
    model: str
    unit: str
    diagnostics: Convergence
    findings: list[FindingRow]
    mcse: Mcse
    chains: list[ChainRow]
    slowest: list[MixingRow]
    fit: list[FitRow]
    loo: list[LooRow]
    modes: list[FoundMode]
    areas: "dict[str, Diagnosis]"


def diagnose(run: Run) -> Diagnosis:
    """Judge a run's convergence from its draws, review its fit, and say what to do next.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    dict
        ``diagnostics`` (the verdict, as in summary.json), ``findings`` (each with ``check``,
        ``found``, ``action`` and ``names``), ``mcse`` of the advice in ``unit``, and rows of
        ``chains``, the ``slowest`` parameters, ``fit`` statistics, ``loo`` and ``modes`` (as in
        summary.json). For a stock with areas those rows are empty, and ``areas`` holds each
        area's own diagnosis.

    Examples
    --------
    >>> diagnosis = bayescrab.diagnose(run)
    >>> diagnosis["diagnostics"]["converged"], len(diagnosis["chains"])
    (True, 4)
    """
    opened = Inspection(run)
    if "shared" in opened.tree.attrs:
        return recorded(opened.tree, "shared")["diagnosis"]
    return _diagnosis(opened.rejudge())


def _diagnosis(run: Inspection) -> Diagnosis:
    summary, sampled = run.summary, not run.areas
    return {
        "format": RUN_FORMAT,
        "model": run.name,
        "unit": run.unit,
        "diagnostics": summary["diagnostics"],
        "findings": _rows(FindingRow, findings(run)),
        "mcse": {
            "ofl": summary["ofl"]["mcse"],
            "maximum_abc": summary["abc"]["maximum_mcse"],
            "buffered_abc": summary["abc"]["buffered_mcse"],
        },
        "chains": _rows(ChainRow, run.chains) if sampled else [],
        "slowest": _rows(MixingRow, run.slowest[:_SLOWEST]) if sampled else [],
        "fit": _rows(FitRow, run.fit_statistics) if run.has_data else [],
        "loo": _rows(LooRow, sum_scores(run.loo)) if run.has_data else [],
        "modes": summary["modes"] if sampled else [],
        "areas": {name: _diagnosis(area) for name, area in run.areas.items()},
    }


def _rows[R](kind: type[R], rows: Iterable[object]) -> list[R]:
    """Give the attributes that `kind` names. A figure that is not finite becomes None."""

    def plain(value: object) -> object:
        return number(value) if isinstance(value, float) else value

    return [kind(**{key: plain(getattr(row, key)) for key in kind.__annotations__}) for row in rows]
