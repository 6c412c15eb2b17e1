"""The tables of catches, indices and size compositions in a GMACS data file."""

import math

from bayescrab.io.gmacs import versions
from bayescrab.io.gmacs.dimensions import SEX, DataFile, Row, Rows
from bayescrab.io.gmacs.stream import Stream
from bayescrab.spec import limits

_MATURITY = {0: "all", 1: "mature", 2: "immature"}
_SHELL = {0: "all", 1: "new", 2: "old"}
_KIND = {0: "total", 1: "retained", 2: "discarded"}
_MEASURE = {1: "biomass", 2: "numbers"}
_INDEX_KIND = {1: "total", 2: "retained"}
# The named format spells the same codes as words.
_WORDS: dict[str, dict[str, int]] = {
    "units": {"biomass": 1, "abundance": 2},
    "catch type": {"total": 0, "retained": 1, "discard": 2, "discarded": 2},
    "index type": {"sel": 1, "sel+ret": 2},
    "sex": {"undetermined": 0, "male": 1, "males": 1, "female": 2, "females": 2},
    "maturity": {"undetermined": 0, "mature": 1, "immature": 2},
    "shell": {"undetermined": 0, "new_shell": 1, "old_shell": 2},
}


def is_named_format(stream: Stream, table: str) -> bool:
    what = f"the format of the {table} data"
    return stream.has(versions.TABLE_FORMATS) and bool(stream.integer(what, 0, 1))


def _heading(stream: Stream, data: DataFile, *keys: str) -> list[int]:
    words = {**_WORDS, "fleet": {name: n for n, name in enumerate(data.fleet_words, 1)}}
    return [stream.keyword(f"the table's {key}", words[key]) for key in keys]


def sample_row(stream: Stream, data: DataFile, codes: list[float], earlier: Rows) -> Row:
    year, season, fleet, sex = codes
    row = {
        "year": stream.whole(year, "a year", 1000, 3000),
        "season": stream.whole(season, "a season", 1, data.season_count),
        "fleet": data.fleets[stream.whole(fleet, "a fleet", 1, len(data.fleets)) - 1],
        "sex": SEX[stream.whole(sex, "a sex", 0, len(data.sexes))],
        "source": stream.place,
    }
    if earlier and year < earlier[-1]["year"]:
        stream.doubt("a new table seems to start here, before the last has all its declared rows")
    return row


def in_range(stream: Stream, data: DataFile, row: Row, survey: bool) -> bool:
    def within(last: int) -> bool:
        return data.years.start <= row["year"] <= last + (survey and row["season"] == 1)

    if not within(data.years[-1]):
        stream.note(f"the row for {row['year']} is outside the model's years and is left out")
    return within(data.last_fitted)


def read_catch(stream: Stream, data: DataFile) -> None:
    named = is_named_format(stream, "catch")
    has_option = stream.has(versions.EFFORT_OPTION)
    by_ratio = has_option and stream.integer("the effort extrapolation option", 0, 1) == 1
    if by_ratio and not named:
        stream.refuse("effort extrapolation option 1 with catch tables in the old format")
    tables = stream.count("the number of catch tables", 1, limits.SERIES)
    counts = []
    if not named:
        stream.expect(tables, "the rows of each catch table")
        counts = [stream.count("a catch table's rows", 1) for _ in range(tables)]
    for table in range(tables):
        if named:
            keys = ("units", "catch type", "fleet", "sex", "maturity", "shell")
            measure, kind, fleet, sex, maturity, shell = _heading(stream, data, *keys)
            if maturity or shell:
                stream.refuse("catch by maturity or shell condition")
            counts.append(stream.count("the catch table's rows", 1))
        rows: Rows = []
        constant, calibrating = 0.0, []
        for number in range(1, counts[table] + 1):
            what = f"row {number} of {counts[table]} of catch table {table + 1}"
            if not named:
                values = stream.row(11, what)
            else:
                values = stream.row(8 if by_ratio else 7, what)
                if by_ratio and stream.whole(values.pop(6), "the effort average switch", 0, 1):
                    calibrating.append([int(values[0])] * 2)
                values = [*values[:2], fleet, sex, *values[2:4], kind, measure, *values[4:]]
            row = _catch_row(stream, data, values, rows)
            if in_range(stream, data, row, survey=False):
                rows.append(row)
            elif not has_option and 1e-6 < row["cv"] < 1e6:  # such a row counted as a perfect fit
                constant += 0.5 * math.log(2 * math.pi * math.log1p(row["cv"] ** 2))
        if by_ratio and any(row["catch"] is None for row in rows):
            data.effort_years[table] = calibrating
            if len(data.sexes) == 2 and rows[0]["sex"] != "both":
                stream.refuse("effort extrapolation option 1 for a catch of one sex")
        data.catch.append(rows)
        data.catch_constants.append(constant)


def _catch_row(stream: Stream, data: DataFile, values: list[float], earlier: Rows) -> Row:
    catch, cv, kind, measure, multiplier, effort, handling = values[4:]
    return sample_row(stream, data, values[:4], earlier) | {
        "kind": stream.decode(kind, "a catch type", _KIND),
        "measure": stream.decode(measure, "a unit", _MEASURE),
        # To GMACS a zero is a missing catch, in a year that still has an F.
        "catch": catch * multiplier or None,
        "cv": cv,
        "effort": effort or None,
        "handling_mortality": handling,
    }


def read_indices(stream: Stream, data: DataFile) -> None:
    named = is_named_format(stream, "index")
    count = stream.count("the number of indices", 0, limits.SERIES)
    data.indices = [[] for _ in range(count)]

    def add(values: list[float], kinds: dict[int, int]) -> None:
        maturity, index, cv, measure, timing, series = values[5:]
        series = stream.whole(series, "an index's number", 1, count)
        row = sample_row(stream, data, values[1:5], []) | {
            "maturity": stream.decode(maturity, "a maturity", _MATURITY),
            "kind": _INDEX_KIND[kinds[series]],
            "measure": stream.decode(measure, "a unit", _MEASURE),
            "index": index,
            "cv": cv,
            "timing": timing,
            "q_from": stream.whole(values[0], "a catchability's number", 1, 1000),
        }
        if in_range(stream, data, row, survey=True):
            data.indices[series - 1].append(row)

    if not named:
        timed = stream.has(versions.VERSIONED)
        types = stream.integers(count, "each index's type", 1, 2) if timed else [1] * count
        kinds = dict(enumerate(types, 1))
        rows = stream.count("the number of index rows")
        numbered = stream.has(versions.INDEX_NUMBERS)
        for number in range(1, rows + 1):
            values = stream.row(9 + timed + numbered, f"row {number} of {rows} of the indices")
            values += [] if timed else [0.0]
            add(values if numbered else [*values, values[0]], kinds)
        if stream.has(versions.INDEX_CHECK):
            check = stream.number("999, after the index rows")
            if check != 999:
                stream.fail(f"found {check:g}, expected 999 after the {rows} declared index rows")
        return
    for series in range(1, count + 1):
        if stream.has(versions.INDEX_UNITS_FIRST):
            _, kind = _heading(stream, data, "units", "index type")
        else:
            kind, _ = _heading(stream, data, "index type", "units")
        fleet, sex, maturity, shell = _heading(stream, data, "fleet", "sex", "maturity", "shell")
        if shell:
            stream.refuse("an index by shell condition")
        for number in range(1, stream.count("the index's rows") + 1):
            values = stream.row(7, f"row {number} of index {series}")
            add([*values[:3], fleet, sex, maturity, *values[3:], series], {series: kind})


def read_compositions(stream: Stream, data: DataFile) -> None:
    named = is_named_format(stream, "size composition")
    tables = stream.count("the number of composition tables", 0, limits.SERIES)
    counts, widths = [], []
    if not named:
        stream.expect(tables, "the rows of each composition table")
        counts = [stream.count("a composition table's rows", 1) for _ in range(tables)]
        stream.expect(tables, "the bins of each composition table")
        widths = [stream.integer("a composition table's bins", 1, data.bins) for _ in counts]
    for table in range(tables):
        if named:
            keys = ("catch type", "fleet", "sex", "maturity", "shell")
            kind, fleet, sex, maturity, shell = _heading(stream, data, *keys)
            counts.append(stream.count("the composition table's rows", 1))
            widths.append(stream.count("the composition table's bins", 1))
        rows: Rows = []
        for number in range(1, counts[table] + 1):
            what = f"row {number} of {counts[table]} of composition table {table + 1}"
            values = stream.row(widths[table] + (3 if named else 8), what)
            if named:
                kept = data.last_bins[sex - 1] if 0 < sex <= len(data.sexes) else data.bins
                values = [*values[:2], fleet, sex, kind, shell, maturity, *values[2 : 3 + kept]]
            row = sample_row(stream, data, values[:4], rows) | {
                "kind": stream.decode(values[4], "a catch type", _KIND),
                "shell": stream.decode(values[5], "a shell condition", _SHELL),
                "maturity": stream.decode(values[6], "a maturity", _MATURITY),
                "sample_size": values[7],
                "values": values[8:],
            }
            _fit_to_states(stream, data, row, first=number == 1)
            if in_range(stream, data, row, survey=True):
                rows.append(row)
        data.compositions.append(rows)


def _fit_to_states(stream: Stream, data: DataFile, row: Row, first: bool) -> None:
    """Reset the codes that GMACS does not look at, given the model's states."""
    by_maturity = data.population["maturity_states"] == 2 and row["sex"] != "both"
    unread = "shell" if by_maturity else "maturity"
    two_states = data.population[f"{unread}_states"] == 2
    if row[unread] != "all" and two_states:
        if first:
            stream.note(f"this table's {unread} code is used here, but GMACS disregards it")
    else:
        row[unread] = "all"
    if row["shell"] == "new" and data.population["shell_states"] == 1:
        row["shell"] = "all"
