"""Between a model's document, which is what changes are made to, and its Assessment."""

import copy
import hashlib
from itertools import chain
from typing import Any

from bayescrab.checks.changes import DOUBTS
from bayescrab.checks.scales import Refusal
from bayescrab.checks.validation import validate
from bayescrab.errors import InputError
from bayescrab.io.agency_series import leave_out_other_years
from bayescrab.io.blank_rows import leave_out_blank_rows
from bayescrab.io.header_units import settle_header_units
from bayescrab.io.series import match_fleets
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.open_years import in_calendar_years, with_open_years
from bayescrab.spec.origin import Document, Origin


def assessment_from(document: Document, place: str) -> Assessment:
    """Validate a document. The Assessment remembers it, for `document_of`."""
    ready = _without_series_names(document)
    areas = ready.get("areas") if ready.get("kind") == "areas" else None
    for model in areas.values() if isinstance(areas, dict) else [ready]:
        if isinstance(model, dict):
            match_fleets(model)
            settle_header_units(model, model.get("units"))
            if doubts := list(chain(*model.pop(DOUBTS, {}).values())):
                if refusals := [text for text in doubts if isinstance(text, Refusal)]:
                    raise InputError("\n  ".join([f"{place}:", *refusals]))
                model["notes"] = [*model.get("notes", []), *doubts]
            leave_out_other_years(model)
            leave_out_blank_rows(model)
            model.update(in_calendar_years(model, place))
    if isinstance(areas, dict):  # the stock's own history
        units = next((x.get("units") for x in areas.values() if isinstance(x, dict)), None)
        settle_header_units(ready.get("advice"), ready.get("units", units))
    assessment = validate(ready, place)
    assessment._origin = Origin(document, _digest(assessment))
    return assessment


def document_of(assessment: Assessment) -> Document:
    """Give the document that an Assessment was loaded from, which must not be altered.

    One from a saved run, or edited since loading, is written out as the shortest file for it.
    """
    origin = assessment._origin
    if origin.document is not None and origin.digest == _digest(assessment):
        return origin.document
    document = assessment.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
    document["kind"] = dict(assessment)["kind"]
    if isinstance(assessment, Areas):
        document["areas"] = {name: document_of(area) for name, area in assessment.areas.items()}
    return with_open_years(document, assessment)


def _digest(assessment: Assessment) -> str:
    # The notes are joined on, because a dump leaves out those that validation added.
    text = assessment.model_dump_json(exclude={"notes"}) + "\n".join(assessment.notes)
    return hashlib.sha256(text.encode()).hexdigest()


def _without_series_names(node: Any) -> Any:
    """Copy a document deeply, without the `series` keys, which only pick rows from a table."""
    if isinstance(node, list):
        return [_without_series_names(item) for item in node]
    if not isinstance(node, dict):
        return node
    return {
        key: copy.deepcopy(x) if key == "scenarios" else _without_series_names(x)
        for key, x in node.items()
        if key != "series" or "rows" not in node
    }
