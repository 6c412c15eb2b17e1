"""Models side by side, on one page."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict

from bayescrab.analyses.area_modes import mode_job
from bayescrab.analyses.saved import analyses_in
from bayescrab.analyses.side_by_side import Compared, of_analysis, of_mode, of_run
from bayescrab.api.loading import load_for_advice
from bayescrab.api.report import Verdict, report_path, words_in
from bayescrab.errors import InputError
from bayescrab.formatting import season
from bayescrab.inference.settings import Settings
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.model_file import Model, is_run
from bayescrab.reporting import models as page
from bayescrab.reporting.labels import Labels
from bayescrab.reporting.layout import Front
from bayescrab.reporting.report import Contents, write_report
from bayescrab.review.inspection import Inspection, labels_for


class ComparedModel(TypedDict):
    name: str
    method: str  # posterior or mode
    ofl: float
    ofl_q05: float | None
    ofl_q95: float | None
    bmsy: float | None
    status: float | None
    objective: float | None
    converged: bool
    differs: list[str]  # from the first


class Comparison(TypedDict):
    report: str
    unit: str
    models: list[ComparedModel]
    warnings: list[str]
    diagnostics: Verdict


@guarding_inputs()
def compare(
    models: Sequence[Model],
    output: str | os.PathLike[str] = "comparison.html",
    *,
    words: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Comparison:
    """Write one page that sets models side by side: how they differ, their advice, and their fit.

    Parameters
    ----------
    models
        Runs; folders of `sensitivity` or `decide`, which give each of their fits; or models,
        whose modes are then found. Differences are from the first.
    output
        The .html or .docx file to write.
    words
        A folder whose labels.csv names the fleets and series, as for `report`.
    overwrite
        Keep no copy of a file in the way. By default it is moved to a folder, superseded.

    Returns
    -------
    dict
        The ``report``'s path, and the ``models``: each one's ``name``, its ``ofl`` in ``unit``, its
        ``objective`` at the mode, and the keys in which it ``differs`` from the first.

    Examples
    --------
    >>> walk = "pirkc-2019-reduced"
    >>> found = bayescrab.compare([walk, bayescrab.load(walk, {"m": 0.2})], "models.html")
    >>> len(found["models"][1]["differs"]) > 0
    True
    """
    path, labels = report_path(None, output, None), words_in(words).labels
    given = (
        list(models) if isinstance(models, Sequence) and not isinstance(models, str) else [models]
    )
    found = [x for model in given for x in _compared(model)]  # type: ignore[arg-type]
    if len(found) < 2:
        raise InputError("models: found fewer than two fits, expected two or more")
    names = labels_for([(None, x.name) for x in found])
    found = [replace(x, name=name) for x, name in zip(found, names, strict=True)]
    known, warnings = [x.assessment for x in found if x.assessment], []
    if len(years := {x.ofl_year for x in known if x.ofl_year}) > 1:
        listed = ", ".join(map(season, sorted(years)))
        warnings.append(f"these models' OFLs and statuses are for different seasons ({listed})")
    if len({x.advice.basis for x in known}) > 1:
        warnings.append("some of these OFLs are of total catch, and some of retained catch")
    failed = {x.name: list[str]() for x in found if not x.converged}
    front = Front("Models side by side", known[0].stock if known else "", failed)
    contents = Contents(front, page.page(found, warnings), Labels(known, labels), False)
    write_report(contents, path, False, None, overwrite)
    rows: Any = [
        row | {"differs": [f"{key}: {text}" for key, text in model.differences(found[0])]}
        for row, model in zip(page.advice_rows(found), found, strict=True)
    ]
    verdict = Verdict(converged=not failed)
    return Comparison(
        report=str(path), unit=found[0].unit, models=rows, warnings=warnings, diagnostics=verdict
    )


def _compared(model: Model) -> Iterator[Compared]:
    if isinstance(model, str | os.PathLike) and (saved := list(analyses_in(Path(model)))):
        if not (fits := [x for x in saved if x.result["analysis"] in ("sensitivity", "decide")]):
            name = saved[0].result["analysis"]
            raise InputError(
                f"{model}: found the results of {name}, expected sensitivity or decide"
            )
        yield from (x for own in fits for x in of_analysis(own))
    elif is_run(model):
        run = Inspection(model)  # type: ignore[arg-type]
        yield of_run(labels_for([(run.folder, run.name)])[0], run)
    else:
        assessment = load_for_advice(model)
        yield of_mode(assessment, mode_job(assessment, Settings(), {})().result)
