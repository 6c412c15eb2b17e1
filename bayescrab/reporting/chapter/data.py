"""The data that a model was given."""

from collections.abc import Iterable

import pandas as pd

from bayescrab import plots
from bayescrab.formatting import season
from bayescrab.reporting.blocks import Blocks, Table, Text, picture
from bayescrab.reporting.chapter.subject import Subject
from bayescrab.review.inspection import Inspection
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.simple import RandomWalk
from bayescrab.tables.inputs import catch_data, data_sources, index_data, sample_size_data

_COLUMNS_ACROSS = 8  # even, so that an index stays beside its CV


def sources(run: Inspection) -> Blocks:
    if run.areas:
        return
    caption = "Sources and years of data. For fishery data, a year is the season that opens in it."
    listed = data_sources(run).dropna(axis=1, how="all")
    shown = list(listed)
    if "fleet" in listed and all(str(x.fleet) in str(x.series) for x in listed.itertuples()):
        shown.remove("fleet")  # as in GMACS models, whose long names of series repeat it
    yield Table("data_sources", data_sources(run), caption, shown)
    if run.has_data:
        yield from picture(plots.data_coverage, run, "The years with data in each fitted series.")


def catches(subject: Subject, run: Inspection) -> Blocks:
    if run.areas:
        return
    caption = "Dead catch by season"
    if isinstance(run.assessment, SizeStructured):
        caption = "Recorded catch by season, before handling mortality"
    yield from _withheld("catches", map(season, sorted(run.withheld.total_catch)))
    yield from _in_pieces("catch_data", catch_data(run), "season", caption)
    if (weights := subject.advice_tables(run).get("catch_weights")) is not None:
        caption = (
            f"Catch in weight ({run.unit}), as the model estimates it. The total counts deaths."
        )
        columns = ["season", "retained_catch", "total_catch"]
        yield Table("catch_weights", weights, caption, columns, aligned=True)
    caption = "The catches whose means add up to the OFL."
    yield from picture(plots.average_catch, run, caption)


def indices(run: Inspection) -> Blocks:
    if isinstance(run.assessment, SizeStructured | RandomWalk):
        caption = "Indices of abundance, with their coefficients of variation (CV)"
        years = {r.year for x in run.assessment.indices.values() for r in x.rows if r.confidential}
        yield from _withheld("indices", map(str, sorted(years)))
        yield from _in_pieces("index_data", index_data(run), "year", caption)


def sample_sizes(run: Inspection) -> Blocks:
    if isinstance(run.assessment, SizeStructured) and run.assessment.compositions:
        caption = "Input sample sizes of the size compositions"
        yield from _in_pieces("sample_sizes", sample_size_data(run.assessment), "year", caption)


def _withheld(what: str, years: Iterable[str]) -> Blocks:
    if listed := ", ".join(years):
        yield Text(f"To keep data confidential, {what} are withheld for {listed}.", "note")


def _in_pieces(name: str, wide: pd.DataFrame, key: str, caption: str) -> Blocks:
    """Show a table with any number of series as several that each fit across a page."""
    series = [column for column in wide if column not in ("year", "season")]
    for number, start in enumerate(range(0, len(series), _COLUMNS_ACROSS), 1):
        chosen = series[start : start + _COLUMNS_ACROSS]
        others = [column for column in series if column not in chosen]
        piece = wide.drop(columns=others).dropna(subset=chosen, how="all")
        text = f"{caption}: further series." if start else f"{caption}."
        yield Table(f"{name} {number}", piece, text, [key, *chosen], aligned=True)
