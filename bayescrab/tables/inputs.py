"""What went into a run: its model, its data and the files that held them."""

from collections.abc import Iterable, Iterator, Sequence
from math import nan
from typing import Any, NamedTuple

import pandas as pd

from bayescrab.formatting import season, spans
from bayescrab.review.inspection import Inspection
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import years_in
from bayescrab.spec.simple import RandomWalk, Simple

_SAMPLE = ("kind", "sex", "maturity", "shell", "measure")  # the keys that say which crab


class _Source(NamedTuple):
    data: str
    series: str
    fleet: str | None
    describes: str | None
    years: str | None
    observations: int
    likelihood: str | None
    weight: float | None


def data_sources(run: Inspection) -> pd.DataFrame:
    """Give each series of data, with its fleet, years, likelihood and weight."""
    return pd.DataFrame(list(_sources(run.assessment)), columns=list(_Source._fields))


def _sources(model: Assessment) -> Iterator[_Source]:
    if isinstance(model, SizeStructured):
        for name, catch in model.catch.items():
            yield _source("Catch", name, catch.rows, "lognormal", catch.weight)
        for name, index in model.indices.items():
            yield _source("Index", name, index.rows, "lognormal", index.weight)
        for name, sizes in model.compositions.items():
            first = model.compositions[sizes.joined_to or name]
            yield _source("Sizes", name, sizes.rows, first.likelihood, first.weight)
        if tags := model.tags:
            yield _source("Growth", "tags", tags.rows, "multinomial", tags.weight)
        if molts := model.increments:
            yield _source("Growth", "increments", molts.rows, molts.likelihood, molts.weight)
        if ogives := model.maturity_ogives:
            yield _source("Maturity", "maturity_ogives", ogives.rows, "binomial", ogives.weight)
        for name, covariate in model.covariates.items():
            yield _source("Covariate", name, covariate.rows)
    if isinstance(model, RandomWalk):
        for name, removal in model.catch.items():
            yield _source("Dead catch", name, removal.rows)
        for name, survey in model.indices.items():
            fitted = {year for year, _, _ in survey.fitted}
            rows = [row for row in survey.rows if row.year in fitted]
            yield _source("Index", name, rows, "lognormal", survey.weight)
    if isinstance(model, Simple):
        for name, term in model.average_catch.items():
            averaged = [row for row in term.rows if row.year in years_in(*term.years)]
            yield _source("Averaged catch", name, averaged)


def _source(
    data: str,
    name: str,
    rows: Sequence[Any],
    likelihood: str | None = None,
    weight: float | None = None,
) -> _Source:
    def distinct(key: str) -> list[Any]:
        values = dict.fromkeys(getattr(row, key, "all") for row in rows)
        return ["both sexes" if x == "both" else x for x in values if x != "all"]

    return _Source(
        data=data,
        series=name,
        fleet=", ".join(distinct("fleet")) or None,
        describes=", ".join(" or ".join(x) for key in _SAMPLE if (x := distinct(key))) or None,
        years=", ".join(spans(distinct("year"))) or None,
        observations=len(rows),
        likelihood=likelihood and likelihood.replace("_", " "),
        weight=weight,
    )


def catch_data(run: Inspection) -> pd.DataFrame:
    """Give the recorded catches, with a row for each season and a column for each series."""
    model, cells = run.assessment, []
    if isinstance(model, SizeStructured):
        for name, series in model.catch.items():
            for row in series.rows:
                if row.catch is not None:
                    column, factor = _column(run, name, row, series.rows)
                    hidden = (row.fleet, row.year) in run.withheld.f
                    cells.append((row.year, column, nan if hidden else factor * row.catch))
    elif isinstance(model, Simple):
        named: list[tuple[str, Any]] = list(model.average_catch.items())
        if isinstance(model, RandomWalk):
            named = [*model.catch.items(), *((f"{name} for the mean", x) for name, x in named)]
        for name, term in named:
            for x in term.rows:
                catch = nan if x.year in run.withheld.total_catch else run.factor * x.catch
                cells.append((x.year, f"{name} ({run.unit})", catch))
    table = _wide(cells, ["year"])
    table.insert(1, "season", [season(year) for year in table.year])
    return table


def index_data(run: Inspection) -> pd.DataFrame:
    """Give each index and its CV, with a row for each year."""
    model, cells = run.assessment, list[tuple[int, int, str, float | None]]()
    if not isinstance(model, SizeStructured | RandomWalk):
        raise run.lacks("indices")
    for name, series in model.indices.items():
        seen: list[tuple[int, str]] = []
        for row in series.rows:
            if row.index is None:
                continue
            column, factor = _column(run, name, row, series.rows)
            repeat = seen.count((row.year, column))  # a second survey in a year takes a second row
            seen.append((row.year, column))
            index, cv = (nan, nan) if row.confidential else (factor * row.index, row.cv)
            cells.append((row.year, repeat, column, index))
            cells.append((row.year, repeat, f"{column.rpartition(' (')[0]} CV", cv))
    return _wide(cells, ["year", "repeat"]).drop(columns="repeat")


def sample_size_data(model: SizeStructured) -> pd.DataFrame:
    """Give each composition's sample size, with a row for each year."""
    cells = [
        (row.year, f"{name} sizes", nan if row.confidential else row.sample_size)
        for name, series in model.compositions.items()
        for row in series.rows
    ]
    return _wide(cells, ["year"])


def _column(run: Inspection, name: str, row: Any, rows: Sequence[Any]) -> tuple[str, float]:
    """Name a row's column by what sets it apart in its series, and give its unit's factor."""
    keys = ("fleet", "kind", "sex", "maturity")
    apart = [key for key in keys if len({getattr(other, key, None) for other in rows}) > 1]
    name = " ".join([name, *(getattr(row, key) for key in apart)])
    if getattr(row, "measure", "biomass") == "numbers":
        return f"{name} ({run.assessment.units.numbers})", 1.0
    return f"{name} ({run.unit})", run.factor


def _wide(cells: Iterable[tuple[Any, ...]], keys: list[str]) -> pd.DataFrame:
    """Spread cells of (*keys, column, value) into columns, adding up those in one place."""
    long = pd.DataFrame(list(cells), columns=[*keys, "column", "value"])
    table = long.groupby([*keys, "column"]).value.sum(min_count=1).unstack()
    return table[long.column.unique()].astype(float).rename_axis(columns=None).reset_index()


def model_structure(run: Inspection) -> pd.DataFrame:
    """Give the model's dimensions and main choices, in words."""
    model = run.assessment
    rows = {
        name: ", ".join(value) if isinstance(value, list) else str(value)
        for name, value in model.outline()["dimensions"].items()
    }
    if isinstance(model, SizeStructured):
        breaks = model.population.size_breaks
        rows["size bins"] += f", from {breaks[0]:g} to {breaks[-1]:g} mm"
        rows["seasons within a year"] = rows.pop("seasons")
        rows["growth"] = "; ".join(f"{sex}: {x.distribution}" for sex, x in model.growth.items())
        for name, fleet in model.fleets.items():
            forms = "; ".join(f"{sex}: {curve.form}" for sex, curve in fleet.selectivity.items())
            rows[f"selectivity of {name}"] = forms
        for name, series in model.catch.items():
            rates = dict.fromkeys(x.handling_mortality for x in series.rows if x.kind != "retained")
            if rates:
                rows[f"handling mortality of {name}"] = ", ".join(f"{x:g}" for x in rates)
        rows["starting numbers"] = model.initial.method
        rows["directed fleets"] = ", ".join(model.advice.directed)
    if run.has_data:
        rows["estimated parameters"] = str(len(run.parameter_names))
    features = [name[:1].upper() + name[1:] for name in rows]
    return pd.DataFrame({"feature": features, "setting": list(rows.values())})


def checksums(run: Inspection) -> pd.DataFrame:
    """Give the SHA-256 of each file that the model was read from."""
    digests = dict(run.assessment.checksums)
    for area, own in run.areas.items():
        digests |= {f"{area}: {file}": x for file, x in own.assessment.checksums.items()}
    if run.has_confidential_rows:  # a missing figure can be guessed until the checksum matches
        digests = dict.fromkeys(digests, "withheld")
    return pd.DataFrame(digests.items(), columns=["file", "sha256"])
