"""Names and lists in the messages about a model's inputs, and how names are compared."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

_MOST_LISTED = 6


def listed(items: Iterable[object]) -> str:
    """Join some items with commas, and count the rest."""
    texts = list(dict.fromkeys(map(str, items)))
    more = len(texts) - _MOST_LISTED
    return ", ".join(texts[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """Suggest the likeliest of some other names, as "; did you mean 'x'?", if any is close."""
    others = {other.lower(): other for other in known if other != name}
    close = difflib.get_close_matches(name.lower(), others, 1, cutoff)
    return f"; did you mean '{others[close[0]]}'?" if close else ""


def lines(sources: Iterable[str]) -> str:
    """Write where some rows stand, as ' (index.csv, lines 4, 6)'; nothing if that is unknown.

    The folder is left out, since warnings are saved with a run and shown in its report.
    """
    places = [str(source).rpartition(", line ") for source in sources if source]
    if not places:
        return ""
    file = places[0][0].replace("\\", "/").rpartition("/")[2]
    numbers = [number for path, _, number in places if path == places[0][0]]
    return f" ({file}, {'lines' if len(numbers) > 1 else 'line'} {listed(numbers)})"


def folded(name: str) -> str:
    """Reduce a name to what is compared: no letter case, and one form of word break."""
    return re.sub(r"[\s._-]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")
