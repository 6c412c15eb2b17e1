"""The model that a run for sharing records. It describes the fit, but cannot be fitted."""

from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.confidential import NAMED_TABLES, SINGLE_TABLES, withheld
from bayescrab.spec.document import pruned
from bayescrab.spec.kinds import KINDS
from bayescrab.spec.origin import Document

_LEFT_OUT = {"checksums", "scenarios", "notes", "par_order", "objective_constants", "auxiliary"}


def redacted(a: Assessment) -> Document:
    """Write a model without the rows that outputs withhold, or the estimates that start it."""
    document, hidden = a.model_dump(mode="json", exclude_none=True, exclude=_LEFT_OUT), withheld(a)
    for row in document["advice"]["history"]:
        for key in ("mmb", "retained_catch", "total_catch"):
            if row["year"] in getattr(hidden, key):
                row.pop(key, None)
    if isinstance(a, Areas):
        return document | {"areas": {name: redacted(area) for name, area in a.areas.items()}}

    def is_public(kind: str, row: Document) -> bool:
        if kind == "catch" and "fleet" in row:
            return (row["fleet"], row["year"]) not in hidden.f
        if kind in ("catch", "average_catch"):
            return row["year"] not in hidden.total_catch
        return not row.get("confidential")

    def has_rows(kind: str, table: Document) -> bool:
        if any(row.get("confidential") for row in table["rows"]):
            table.pop("zeros", None)  # which may be a tenth of one of them
        table["rows"] = [row for row in table["rows"] if is_public(kind, row)]
        return bool(table["rows"]) or kind in ("catch", "indices", "average_catch")

    for kind in document.keys() & NAMED_TABLES:
        document[kind] = {name: x for name, x in document[kind].items() if has_rows(kind, x)}
    for kind in document.keys() & SINGLE_TABLES:
        if not has_rows(kind, document[kind]):
            del document[kind]
    for fleet, _ in hidden.f:
        document["fleets"][fleet].pop("fishing", None)
    document.get("gmacs", {}).pop("result", None)
    return pruned(document, _is_yearly_value)


def _is_yearly_value(table: Document, key: str) -> bool:
    """Deviations are often started at an earlier fit's estimates."""
    return key == "value" and "fixed" in table and isinstance(table[key], dict)


def read_redacted(document: Document) -> Assessment:
    """Read it back, without the checks that need all the data."""
    areas = {name: read_redacted(area) for name, area in document.get("areas", {}).items()}
    return KINDS[document["kind"]].model_validate(document | ({"areas": areas} if areas else {}))
