"""The change from a size-structured model to a random walk, and later changes to that walk."""

from dataclasses import replace

from bayescrab.io.documents import assessment_from, document_of
from bayescrab.io.merging import changed
from bayescrab.io.overrides import combined, nest
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.document import dotted, key_parts
from bayescrab.spec.fallback import Fallback
from bayescrab.spec.origin import Document
from bayescrab.spec.simple import RandomWalk

# These may stand before or after `kind`: each goes to the model that has a use for it.
_WALKS_OWN = (
    *(RandomWalk.model_fields.keys() - SizeStructured.model_fields.keys()),
    "advice.catch_equation",
)
_SOURCES_OWN = ("advice.currency", "units")


def as_fallback(document: Document, changes: Document) -> Document:
    """Turn a size-structured model's document into a random walk's, with `changes` made to it."""
    document, early = _split(document, _WALKS_OWN)
    fallback = Fallback(_validated(document))
    walk = {**fallback.walk(), "notes": fallback.notes(), "fallback": fallback}
    return change_fallback(change_fallback(walk, early), changes)


def change_fallback(walk: Document, changes: Document) -> Document:
    """Make `changes` to a fallback. A new currency converts its surveys again."""
    old: Fallback = walk["fallback"]
    changes, for_source = _split(changes, _SOURCES_OWN)
    new = replace(old, given=old.given | {key for key, _ in dotted(changes)})
    if for_source:
        new = replace(new, model=_validated(changed(document_of(old.model), for_source)))
        fresh = new.walk()
        walk = walk | {k: fresh[k] for k in ("units", "m", "retained_share") if k not in old.given}
        for name in new.surveys.keys() & walk.get("indices", {}).keys():
            taken = fresh["indices"][name].items()
            survey = {key: x for key, x in taken if f"indices.{name}.{key}" not in old.given}
            walk = combined(walk, {"indices": {name: survey}})
    stale = old.notes()
    notes = [*new.notes(), *(note for note in walk["notes"] if note not in stale)]
    return changed({**walk, "notes": notes, "fallback": new}, changes)


def in_area(name: str, document: Document) -> Document:
    """Have a fallback's messages name its keys as those of an area."""
    if isinstance(fallback := document.get("fallback"), Fallback):
        return {**document, "fallback": replace(fallback, prefix=f"areas.{name}.")}
    return document


def _validated(document: Document) -> SizeStructured:
    model = assessment_from(document, str(document.get("name")))
    assert isinstance(model, SizeStructured)
    return model


def _split(table: Document, keys: tuple[str, ...]) -> tuple[Document, Document]:
    """Give a table without some dotted keys, and a table of those alone."""
    rest, picked = dict(table), Document()
    for key in keys:
        *path, last = key_parts(key)
        node = rest
        for part in path:
            if not isinstance(node.get(part), dict):
                break
            node[part] = node = dict(node[part])
        else:
            if last in node:
                picked = combined(picked, nest(key, node.pop(last)))
    return rest, picked
