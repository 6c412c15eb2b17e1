"""Changes that do more than merge: scenarios, those of areas, and the change to a random walk."""

from bayescrab.checks.changes import DOUBTS
from bayescrab.errors import InputError
from bayescrab.io.fallback import as_fallback, change_fallback, in_area
from bayescrab.io.merging import changed, merged
from bayescrab.io.overrides import combined, undotted
from bayescrab.spec.areas import Areas
from bayescrab.spec.document import removed_by
from bayescrab.spec.fallback import Fallback
from bayescrab.spec.origin import Document

_STOCKS_OWN = ("advice.history", *(key for key in Areas.model_fields if key != "advice"))


def change(document: Document, changes: Document) -> Document:
    """Copy a model's document, which may be empty, with `changes` made to it.

    Every change passes through here, whether from `extends`, a scenario or `--set`.
    """
    changes = undotted(changes)
    if DOUBTS in changes:
        raise InputError(f"{DOUBTS}: unknown key")
    scenario = changes.pop("scenario", None)
    if not document:
        document = _change_areas({}, changes) if changes.get("kind") == "areas" else changes
        return document if scenario is None else _in_scenario(document, str(scenario))
    scenarios = changes.pop("scenarios", None)
    if scenario is not None:
        document = _in_scenario(_with_scenarios(document, scenarios), str(scenario))
    if "areas" in (document.get("kind"), changes.get("kind")):
        return _with_scenarios(_change_areas(document, changes), scenarios)
    sized = document.get("kind", "size-structured") == "size-structured"
    if sized and changes.get("kind") == "random-walk":
        result = as_fallback(document, changes)
    elif isinstance(document.get("fallback"), Fallback):
        result = change_fallback(document, changes)
    else:
        result = changed(document, changes)
    return _with_scenarios(result, scenarios)


def _with_scenarios(document: Document, scenarios: Document | None) -> Document:
    """Add scenarios as they are written: they are changes, yet to be made."""
    if scenarios is None:
        return document
    return {**document, "scenarios": combined(document.get("scenarios"), scenarios)}


def _in_scenario(document: Document, name: str) -> Document:
    scenarios = document.get("scenarios", {})
    if not isinstance(scenarios, dict) or not isinstance(scenario := scenarios.get(name), dict):
        known = ", ".join(scenarios) if isinstance(scenarios, dict) and scenarios else "it has none"
        raise InputError(f"scenario: found '{name}', expected one of the model's ({known})")
    if "scenario" in scenario:
        raise InputError(f"scenarios.{name}: found 'scenario', expected only keys of the model")
    return {**change(document, scenario), "name": f"{document.get('name')}-{name}"}


def _change_areas(document: Document, changes: Document) -> Document:
    """Give every area the keys that are not the stock's own, and then its own changes."""
    own = {key: x for key, x in changes.items() if key in (*Areas.model_fields, "remove")}
    shared = {key: x for key, x in changes.items() if key not in own}
    keys = removed_by(own)
    shared["remove"] = [key for key in keys if not key.startswith(_STOCKS_OWN)]
    own["remove"] = [key for key in keys if key.startswith(_STOCKS_OWN)]
    if own.get("kind") == "random-walk":
        shared["kind"] = own.pop("kind")
    if isinstance(advice := own.get("advice"), dict):
        own["advice"] = {key: x for key, x in advice.items() if key.startswith("history")}
        shared["advice"] = {key: x for key, x in advice.items() if key not in own["advice"]}
    by_area, scenarios = own.pop("areas", {}), own.pop("scenarios", None)
    document = _with_scenarios(merged(document, own), scenarios)
    if not isinstance(by_area, dict) or not all(isinstance(x, dict) for x in by_area.values()):
        raise InputError("areas: expected a table for each area, such as [areas.east]")
    areas = dict(document.get("areas", {}))
    for name in {**areas, **by_area}:
        local = dict(by_area.get(name, {}))
        if "extends" in local:  # already read, and so a document
            areas[name] = local.pop("extends")
        if not isinstance(areas.get(name), dict):
            known = f", or one of the areas {', '.join(areas)}" if areas else ""
            raise InputError(
                f'areas.{name}: found no model, expected extends = "<TOML file, bundled model or '
                f'GMACS folder>"{known}'
            )
        areas[name] = in_area(name, change(change(areas[name], shared), local))
    return {**document, "areas": areas}
