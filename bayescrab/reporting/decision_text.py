"""The result of `decide`: its tables for the terminal, and sentences that could be read out."""

from collections.abc import Iterator

import numpy as np

from bayescrab.formatting import figure, listing, percent, probability
from bayescrab.reporting.advice_text import disagreement
from bayescrab.reporting.text import table
from bayescrab.tables.analyses import Result
from bayescrab.tables.decision import buffers_of, risks

_MOST_NAMED = 4


def decision_parts(result: Result) -> list[str]:
    views, buffers = result["views"], buffers_of(result)
    names = [f"{n:>2} {view['name']}" for n, view in enumerate(views, 1)]
    rows = [["View", "OFL", "5%", "95%", "MMB / B_MSY", "Worst fit (SDNR)"]]
    for name, view in zip(names, views, strict=True):
        fits = {series: x for series, x in view["sdnr"].items() if x is not None}
        worst = max(fits, key=fits.__getitem__, default=None)
        rows.append(
            [
                name + " (NOT CONVERGED)" * (not view["converged"]),
                *map(figure, view["ofl"].values()),
                _chance(view["status"]),
                f"{worst} {fits[worst]:.1f}" if worst else "-",
            ]
        )
    abc, overfishing, overfished = (
        risks(result, key) for key in ("abc", "p_overfishing", "p_overfished")
    )
    by_buffer = [["Buffer", *map(percent, buffers)], ["ABC", *map(figure, abc[0, :, 0])]]
    for n, name in enumerate(names):
        pairs = zip(overfishing[0, :, n], overfished[0, :, n], strict=True)
        by_buffer.append([name, *(f"{_chance(a)} ({_chance(b)})" for a, b in pairs)])
    own = buffers.index(result["buffer"])
    crossed = [["ABC set from", "ABC", *map(str, range(1, len(views) + 1))]]
    crossed += [
        [name, figure(abc[n, own, 0]), *map(_chance, overfishing[n, own])]
        for n, name in enumerate(names)
    ]
    return [
        table(rows),
        "With the ABC of the model as written, the chance of overfishing (and of being overfished "
        f"next year) if each view is true:\n{table(by_buffer)}",
        f"With a {percent(result['buffer'])} buffer, the chance of overfishing if each numbered "
        f"view is true:\n{table(crossed)}",
        "\n".join(decision_sentences(result)),
    ]


def _chance(value: float | None) -> str:
    return "-" if value is None or np.isnan(value) else f"{value:.2f}"


def decision_sentences(result: Result) -> Iterator[str]:
    views, unit, own = result["views"], result["unit"], buffers_of(result).index(result["buffer"])
    yield f"{disagreement(result['conflict'])}."
    low, high = (f(views, key=lambda view: view["ofl"]["estimate"]) for f in (min, max))
    base, low_ofl, high_ofl = (figure(x["ofl"]["estimate"], 3) for x in (views[0], low, high))
    text = f"The OFL is {base} {unit} in the model as written"
    if len(views) > 1:
        text += (
            f". Over all {len(views)} views it runs from {low_ofl} {unit} ({_words(low)}) to "
            f"{high_ofl} {unit} ({_words(high)})"
        )
    yield f"{text}."
    abc, chances = (risks(result, key)[0, own] for key in ("abc", "p_overfishing"))
    text = (
        f"A {percent(result['buffer'])} buffer gives an ABC of {figure(abc[0], 3)} {unit}. If the "
        f"model as written is true, its chance of overfishing is {probability(chances[0])}"
    )
    if (tested := result["tested"][own]["tested_pstar"]) is not None:
        text += f" by the model's own interval, and {tested:.2f} when tested on simulated data"
    yield f"{text}."
    risky = [view["name"] for view, p in zip(views, chances, strict=True) if p > result["risk"]]
    if risky:
        yield f"That chance is above {result['risk']:g} if {_any_of(risky)} is true."
    yield (
        f"The largest catch whose chance of overfishing is under {result['risk']:g} in every view "
        f"is {figure(result['safe_abc'], 3)} {unit}. The view {result['safe_abc_view']} sets it."
    )
    if weights := result["weights"]:
        given = listing([f"{name} {share:.0%}" for name, share in weights.items()])
        yield f"With the weights {given}, it is {figure(result['weighted_abc'], 3)} {unit}."
    elif len(views) > 1:
        yield "No view has been chosen or weighted."
    for view in result["left_out"]:
        yield f"The view {view['name']} is left out: {view['reason']}."


def _words(view: Result) -> str:
    return str(view["name"] if view["description"] == "your scenario" else view["description"])


def _any_of(names: list[str]) -> str:
    return listing(names, "or") if len(names) <= _MOST_NAMED else f"any of {len(names)} views"
