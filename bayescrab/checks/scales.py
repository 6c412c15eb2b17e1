"""Changes whose plain number could be meant on either of two scales. They are refused."""

from collections.abc import Iterator
from typing import Any

from bayescrab.spec.document import at, dotted, elements, gives
from bayescrab.spec.origin import Document


class Refusal(str):
    """Stops the model from loading, unless a later change gives the key that it is filed under."""


def ambiguities(
    before: Document, changes: Document, after: Document, pending: set[str]
) -> Iterator[tuple[str, Refusal]]:
    """Yield each refusal after the key that settles it. `pending` are those of earlier changes."""
    for group in after["mortality"] if isinstance(after.get("mortality"), dict) else ():
        yield from _offsets(f"mortality.{group}", before, changes, after, pending)
    for key, new in dotted(changes):
        owner, _, name = key.rpartition(".")
        if name.startswith("blocks["):
            yield from _factors(key, new, before, after)
        elif name.partition("[")[0] == "values":
            yield from _logits(owner, key, new, changes, after)
    ratio = at(changes, "recruitment.sex_ratio")
    if _is_share(ratio):
        text = (
            f"recruitment.sex_ratio: {ratio:g} could be the male share, or its logit, which this "
            "key holds (0 is an even split). Give the logit as recruitment.sex_ratio.value, with "
            "recruitment.sex_ratio.fixed = true"
        )
        yield "recruitment.sex_ratio.value", Refusal(text)


def _number(x: Any) -> float:
    return x if isinstance(x, int | float) else 0


def _is_share(x: Any) -> bool:
    return 0 < _number(x) < 1


def _level(new: Any, start: bool = True) -> float:
    """Give the number above 0 at which a change puts a parameter, or 0 if it gives none."""
    if not isinstance(new, dict):
        return max(_number(new), 0)
    lower = next(iter(elements(new.get("bounds"))), 0)
    levels = [at(new, "prior.mu"), at(new, "prior.median"), lower, start and new.get("value")]
    return next((x for x in map(_number, levels) if x > 0), 0)


def _is_estimated(parameter: Any) -> bool:
    table = parameter if isinstance(parameter, dict) else {}
    return bool(table.keys() & {"bounds", "prior"}) and not table.get("fixed")


def _offsets(
    key: str, before: Document, changes: Document, after: Document, pending: set[str]
) -> Iterator[tuple[str, Refusal]]:
    """With `relative_to`, a group's M is a log offset from another's."""
    link = f"{key}.relative_to"
    was, other, m = at(before, link), at(after, link), at(after, f"{key}.m")
    if other and not gives(changes, link):
        own = at(changes, key)
        given = dict(dotted(own, f"{key}.")) if isinstance(own, dict) else {}
        for number, step in enumerate(elements(given.get(f"{key}.by_size")), 1):
            given[f"{key}.by_size[{number}].m"] = at(step, "m")
        for name, new in given.items():
            if name.endswith(".m") and (level := _level(new)):
                text = (
                    f"{name}: {level:g} could be a rate, or a log offset from the M of {other}, "
                    f'which this key now holds. For a rate, first give remove = ["{link}"]; '
                    f'for an offset, give {link} = "{other}" as well'
                )
                yield link, Refusal(text)
    elif other and not was and at(before, f"{key}.m") and not gives(changes, f"{key}.m"):
        text = (
            f"{link}: would make the rate in {key}.m a log offset from the M of {other}; "
            f"give the offset as {key}.m as well (0 for the same M)"
        )
        yield f"{key}.m", Refusal(text)
    elif not other and (was or f"{key}.m" in pending) and _is_estimated(m):
        lower, mu = next(iter(elements(m.get("bounds"))), 0), at(m, "prior.mu")
        if _number(lower) < 0 or (mu is not None and _number(mu) <= 0):
            text = (
                f"{key}.m: is now a rate, but has the bounds or prior of a log offset; "
                "give it a number, or a rate's value, bounds and prior"
            )
            yield f"{key}.m", Refusal(text)


def _factors(
    key: str, new: Any, before: Document, after: Document
) -> Iterator[tuple[str, Refusal]]:
    """A block with link "exp" holds the log of a factor. Only a start may change unremarked."""
    block = at(after, key)
    unstated = at(before, f"{key}.link") == at(block, "link") == "exp" and not at(new, "link")
    if unstated and not _is_estimated(block) and (level := _level(new)):
        text = (
            f"{key}: {level:g} could be the parameter's value in those years, or the log of a "
            f"factor on it, which this block holds. Give {key} = {{ value = {level:g}, "
            'fixed = true, link = "replace" } for the value, or the same with link = "exp"'
        )
        yield f"{key}.link", Refusal(text)


def _logits(
    curve: str, key: str, new: Any, changes: Document, after: Document
) -> Iterator[tuple[str, Refusal]]:
    given = new.get("value") if isinstance(new, dict) else new
    numbers, changed = elements(given) or [given], at(after, key)
    fixed = not any(map(_is_estimated, elements(changed) or [changed]))
    shares = any(map(_is_share, numbers)) and all(0 <= _number(x) <= 1 for x in numbers)
    logits = at(after, f"{curve}.form") == "logit_by_bin" and not gives(changes, f"{curve}.form")
    if fixed and shares and logits:
        text = (
            f"{key}: could be a probability p, or its logit, which this curve holds. For a "
            f"probability give log(p / (1 - p)); if the logit is from 0 to 1, give {curve}.form = "
            '"logit_by_bin" as well'
        )
        yield f"{curve}.form", Refusal(text)
