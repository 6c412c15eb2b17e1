"""What differs between two models, gathered into the changes that a bridge makes one at a time."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.data import SAMPLE_KEYS
from bayescrab.spec.marks import has_marks
from bayescrab.spec.open_years import carried_on, in_calendar_years
from bayescrab.spec.origin import Document
from bayescrab.spec.wording import listed

type Path = tuple[str | int, ...]

# Labels and records, on which no estimate depends.
_RECORDS = {
    "name", "stock", "description", "reduced", "notes", "checksums", "scenarios", "gmacs",
    "par_order", "objective_constants", "open_years",
}  # fmt: skip
_AFTER_THE_OFL = ("pstar", "sigma_b", "buffer", "history", "state", "generation_time")
_SERIES = {"catch": "catch", "indices": "index", "compositions": "sizes"}
_SINGLE_SERIES = ("tags", "increments", "maturity_ogives")
_ROW_KEYS = (*SAMPLE_KEYS, "size_from", "release_size", "recapture_size", "years_at_large")
_YEARS, _DATA, _SETTING, _ADVICE = range(4)  # the order of the changes


class Edit(NamedTuple):
    """A key's old and new values. None means that the model lacks it."""

    path: Path
    old: Any
    new: Any

    @property
    def key(self) -> str:
        parts = (f"[{x + 1}]" if isinstance(x, int) else f".{x}" for x in self.path)
        return "".join(parts).removeprefix(".")


@dataclass
class Change:
    """Edits that belong together. `fitted` is false if they cannot move the OFL."""

    order: int
    name: str
    edits: list[Edit] = field(default_factory=list)
    fitted: bool = True


def contents(assessment: Assessment) -> Document:
    """Write a model out in full, without its records or its deviations' starting values."""
    document = assessment.model_dump(mode="json", exclude_none=True, exclude=_RECORDS)
    if isinstance(assessment, Areas):
        document["areas"] = {name: contents(area) for name, area in assessment.areas.items()}
    return _without_yearly_starts(document) | {"name": "step"}


def _without_yearly_starts(node: Any) -> Any:
    """They are given by year, so would not fit a model with other years or rows."""
    if isinstance(node, list):
        return [_without_yearly_starts(item) for item in node]
    if not isinstance(node, dict):
        return node
    by_year = isinstance(node.get("value"), dict) and not node.get("fixed")
    return {k: _without_yearly_starts(x) for k, x in node.items() if not (by_year and k == "value")}


def edited(node: Any, path: Path, value: Any) -> Any:
    """Copy a document with one key set, or deleted if `value` is None."""
    if not path:
        return value
    if isinstance(node, list):
        return [edited(x, path[1:], value) if at == path[0] else x for at, x in enumerate(node)]
    table = {**node, path[0]: edited(node.get(path[0]), path[1:], value)}
    return {key: x for key, x in table.items() if x is not None}


def changes_between(old: Document, new: Document) -> list[Change]:
    """List the changes: the years, then each source of data, then each setting, then the advice."""
    changes: dict[str, Change] = {}
    for change in _changes(old, new):
        changes.setdefault(change.name, replace(change, edits=[])).edits.extend(change.edits)
    return sorted(changes.values(), key=lambda change: change.order)


def _changes(old: Document, new: Document) -> Iterator[Change]:
    if "areas" in old and old["areas"].keys() == new.get("areas", {}).keys():
        for name, area in old["areas"].items():
            for change in _changes(area, new["areas"][name]):
                edits = [x._replace(path=("areas", name, *x.path)) for x in change.edits]
                yield replace(change, edits=edits)
        return
    if old["kind"] != new["kind"] or "areas" in old:
        yield Change(_SETTING, "kind of model", list(_edits(old, new, ())))
        return
    last, new_last = (x.get("population", {}).get("years", [0, 0])[1] for x in (old, new))
    years, carried = f"years to {new_last}", old
    if new_last != last and "population" in old:
        for edit in list(_covariates_carried_on(old, new)):
            yield Change(_YEARS, years, [edit])
            old = edited(old, edit.path, edit.new)
        later = edited(carried_on(old, new_last), ("population", "years", 1), new_last)
        carried = in_calendar_years(later, years)
    for edit in _edits(old, new, ()):
        moved = _moved_with_the_years(edit, carried, last, new_last) if new_last != last else None
        if moved is not None:
            yield Change(_YEARS, years, [edit._replace(new=moved)])
            edit = edit._replace(old=moved)
            if _same(moved, edit.new):
                continue
        yield _classified(edit, old, new, new_last - last)


def _edits(old: Any, new: Any, path: Path) -> Iterator[Edit]:
    if _same(old, new):
        return
    if isinstance(old, dict) and isinstance(new, dict) and path[-1:] != ("value",):
        # A parameter that is freed, fixed or moved, and a curve of a new form, change whole.
        own = ("value", "bounds", "prior", "fixed", "scale", "form", "method", "increment")
        if _same(*({key: x[key] for key in own if key in x} for x in (old, new))):
            for key in old | new:
                if key not in own:
                    yield from _edits(old.get(key), new.get(key), (*path, key))
            return
    elif _parameters(old) and _parameters(new) and len(old) == len(new):
        for at, pair in enumerate(zip(old, new, strict=True)):
            yield from _edits(*pair, (*path, at))
        return
    yield Edit(path, old, new)


def _parameters(node: Any) -> bool:
    return isinstance(node, list) and all(isinstance(x, dict) and "scale" in x for x in node)


def _same(old: Any, new: Any) -> bool:
    """Compare, apart from rounding, starting values, and the bounds of what is fixed."""
    if isinstance(old, dict) and isinstance(new, dict):
        old, new = _substance(old), _substance(new)
        return old.keys() == new.keys() and all(_same(old[key], new[key]) for key in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=1e-7)
    return bool(old == new)


def _substance(table: Document) -> Document:
    if "fixed" not in table:
        return table
    estimated = not table["fixed"] and ("bounds" in table or "prior" in table)
    idle = ("fixed", "value") if estimated else ("fixed", "bounds", "prior")
    return {key: x for key, x in table.items() if key not in idle}


def _covariates_carried_on(old: Document, new: Document) -> Iterator[Edit]:
    """Make each covariate cover the new years, with its effect in the old ones as it was."""
    (first, last), new_last = old["population"]["years"], new["population"]["years"][1]
    for name, covariate in old.get("covariates", {}).items():
        path, rows, lag = ("covariates", name), covariate["rows"], covariate["lag"]
        known = {row["year"] for row in rows}
        offered = new.get("covariates", {}).get(name, {}).get("rows", [])
        later = [x for x in offered if x["year"] + lag > last and x["year"] not in known]
        if later:
            yield Edit((*path, "rows"), rows, rows + later)
        due = {year - lag for year in range(last + 1, new_last + 1)}
        given = known | {row["year"] for row in later}
        if "missing" not in covariate and not due <= given:
            yield Edit((*path, "missing"), None, "mean")
        averaged = covariate["standardise"] or covariate.get("missing") == "mean"
        if averaged and "baseline_years" not in covariate and (due & given or new_last < last):
            yield Edit((*path, "baseline_years"), None, [first, last])


def _moved_with_the_years(edit: Edit, carried: Document, last: int, new_last: int) -> Any:
    """Give the part of an edit that only carries a span or a yearly table on, if it has one.

    `carried` is the old model with its last year moved.
    """
    old, new, path = edit.old, edit.new, edit.path
    if path[0] in ("advice", "bmsy", "average_catch", "covariates") or old is None:
        return None
    if path[-1] != "rows" and isinstance(old, list) and isinstance(new, list) and old and new:
        if path == ("population", "years"):
            return [old[0], new[1]]
        if path == ("recruitment", "years"):
            return [old[0], min(new[1], old[1] + new_last - last)]
        if path[-1] == "years" and old[-1][1] >= last and old[-1][0] == new[-1][0]:
            return [*old[:-1], [old[-1][0], max(new[-1][1], min(last, new_last))]]
        if isinstance(old[0], dict) and "values" in old[0]:
            end = max(last, *(row.get("year", math.inf) for row in old))
            later = [row for row in new if row.get("year", 0) > end]
            return old + later if later else None
    # The new model replaces this part, whose blocks must still reach the new year until then.
    own: Any = carried
    for part in path:
        own = own[part]
    return None if _same(own, old) else own


def _classified(edit: Edit, old: Document, new: Document, added: int) -> Change:
    section, *rest = (str(part) for part in edit.path if isinstance(part, str))
    # Whether values are scaled by sample size says how the rows are to be read.
    if section in _SERIES and rest[1:] in ([], ["rows"], ["scale_by_sample_size"]):
        series = new[section].get(rest[0]) or old[section][rest[0]]
        series = new[section].get(series.get("joined_to"), series)
        source = next((row["fleet"] for row in series["rows"] if "fleet" in row), rest[0])
        return Change(_DATA, f"{source} {_SERIES[section]}", [edit])
    if section == "covariates":
        return Change(_DATA, f"covariates.{rest[0]}", [edit])
    if edit.path[-1] == "rows" or (section in _SINGLE_SERIES and not rest):
        return Change(_DATA, edit.key.removesuffix(".rows"), [edit])
    if section == "advice":
        spans = rest[0].endswith(("_years", "_year")) and edit.old and edit.new
        ends = [x[-1] if isinstance(x, list) else x for x in (edit.old, edit.new)] if spans else []
        if ends and rest[0] != "reference_years" and added and ends[1] - ends[0] == added:
            return Change(_ADVICE, "advice's recent years", [edit])
        return Change(_ADVICE, f"advice.{rest[0]}", [edit], rest[0] not in _AFTER_THE_OFL)
    depth = 2 if section == "fleets" or section in _SERIES else 1
    name = ".".join([section, *rest[:depth]])
    if section == "auxiliary":
        return Change(_SETTING, section, [edit], fitted=False)
    return Change(_SETTING, name, [edit], fitted=section != "units")


def listing(change: Change) -> Iterator[tuple[str, str]]:
    """Give each key and how it changes. A vector's elements that change alike share a line."""
    alike: dict[tuple[str, str], list[str]] = {}
    for edit in change.edits:
        vector = re.sub(r"\[\d+\]", "", edit.key, count=1)
        alike.setdefault((vector, _described(edit)), []).append(edit.key)
    for (vector, text), keys in alike.items():
        yield keys[0] if len(keys) == 1 else f"{vector} ({len(keys)} elements)", text


def _described(edit: Edit) -> str:
    """Say in a line how a key changes."""
    if edit.old is None or edit.new is None:
        return "added" if edit.old is None else "removed"
    if all(isinstance(x, list) for x in edit[1:]) and _are_rows([*edit.old, *edit.new]):
        return _described_rows(edit.old, edit.new)
    if has_marks([edit.old, edit.new]):
        return "changed, with confidential rows"
    return f"{_brief(edit.old)} to {_brief(edit.new)}"


def _are_rows(items: Sequence[Any]) -> bool:
    return all(isinstance(item, dict) and "year" in item and "scale" not in item for item in items)


def _described_rows(old: list[Document], new: list[Document]) -> str:
    before, after = ({tuple(row.get(k) for k in _ROW_KEYS): row for row in x} for x in (old, new))
    kinds = {
        "new": [key for key in after if key not in before],
        "revised": [key for key in after if key in before and not _same(before[key], after[key])],
        "removed": [key for key in before if key not in after],
    }
    parts = [f"{kind}: {listed(key[0] for key in keys)}" for kind, keys in kinds.items() if keys]
    return "; ".join(parts) or "rows changed"


def _brief(value: Any) -> str:
    if isinstance(value, dict):
        shown = {k: x for k, x in _substance(value).items() if x not in ([], {}, "linear")}
        text = "{" + ", ".join(f"{key} = {_brief(x)}" for key, x in shown.items()) + "}"
    elif isinstance(value, list):
        text = f"[{', '.join(map(_brief, value))}]"
    else:
        text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text if len(text) <= 100 else f"{text[:97]}..."
