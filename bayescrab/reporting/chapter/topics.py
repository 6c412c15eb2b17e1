"""What only the author can write: each topic's heading in chapter.md, and what it asks for."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from bayescrab.errors import InputError
from bayescrab.formatting import figure, percent, season
from bayescrab.io.words import TEXT, Words
from bayescrab.reporting.blocks import Blocks, Text, reminder
from bayescrab.run.summary import Summary
from bayescrab.spec.wording import folded, nearest

RISKS = ("Assessment", "Population dynamics", "Environment and ecosystem", "Fishery performance")
TOPICS = {
    "Stock": "give the species' scientific name and the stock's area",
    "Catches": "describe the trends in retained catch, discards and bycatch",
    "Recommended buffer": "recommend a buffer, and give the reasons for it",
    "Rebuilding plan": (
        "say whether a rebuilding plan is in force and, if so, how it is progressing"
    ),
    "Management of the fishery": "say what has changed in management since the last assessment",
    "Input data": "list the data that were added or revised",
    "Assessment methods": "say how the model differs from the one last accepted",
    "Assessment results": "say how those changes moved MMB, status and the OFL",
    "Responses to comments": (
        "quote each open comment of the SSC and the Crab Plan Team, and answer it"
    ),
    "Introduction": (
        "describe the species, its range and life history, the fishery and its management"
    ),
    "Data": "cite each source, say how it was sampled, and name data that were left out",
    "Analytic approach": (
        "give the history of models for this stock, and this model's critical assumptions"
    ),
    "Model checks": "say what was done about these findings",
    "Recommended model": "say which model you recommend, and why",
    "Past buffers": "give the reasons for the buffers of the last five years, and for this year's",
    "Outlook": (
        "give the outlook, and the progress of any rebuilding plan, or say that none applies"
    ),
    "Data gaps": (
        "name the gaps in data and knowledge that bear on the advice, and the research needed"
    ),
    "Ecosystem": "describe the ecosystem's effects on the stock and the fishery's on the ecosystem",
    "Literature cited": "list the works that you cite",
    **{f"{kind} risk": "weigh this, and what lies outside the model" for kind in RISKS},
    **{f"{kind} level": "give a level of concern" for kind in RISKS},
}
_FIGURE = re.compile(r"\{ *([A-Za-z_]\w*) *\}")


class Authored:
    """The author's passages, with this year's figures filled in. Making one checks them."""

    def __init__(self, words: Words, figures: Mapping[str, str | None]) -> None:
        self._passages, known = dict[str, list[str]](), {folded(x): x for x in TOPICS}
        for heading, (source, paragraphs) in words.passages.items():
            if folded(heading) not in known:
                hint = nearest(heading, list(TOPICS)) or f": {', '.join(TOPICS)}"
                raise InputError(
                    f"{source}: found the heading '{heading:.60}', expected a topic{hint}"
                )
            self._passages[known[folded(heading)]] = [
                _filled(x, figures, source) for x in paragraphs
            ]

    def __call__(self, topic: str) -> Blocks:
        """Give the author's paragraphs on a topic, or else ask for them."""
        if topic not in self._passages:
            yield reminder(f'{TOPICS[topic]}, under "{topic}" in {TEXT}.')
        yield from (Text(text, "words") for text in self._passages.get(topic, ()))

    def has(self, topic: str) -> bool:
        return topic in self._passages

    def in_a_cell(self, topic: str) -> str:
        return "\n".join(x.text for x in self(topic) if isinstance(x, Text))


def _filled(text: str, figures: Mapping[str, str | None], source: str) -> str:
    def value(found: re.Match[str]) -> str:
        if (own := figures.get(found[1].lower())) is None:
            known = ", ".join(name for name, x in figures.items() if x is not None)
            raise InputError(
                f"{source}: found {found[0]} below, expected one of this run's figures: {known}"
            )
        return own

    return _FIGURE.sub(value, text)


def named_figures(
    summary: Summary, analyses: Mapping[str, Mapping[str, Any]]
) -> dict[str, str | None]:
    """Give what each name in braces stands for, or None where this run has no such figure."""
    return dict(_figures(summary, analyses))


def _figures(summary: Any, analyses: Mapping[str, Any]) -> Iterator[tuple[str, str | None]]:
    abc, status, unit, year = summary["abc"], summary["status"], summary["unit"], summary["year"]
    weights = {
        key: summary[key] and summary[key]["median"]
        for key in ("ofl", "bmsy", "msst", "projected_mmb", "tac")
    }
    weights |= {f"ofl_{key}": summary["ofl"][key] for key in ("q05", "q95")}
    weights |= {"abc": abc["buffered"], "maximum_abc": abc["maximum"]}
    weights |= {key: status["last_season"][key] for key in ("mmb", "catch")}
    yield from ((key, None if x is None else f"{figure(x)} {unit}") for key, x in weights.items())
    numbers = {"status": status["median"], "p_overfished": status["p_overfished"]}
    numbers |= {key: abc[key] for key in ("tested_pstar", "implied_pstar")}
    numbers["mohns_rho"] = analyses["retro"]["mohns_rho"]["mmb"] if "retro" in analyses else None
    yield from ((key, None if x is None else f"{x:.2f}") for key, x in numbers.items())
    yield from {"buffer": percent(abc["buffer"]), "tier": summary["tier"]}.items()
    yield from {"season": year and season(year), "last_season": year and season(year - 1)}.items()
