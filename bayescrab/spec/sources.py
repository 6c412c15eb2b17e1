"""The sources of information on a stock's trend, any of which may disagree with the rest."""

from collections.abc import Mapping
from typing import NamedTuple

from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.data import Index
from bayescrab.spec.probability import fitted_compositions
from bayescrab.spec.simple import RandomWalk, Survey


class Source(NamedTuple):
    """An index, or all of one survey's compositions."""

    name: str
    table: str  # of the model file: indices or compositions
    series: tuple[str, ...]


def sources(a: Assessment) -> list[Source]:
    """List a model's indices and its surveys' compositions, if it has more than one of them."""
    if not isinstance(a, SizeStructured | RandomWalk):
        return []
    found = [Source(n, "indices", (n,)) for n, x in a.indices.items() if x.weight and x.fitted]
    if isinstance(a, SizeStructured):
        fleets = {name: series.rows[0].fleet for name, series in fitted_compositions(a).items()}
        for fleet in dict.fromkeys(x for x in fleets.values() if not a.fishing_events(x)):
            own = tuple(name for name in fleets if fleets[name] == fleet)
            found.append(Source(f"{fleet} sizes", "compositions", own))
    return found if len(found) > 1 else []


def owners_of(
    indices: Mapping[str, Index] | Mapping[str, Survey], name: str, key: str
) -> list[str]:
    """Name the indices that hold the `catchability` or `extra_cv` which an index's rows use."""
    used = (getattr(row, "q_from", None) or name for row in indices[name].rows)
    named = ((own, getattr(indices[own], key)) for own in used)
    return list(dict.fromkeys(x if isinstance(x, str) else own for own, x in named))
