"""The executive summary: the determinations and the advice, then the SAFE's numbered items."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd
import xarray as xr

from bayescrab import plots
from bayescrab.formatting import REDUCED, beside, figure, percent, probability, season
from bayescrab.reporting.advice_text import (
    NO_ABC,
    conflict_sentences,
    pstar_notes,
    risk_clause,
    tac_sentence,
)
from bayescrab.reporting.blocks import (
    Blocks,
    Style,
    Table,
    Text,
    picture,
    reminder,
    table,
    warnings,
)
from bayescrab.reporting.chapter import sentences
from bayescrab.reporting.chapter.subject import Subject
from bayescrab.reporting.conventions_text import conventions_sentence
from bayescrab.reporting.determinations_text import determinations
from bayescrab.reporting.review_text import verdict_line
from bayescrab.review.comparison import comparison_warnings
from bayescrab.review.inspection import Inspection
from bayescrab.tables.advice import SAFE_UNITS
from bayescrab.tables.chapter import advice

_SEASONS = 5  # of specifications, that of the OFL included
_SPECIFICATIONS = ("season", "msst", "mmb", "tac", "retained_catch", "total_catch", "ofl", "abc")
_BASIS = (
    "season", "tier", "bmsy", "projected_mmb", "status", "fofl", "basis_in_seasons", "gamma",
    "natural_mortality", "ofl",
)  # fmt: skip


def for_season(run: Inspection) -> str:
    return f" for {season(run.summary['year'])}" if run.summary["year"] else ""


def executive_summary(subject: Subject) -> Blocks:
    run = subject.run
    model, status = run.assessment, run.summary["status"]
    findings = ("overfished", "overfishing", "acl_exceeded", "approaching_overfished")
    style: Style = "bad" if any(status.get(key) for key in findings) else ""
    yield Text("\n".join(determinations(run.summary)), style, lead="Status.")
    yield from _headline(run)
    for text in sentences.by_area(run, sentences.misfit):
        yield Text(text, "note", lead="Fit to the data.")
    if model.reduced:
        yield Text(REDUCED, "note")
    yield from warnings([*run.summary["warnings"], *comparison_warnings(subject.runs)])
    yield from table(advice, run, _advice_caption(run))

    about = (text.rstrip(".") for text in (model.stock or model.name, model.description) if text)
    yield Text(f"{'. '.join(about)}.", lead="1. Stock.")
    yield from subject.author("Stock")
    catches = _last_catch(subject.advice_tables(run)["specifications"], run)
    yield Text(catches, lead="2. Catches.", see=["catch_data 1"])
    yield from subject.author("Catches")
    biomass = sentences.biomass(run) or ["This model gives no estimate of biomass."]
    yield Text(" ".join(biomass), lead="3. Stock biomass.", see=["mmb"])
    recruitment = sentences.by_area(run, sentences.recruitment) or ["It is not estimated."]
    yield Text(" ".join(recruitment), lead="4. Recruitment.", see=["recruitment"])
    cited = _names("specifications")
    yield Text(" ".join(determinations(run.summary)), lead="5. Management performance.", see=cited)
    yield from _specifications(subject, run)
    text = f"The stock is in Tier {run.summary['tier']}."
    yield Text(text, lead="6. Basis for the OFL.", see=_names("basis"))
    yield from _basis(subject, run)
    yield Text(_distribution(run), lead="7. Distribution of the OFL.", see=["ofl"])
    yield from _ofl_picture(run)
    cited = [*_names("buffer_history"), "risk_table"]
    yield Text(_abc(run), lead="8. Basis for the ABC.", see=cited)
    yield from subject.author("Recommended buffer")
    text = "This model makes no projections."
    if isinstance(projection := subject.projection.draws, xr.Dataset):
        text = sentences.rebuilding(json.loads(projection.attrs["summary"]))
    yield Text(text, lead="9. Rebuilding.", see=["projection decision"])
    yield from subject.author("Rebuilding plan")


def area_advice(subject: Subject, run: Inspection) -> Blocks:
    yield from _headline(run)
    yield from table(advice, run, _advice_caption(run))
    yield from _basis(subject, run)
    yield Table("specifications", subject.advice_tables(run)["specifications"])
    yield from _ofl_picture(run)


def verdict(run: Inspection) -> Text:
    line = verdict_line(run.summary["diagnostics"])
    if run.converged:
        return Text(line, "good", lead="Converged:")
    return Text(line, "bad", lead="NOT CONVERGED:")


def in_each_unit(
    found: dict[str, pd.DataFrame], name: str, caption: str, columns: Sequence[str]
) -> Iterator[Table]:
    """Show a table of the advice in the report's unit, in tonnes and in million lb.

    The caption's {unit} is filled in. A table that would repeat another is only saved.
    """
    own = found[name].unit.iloc[0]
    repeated = {own, "t"} if own == "kt" else {own}
    for key in filter(found.__contains__, _names(name)):
        unit = found[key].unit.iloc[0]
        text = "" if key != name and unit in repeated else caption.replace("{unit}", unit)
        yield Table(key, found[key], text, columns, aligned=True)


def _names(name: str) -> list[str]:
    """Name a table of the advice, and its copies in the SAFE's units."""
    return [name, *(f"{name}_{unit.replace(' ', '_')}" for unit in SAFE_UNITS)]


def _headline(run: Inspection) -> Blocks:
    summary, abc = run.summary, run.summary["abc"]
    text = (
        f"The {summary['basis']}-catch OFL{for_season(run)} is "
        f"{sentences.with_interval(summary['ofl'], run.unit)}. "
    )
    if abc["buffered"] is None:
        text += NO_ABC
    else:
        text += (
            f"With a {percent(abc['buffer'])} buffer the ABC is {figure(abc['buffered'])} "
            f"{run.unit}, which {risk_clause(abc)}."
        )
    median, p_overfished = summary["status"]["median"], summary["status"]["p_overfished"]
    if median is not None and p_overfished is not None:
        threshold = min((50, 100), key=lambda x: abs(x - 100 * median))
        text += (
            f" Projected MMB is {beside(100 * median, threshold, 0)}% of B_MSY, and "
            f"below MSST with probability {probability(p_overfished)}."
        )
    if catch := summary.get("catch"):
        text += (
            f" A catch of {catch['value']:,.12g} {run.unit} exceeds the OFL with probability "
            f"{probability(catch['p_exceeds_ofl'])}."
        )
    yield Text(text, lead="Advice.")
    for text in conflict_sentences(summary):
        found = summary["conflict"] and summary["conflict"]["found"]
        yield Text(text, "bad" if found else "", lead="Conflict in the data.")
    yield from map(Text, conventions_sentence(summary))
    if summary["tac"] and summary["tac"]["p_capped"]:
        yield Text(tac_sentence(summary))
    yield from (Text(note, "note") for note in pstar_notes(summary))
    yield verdict(run)


def _advice_caption(run: Inspection) -> str:
    return (
        f"The OFL, ABC and reference points{for_season(run)}: posterior medians, with the 5% and "
        "95% quantiles. MCSE is the error that comes from a finite number of draws."
    )


def _last_catch(specifications: pd.DataFrame, run: Inspection) -> str:
    known = specifications.dropna(subset=["retained_catch", "total_catch"], how="all")
    if known.empty:
        return "The record of catches is in section D."
    last, parts = known.iloc[-1], []
    for key, words in (("retained_catch", "retained"), ("total_catch", "total dead")):
        if pd.notna(last[key]):
            source = " (the model's estimate)" if _is_estimate(last, key) else ""
            parts.append(f"the {words} catch was {figure(last[key])} {run.unit}{source}")
    return f"In {last.season} {' and '.join(parts)}."


def _specifications(subject: Subject, run: Inspection) -> Blocks:
    found = subject.advice_tables(run)
    past = found["specifications"][:-1]
    caption = "Status and catch specifications ({unit})."
    if run.summary["projected_mmb"]:
        caption += " The last row's MMB is projected."
    starred = found["specifications"].apply(
        lambda row: pd.Series({key: _is_estimate(row, key) for key in _SPECIFICATIONS[1:]}), axis=1
    )
    starred.iloc[-1] = False
    if starred.any(axis=None):
        caption += " An asterisk marks this model's estimate, where no past figure was supplied."
    if "withheld" in past:
        caption += " Figures that would give confidential data away are withheld."
    for block in in_each_unit(found, "specifications", caption, _SPECIFICATIONS):
        yield replace(block, starred=starred)
    if past.ofl.count() < _SEASONS - 1:
        yield reminder("complete the past seasons, best as advice.history in the model file.")


def _is_estimate(row: pd.Series, key: str) -> bool:
    """Say whether a figure in a row of specifications is the model's, and not the record's."""
    return pd.notna(row[key]) and key not in str(row.from_history).split()


def _basis(subject: Subject, run: Inspection) -> Blocks:
    found = subject.advice_tables(run)
    columns = [key for key in _BASIS if key in found["basis"].dropna(axis=1, how="all")]
    for block in in_each_unit(found, "basis", "Basis for the OFL ({unit}).", columns):
        yield replace(block, rows=block.table.statistic == "median")


def _distribution(run: Inspection) -> str:
    ofl = run.summary["ofl"]
    return (
        f"The OFL is the median of its distribution, whose mean is {figure(ofl['mean'])} "
        f"{run.unit} and whose SD is {figure(ofl['sd'], 3)} {run.unit}."
    )


def _ofl_picture(run: Inspection) -> Blocks:
    caption = f"The distribution of the OFL{for_season(run)}, with the maximum and buffered ABCs."
    yield from picture(plots.ofl, run, caption)


def _abc(run: Inspection) -> str:
    abc = run.summary["abc"]
    if abc["maximum"] is None or abc["buffered"] is None:
        return NO_ABC
    rule = f"at P* = {abc['pstar']:g}" if abc["pstar"] else "at 90% of the OFL"
    text = (
        f"The maximum permissible ABC, {rule}, is {figure(abc['maximum'])} {run.unit}. "
        f"A {percent(abc['buffer'])} buffer gives an ABC of {figure(abc['buffered'])} {run.unit}"
    )
    return (
        f"{text}, because the maximum binds." if abc["buffered"] >= abc["maximum"] else f"{text}."
    )
