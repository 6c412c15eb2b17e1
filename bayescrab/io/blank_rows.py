"""Rows that record no observation, such as a cancelled survey's, in a size-structured model."""

from collections.abc import Callable

from bayescrab.spec.document import rows_of
from bayescrab.spec.origin import Document
from bayescrab.spec.wording import lines, listed

_UNUSED_CV = 1.0  # a catch of 0 has no likelihood, but every row must have a CV


def leave_out_blank_rows(model: Document) -> None:
    """Delete such rows in place, and say so in the model's notes."""
    if model.get("kind", "size-structured") != "size-structured":
        return
    _keep_zero_landings(model)
    _keep_bare_effort(model)
    empty = _surveys_without_crab(model)
    tests: dict[str, tuple[Callable[[Document], bool], str]] = {
        "catch": (_no_catch, "no CV, and a catch that is blank or 0"),
        "indices": (lambda row: "index" not in row, "no index"),
        "compositions": (lambda row: _no_sizes(row, empty), "no sizes"),
        "covariates": (lambda row: "value" not in row, "no value"),
        "maturity_ogives": (_none_measured, "no mature share or no crab measured"),
        "increments": (lambda row: "increment" not in row, "no increment"),
        "tags": (lambda row: not row.keys() & {"count", "recapture_size"}, "no recapture"),
    }
    for kind, (is_blank, reason) in tests.items():
        for key, series in _series(model, kind).items():
            dropped = series.get("drop_years")
            blank: list[Document] = []
            kept: list[Document] = []
            for row in series["rows"]:
                spoken_for = isinstance(dropped, list) and row.get("year") in dropped
                (blank if is_blank(row | series) and not spoken_for else kept).append(row)
            # With no row left, a column is missing, which validation will name.
            if blank and kept:
                series["rows"] = kept
                years = listed(row.get("year", "a row") for row in blank)
                where = lines(row.get("source", "") for row in blank)
                note = f"{key}: left out {years}, with {reason}{where}"
                model["notes"] = [*model.get("notes", []), note]


def _surveys_without_crab(model: Document) -> list[tuple[object, object]]:
    """List the fleets and years whose every index is 0."""
    rows = [row | s for s in _series(model, "indices").values() for row in s["rows"]]
    found = [(x.get("fleet"), x.get("year")) for x in rows if x.get("index")]
    zeros = [(x.get("fleet"), x.get("year")) for x in rows if x.get("index") == 0]
    return [survey for survey in zeros if survey not in found]


def _no_sizes(row: Document, empty: list[tuple[object, object]]) -> bool:
    values = row.get("values")
    unmeasured = isinstance(values, list) and not (any(values) and row.get("sample_size"))
    return values == [] or (unmeasured and (row.get("fleet"), row.get("year")) in empty)


def _no_catch(row: Document) -> bool:
    if "cv" in row and not (row["cv"] == 0 and row.get("catch") == 0):
        return False
    return row.get("catch") == 0 or ("catch" not in row and not row.get("effort"))


def _none_measured(row: Document) -> bool:
    return "mature" not in row or row.get("sample_size") == 0


def _keep_bare_effort(model: Document) -> None:
    """A row whose F is in proportion to its effort has no likelihood, and so needs no CV."""
    for series in _series(model, "catch").values():
        for row in series["rows"] if series.get("effort_years") else ():
            if row.get("effort") and "catch" not in row:
                row.setdefault("cv", _UNUSED_CV)


def _keep_zero_landings(model: Document) -> None:
    """Keep a retained catch of 0 in a year when its fleet fishes: it says that all was released."""
    rows = [(row, row | s) for s in _series(model, "catch").values() for row in s["rows"]]
    fished = [(x.get("fleet"), x.get("year")) for _, x in rows if not _no_catch(x)]
    for row, full in rows:
        landed_nothing = full.get("kind") == "retained" and full.get("catch") == 0
        if landed_nothing and _no_catch(full) and (full.get("fleet"), full.get("year")) in fished:
            row["cv"] = _UNUSED_CV


def _series(model: Document, kind: str) -> Document:
    """Give, by key, the series of one kind that are well enough formed to have rows."""
    tables = model.get(kind)
    if not isinstance(tables, dict):
        return {}
    if rows_of(tables):
        return {kind: tables}
    return {f"{kind}.{name}": series for name, series in tables.items() if rows_of(series)}
