"""Years that count from the model's last, such as "last" and "last-4".

A document may hold them. An Assessment holds only the years that they stand for.
"""

import re
from collections.abc import Callable
from typing import Any

from bayescrab.errors import InputError
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.origin import Document

type Path = tuple[str | int, ...]
type Spans = list[list[Any]]

_FROM_LAST = re.compile(r" *last *(?:([+-]) *(\d{1,3}))? *", re.IGNORECASE)
_AVERAGES = ("f_years", "m_years", "season_years", "selectivity_years", "growth_year")
_KEYS = ("years", "reference_years", "effort_years", "baseline_years", "relative_to", *_AVERAGES)
_GROWING = (
    "recruitment.years", "advice.reference_years", "advice.stock_recruit.years", "bmsy.years",
)  # fmt: skip
_WINDOW = 5  # an average over so few years means "the latest", and a longer one "since"


def last_year(document: Document) -> int | None:
    """Give a model's last year, unless it has none or is ill formed."""
    match document.get("population"):
        case {"years": [_, int(last)]}:
            return last
    return None


def carried_on(document: Document, new_last: int) -> Document:
    """Copy a model whose last year is about to move, with what reached it made to follow."""
    if (last := last_year(document)) is None:
        return document

    def carry(path: Path, spans: Spans) -> Spans:
        if not _varies(path):
            return _opened(document, path, spans, last)
        # A block may outlast the model, so it need not move until the model catches up.
        ends = [end for _, end in spans if isinstance(end, int) and last < end <= new_last]
        reached = max(last, max(ends, default=0) - 1)
        return _opened(document, path, spans, reached) if new_last > last else spans

    moved = _respelled(document, carry)
    return _without_later_advice(moved, new_last) if new_last < last else moved


def _without_later_advice(document: Document, last: int) -> Document:
    """Drop the past seasons after `last`, and a State rule that averages over such years."""

    def is_later(node: Any) -> bool:
        match node:
            case {"relative_to": [_, int(year)]} | {"year": int(year)}:
                return year > last
        return isinstance(node, dict) and any(map(is_later, node.values()))

    if not isinstance(advice := document.get("advice"), dict):
        return document
    advice = {key: x for key, x in advice.items() if not (key == "state" and is_later(x))}
    if isinstance(advice.get("history"), list):
        advice["history"] = [row for row in advice["history"] if not is_later(row)]
    return {**document, "advice": advice}


def in_calendar_years(document: Document, place: str) -> Document:
    """Copy a model with every year as a number, and record under `open_years` what that loses."""
    if (last := last_year(document)) is None:
        return document
    written: dict[Path, Spans] = {}

    def resolve(path: Path, spans: Spans) -> Spans:
        for year in (year for span in spans for year in span):
            if year == 0 or (isinstance(year, str) and not (_is_open(year) or year.isdigit())):
                raise InputError(
                    f"{place}: {_key(path)}: found {year!r:.40}, expected a year, "
                    'or one counted from the model\'s last: "last", "last-4"'
                )
        if any(_is_open(year) for span in spans for year in span):
            written[path] = spans
        return _numbers(path, spans, last, seen)

    seen: tuple[str, ...] = ()
    result = _respelled(document, resolve)
    if any(path[0] in ("fleets", "indices") for path in written):
        seen = _seen(result, last)
        result = _respelled(document, resolve)
    record = {
        _key(path): spans
        for path, spans in written.items()
        if spans != _opened(result, path, _numbers(path, spans, last, seen), last)
    }
    return {**result, "open_years": record}


def with_open_years(document: Document, assessment: Assessment) -> Document:
    """Copy the dump of an Assessment, with "last" wherever its years follow the last."""
    document = {key: x for key, x in document.items() if key != "open_years"}
    if (last := last_year(document)) is None:
        return document
    seen = seen_after(assessment, last) if isinstance(assessment, SizeStructured) else ()

    def reopen(path: Path, spans: Spans) -> Spans:
        choices = assessment.open_years.get(_key(path), []), _opened(document, path, spans, last)
        return next((x for x in choices if _numbers(path, x, last, seen) == spans), spans)

    return _respelled(document, reopen)


def _opened(document: Document, path: Path, spans: Spans, last: int) -> Spans:
    """Count a span from the last year if it reaches that, and is of a kind that goes on."""
    if not all(isinstance(year, int) for span in spans for year in span):
        return spans
    first, end = latest = max(spans)
    if end not in (last, last + 1):
        return spans
    ending = _from_last(end - last)
    if _varies(path):
        die_off = path[0] == "mortality" and first == end
        follows = not die_off and not _later_block(document, path, end)
    elif path[0] == "advice" and path[1] in _AVERAGES:
        return [[_from_last(first - last) if end - first < _WINDOW else first, ending]]
    else:
        follows = _key(path) in _GROWING
    return [[first, ending] if follows and span == latest else span for span in spans]


def _numbers(path: Path, spans: Spans, last: int, seen: tuple[str, ...]) -> Spans:
    def number(year: Any) -> Any:
        counted = _FROM_LAST.fullmatch(year) if isinstance(year, str) else None
        return last + int("".join(counted.groups("")) or 0) if counted else year

    numbers = []
    for first, end in spans:
        start, stop = number(first), number(end)
        if _varies(path) and _is_open(end) and isinstance(start, int):
            # A survey in the year after the last must not see the parameter's base value.
            stop = max(start, stop + (stop == last and _key(path).startswith(seen)))
        numbers.append([start, stop])
    return numbers


def _seen(document: Document, last: int) -> tuple[str, ...]:
    try:
        return seen_after(SizeStructured.model_validate(document), last)
    except ValueError:  # which validation will report
        return ()


def _is_open(year: Any) -> bool:
    return isinstance(year, str) and bool(_FROM_LAST.fullmatch(year))


def _from_last(years: int) -> str:
    return f"last{years:+}" if years else "last"


def _varies(path: Path) -> bool:
    """Say whether these are the years of a block or a walk."""
    return path[-2:] == ("walk", "years") or path[-3::2] == ("blocks", "years")


def _later_block(document: Document, path: Path, end: int) -> bool:
    if path[-2] == "walk":
        return False
    node: Any = document
    for part in path[:-2]:
        if isinstance(node, list) or isinstance(part, str):  # else one table serves a whole vector
            node = node[part]
    spans = (span for x in node if isinstance(x, dict) for span in _as_spans(x.get("years")))
    return any(isinstance(first, int) and first > end for first, _ in spans)


def _key(path: Path) -> str:
    return "".join(f"[{x + 1}]" if isinstance(x, int) else f".{x}" for x in path)[1:]


def _as_spans(years: Any) -> Spans:
    """Give one span, or several, as a list of them; none if they are ill formed."""
    if not isinstance(years, list | tuple):
        return []
    spans = years if all(isinstance(x, list | tuple) for x in years) else [years]
    return [list(span) for span in spans] if all(len(span) == 2 for span in spans) else []


def _respelled(node: Any, spell: Callable[[Path, Spans], Spans], path: Path = ()) -> Any:
    """Copy a document, passing each key that holds years through `spell` as a list of spans."""
    if path in (("population",), ("scenarios",), ("gmacs",)):
        return node
    if path == ("advice", "growth_year"):
        return spell(path, [[node, node]])[0][1]
    if path and path[-1] in _KEYS and (spans := _as_spans(node)):
        spelled = spell(path, spans)
        return spelled if isinstance(node[0], list | tuple) else spelled[0]
    if isinstance(node, list) and path[-1] != "rows":
        return [_respelled(item, spell, (*path, at)) for at, item in enumerate(node)]
    if not isinstance(node, dict):
        return node
    if isinstance(node.get("value"), list) and node.keys() & {"blocks", "walk"}:
        return _respelled([{**node, "value": x} for x in node["value"]], spell, path)
    return {key: _respelled(item, spell, (*path, key)) for key, item in node.items()}


def seen_after(a: SizeStructured, last: int) -> tuple[str, ...]:
    """List the keys of the parameters whose values in the year after `last` some survey sees."""
    later = [
        (r.fleet, r.q_from or n) for n, s in a.indices.items() for r in s.rows if r.year > last
    ]
    sizes = [(r.fleet, s.q_from) for s in a.compositions.values() for r in s.rows if r.year > last]
    if a.maturity_ogives:
        sizes += [(row.fleet, None) for row in a.maturity_ogives.rows if row.year > last]
    fleets: set[str | None] = {fleet for fleet, _ in [*later, *sizes]}
    keys = []
    for owner in sorted({owner for _, owner in [*later, *sizes] if owner} & a.indices.keys()):
        for key in ("catchability", "extra_cv"):
            shared = getattr(a.indices[owner], key)
            keys.append(f"indices.{shared if isinstance(shared, str) else owner}.{key}")
    for _ in a.fleets:  # follow `within` and `same_as`, however deep
        for fleet in (fleet for name, fleet in a.fleets.items() if name in fleets):
            fleets |= {fleet.within, *(curve.same_as for curve in fleet.selectivity.values())}
    return (*keys, *(f"fleets.{name}.selectivity." for name in fleets if name))
