"""Phrases shared by the messages about a model's inputs."""

from collections.abc import Iterable

_MOST_LISTED = 6


def listed(items: Iterable[object]) -> str:
    """Join some items with commas, and count the rest."""
    texts = list(dict.fromkeys(map(str, items)))
    more = len(texts) - _MOST_LISTED
    return ", ".join(texts[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def years_and_lines(rows: Iterable[tuple[object, str]]) -> str:
    """Write rows' years and sources as '2017, 2019 (index.csv, lines 4, 6)'.

    The folder is left out, since warnings are saved with a run and shown in its report.
    """
    pairs = list(rows)
    text = listed(year for year, _ in pairs)
    places = [source.rpartition(", line ") for _, source in pairs if source]
    if not places:
        return text
    file = places[0][0].replace("\\", "/").rpartition("/")[2]
    lines = [line for path, _, line in places if path == places[0][0]]
    return f"{text} ({file}, {'lines' if len(lines) > 1 else 'line'} {listed(lines)})"
