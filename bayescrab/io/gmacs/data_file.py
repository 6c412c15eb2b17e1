"""The GMACS data file, section by section."""

from bayescrab.io.gmacs import versions
from bayescrab.io.gmacs.data_tables import (
    in_range,
    is_named_format,
    read_catch,
    read_compositions,
    read_indices,
    sample_row,
)
from bayescrab.io.gmacs.dimensions import SEX, DataFile, Rows, read_dimensions
from bayescrab.io.gmacs.stream import Stream


def read_data(stream: Stream, peel: int = 0) -> DataFile:
    """Read a data file."""
    data = read_dimensions(stream)
    if peel and peel > len(data.years) - 3:
        stream.refuse(f"a retrospective peel of {peel} of the model's {len(data.years)} years")
    else:
        data.peel = peel
    read_catch(stream, data)
    read_indices(stream, data)
    read_compositions(stream, data)
    _growth(stream, data)
    if stream.has(versions.OGIVES) and stream.integer("the male maturity ogive switch", 0, 1):
        _maturity_ogives(stream, data)
    if stream.has(versions.VERSIONED):
        _environment(stream, data)
    elif data.population["maturity_states"] == 1 or "tags" in data.growth:
        stream.refuse("the unversioned layout of 2020, with tags or without a terminal molt")
    return data


def _growth(stream: Stream, data: DataFile) -> None:
    kind = stream.integer("the type of growth data", 0, 4)
    count = stream.count("the number of growth rows")
    breaks = data.population["size_breaks"]
    rows: Rows = []
    for number in range(1, count + 1):
        values = stream.row(4 if kind in (1, 4) else 8, f"row {number} of {count} of growth data")
        if kind == 0:
            continue
        row = {
            "sex": SEX[stream.whole(values[1], "a sex", 1, len(data.sexes))],
            "source": stream.place,
        }
        if kind in (1, 4):
            rows.append(
                row | {"premolt": values[0], "increment": values[2], "cv": values[3] or None}
            )
            continue
        sizes = [values[0], values[2]]
        if kind == 3:
            sizes = [breaks[stream.whole(size, "a size class", 1, data.bins) - 1] for size in sizes]
        rows.append(
            row
            | {
                "release_size": sizes[0],
                "recapture_size": sizes[1],
                "years_at_large": stream.whole(values[3], "years at liberty", 1, 50),
                "period": stream.whole(values[4], "a growth period", 1, 1000),
                "fleet": data.fleets[stream.whole(values[5], "a fleet", 1, len(data.fleets)) - 1],
                "year": stream.whole(values[6], "a year", 1000, 3000),
                "count": values[7],
            }
        )
    if rows and kind in (1, 4):
        data.growth["increments"] = {
            "rows": rows,
            "likelihood": "gamma" if kind == 4 else "lognormal",
        }
    elif rows:
        data.growth["tags"] = {"rows": rows}


def _maturity_ogives(stream: Stream, data: DataFile) -> None:
    stream.keyword("the ogives' likelihood", {"binomial": None})
    weight = stream.number("the ogives' weight")
    bins = stream.count("the number of the ogives' size bins", 1)
    cuts, rows = stream.row(bins + 1, "the ogives' size breaks"), []
    count = stream.count("the number of ogive rows")
    for number in range(1, count + 1):
        values = stream.row(10, f"row {number} of {count} of the maturity ogives")
        size = stream.whole(values[6], "a size bin", 1, bins)
        row = sample_row(stream, data, [*values[:3], 1], []) | {
            "size_from": cuts[size - 1],
            "size_to": cuts[size],
            "sample_size": values[7],
            "mature": values[8],
        }
        if in_range(stream, data, row, survey=True) and row["sample_size"]:
            rows.append(row)
    if rows:
        data.growth["maturity_ogives"] = {"rows": rows, "weight": weight}


def _environment(stream: Stream, data: DataFile) -> None:
    named = stream.has(versions.ENVIRONMENT_FORMAT) and is_named_format(stream, "environmental")
    rows = 0
    for _ in range(stream.count("the number of environmental series")):
        stream.expect(4 if named else 2, "an environmental series' years")
        if named:
            stream.number("the series' number")
        first = stream.integer("the series' first year", 1000, 3000)
        rows += stream.integer("the series' last year", first, 3000) - first + 1
        if named:
            stream.word("the series' name")
        data.environment.append({})
    for _ in range(rows):
        stream.expect(4 if named else 3, "a row of environmental data")
        series = data.environment[stream.integer("a series' number", 1, len(data.environment)) - 1]
        year = stream.integer("a year", 1000, 3000)
        series[year] = stream.number("an environmental value")
        if named:
            stream.word("the series' name")
