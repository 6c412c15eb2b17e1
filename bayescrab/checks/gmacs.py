"""Settings that a GMACS folder left to a guess."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

from bayescrab.spec.assessment import SizeStructured


def warnings(a: SizeStructured) -> Iterator[str]:
    """List the warnings of the guesses that the user has not overruled."""
    for guess in a.gmacs.guesses if a.gmacs else ():
        if str(reduce(_entry, guess.key.split("."), a)) == guess.value:
            yield guess.warning


def _entry(table: Any, key: str) -> Any:
    return table.get(key) if isinstance(table, dict) else getattr(table, key, None)
