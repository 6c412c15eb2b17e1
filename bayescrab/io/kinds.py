"""Overrides that do more than merge: scenarios, those of areas, and the change to a random walk."""

from collections.abc import Callable

from bayescrab.errors import InputError
from bayescrab.io.overrides import Document, nest, override
from bayescrab.io.series import match_fleets
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.fallback import random_walk_of
from bayescrab.spec.validation import validate

Reader = Callable[[str], Document]  # from the value of `extends` to that model's contents


def change(document: Document, changes: Document, read: Reader) -> Document:
    """Copy a model's contents, which may be empty, with `changes` merged in."""
    if "scenario" in changes:
        changes = dict(changes)
        document = _in_scenario(document, str(changes.pop("scenario")), read)
    if "areas" in (document.get("kind"), changes.get("kind")):
        return _change_areas(document, changes, read)
    if not document:
        return changes
    sized = document.get("kind", "size-structured") == "size-structured"
    if sized and changes.get("kind") == "random-walk":
        match_fleets(document)
        assessment = validate(document, str(document.get("name")))
        assert isinstance(assessment, SizeStructured)
        document = random_walk_of(assessment)
        added = [note for note in changes.get("notes", []) if note not in assessment.notes]
        changes = {**changes, "notes": document["notes"] + added}
    return override(document, changes)


def _in_scenario(document: Document, name: str, read: Reader) -> Document:
    scenarios = document.get("scenarios", {})
    if not isinstance(scenarios, dict) or not isinstance(scenario := scenarios.get(name), dict):
        known = ", ".join(map(str, scenarios)) or "it has none"
        raise InputError(f"scenario: found '{name}', expected one of the model's ({known})")
    if "scenario" in scenario:
        raise InputError(f"scenarios.{name}: found 'scenario', expected only keys of the model")
    named = f"{document.get('name')}-{name}"
    for key in sorted(scenario, key=lambda key: key not in ("kind", "remove")):
        document = change(document, nest(key, scenario[key]), read)
    return {**document, "name": named}


def _change_areas(document: Document, changes: Document, read: Reader) -> Document:
    """Give every area the keys that are not the stock's own, and then its own changes."""
    own = {key: x for key, x in changes.items() if key in (*Areas.model_fields, "remove")}
    shared = {key: x for key, x in changes.items() if key not in own}
    if own.get("kind") == "random-walk":
        shared["kind"] = own.pop("kind")
    if isinstance(advice := own.get("advice"), dict):
        shared["advice"] = {key: x for key, x in advice.items() if key != "history"}
    by_area = own.pop("areas", {})
    document = override(document, own)
    if not isinstance(by_area, dict) or not all(isinstance(x, dict) for x in by_area.values()):
        raise InputError("areas: expected a table for each area, such as [areas.east]")
    areas = dict(document.get("areas", {}))
    for name in {**areas, **by_area}:
        local = dict(by_area.get(name, {}))
        if "extends" in local:
            areas[name] = read(str(local.pop("extends")))
        if name not in areas:
            known = f", or one of the areas {', '.join(areas)}" * bool(areas)
            raise InputError(
                f'areas.{name}: found no model, expected extends = "<TOML file, bundled model or '
                f'GMACS folder>"{known}'
            )
        areas[name] = change(change(areas[name], shared, read), local, read)
    return {**document, "areas": areas}
