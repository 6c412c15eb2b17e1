"""The GMACS data file: dimensions, seasons and observations."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from bayescrab.io.gmacs import versions
from bayescrab.io.gmacs.stream import Stream
from bayescrab.spec import limits

Row = dict[str, Any]
Rows = list[Row]

SEX = {0: "both", 1: "male", 2: "female"}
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


@dataclass
class DataFile:
    population: dict[str, Any]
    seasons: dict[str, Any]
    season_count: int
    last_bins: list[int]
    fleet_words: list[str] = field(default_factory=list)
    catch: list[Rows] = field(default_factory=list)
    indices: list[Rows] = field(default_factory=list)
    compositions: list[Rows] = field(default_factory=list)
    growth: dict[str, Any] = field(default_factory=dict)
    catch_constants: list[float] = field(default_factory=list)
    effort_years: dict[int, list[list[int]]] = field(default_factory=dict)  # by catch table
    environment: list[dict[int, float]] = field(default_factory=list)  # each series, by year
    season_types: list[int] = field(default_factory=list)
    open_end: int = 0  # the last year of a time block that is given none

    @property
    def fleets(self) -> list[str]:
        return [re.sub(r"[^\w-]", "_", word) for word in self.fleet_words]

    @property
    def sexes(self) -> list[str]:
        return self.population["sexes"]

    @property
    def bins(self) -> int:
        return len(self.population["size_breaks"]) - 1

    @property
    def years(self) -> range:
        first, last = self.population["years"]
        return range(first, last + 1)


def read_data(stream: Stream) -> DataFile:
    """Read a data file."""
    data = _dimensions(stream)
    _catch(stream, data)
    _indices(stream, data)
    _compositions(stream, data)
    _growth(stream, data)
    if stream.has(versions.OGIVES) and stream.integer("the male maturity ogive switch", 0, 1):
        _maturity_ogives(stream, data)
    _environment(stream, data)
    return data


def _dimensions(stream: Stream) -> DataFile:
    first = stream.integer("the first year", 1000, 3000)
    last = stream.integer("the last year", first, min(first + limits.YEARS - 1, 3000))
    seasons = stream.integer("the number of seasons", 1, limits.SEASONS)
    fleets = stream.integer("the number of fleets", 1, limits.FLEETS)
    sexes, shells, maturities = (
        stream.integer(f"the number of {axis}", 1, 2)
        for axis in ("sexes", "shell conditions", "maturity states")
    )
    bins = stream.integer("the number of size classes", 1, limits.BINS)
    recruitment, growth, mmb, _ = (
        stream.integer(f"the season of {event}", 1, seasons)
        for event in ("recruitment", "growth", "MMB", "output")
    )
    stream.expect(sexes, "each sex's last size class")
    last_bins = [stream.integer("a sex's last size class", 1, bins) for _ in range(sexes)]
    breaks = stream.row(bins + 1, "the size breaks")
    if breaks != sorted(set(breaks)):
        stream.fail(f"expected {bins + 1} increasing size breaks")
    yearly = stream.integer("whether shares of M are constant or yearly", 1, 2) == 2
    shares = []
    for year in range(first, last + 1) if yearly else [first]:
        values = stream.row(seasons, f"the seasons' shares of M in {year}")
        if abs(sum(values) - 1) > 1e-5:
            stream.fail(f"found shares of M in {year} that sum to {sum(values):g}, expected 1")
        shares.append({"year": year, "values": values, "source": stream.place})
    names = [SEX[sex + 1] for sex in range(sexes)]
    population = {
        "years": [first, last],
        "size_breaks": breaks,
        "sexes": names,
        "maturity_states": maturities,
        "shell_states": shells,
        "last_bin": {sex: n for sex, n in zip(names, last_bins, strict=True) if n < bins},
    }
    order = {"m_share": shares, "growth": growth, "recruitment": recruitment, "mmb": mmb}
    data = DataFile(population, order, seasons, last_bins)
    while left := fleets - len(data.fleet_words):  # fisheries and surveys often have a line each
        stream.expect(min(stream.line_width(), left), "the fleets' names")
        data.fleet_words.append(stream.name(f"fleet {fleets - left + 1} of {fleets}"))
    if len(set(data.fleets)) < fleets:
        stream.fail(
            f"found fleets {', '.join(data.fleet_words)}, expected {fleets} different names"
        )
    types = stream.integers(seasons, "each season's type (0 pulse, 1 or 3 continuous)", 0, 3)
    if 2 in types:
        stream.refuse("season type 2 (an exploitation rate), which GMACS does not compute")
    order["pulse"] = [season for season, code in enumerate(types, 1) if not code]
    data.season_types = types
    return data


def _named_format(stream: Stream, table: str) -> bool:
    code = stream.number(f"the format of the {table} data")
    if table == "catch" and code == int(code) and 1 < code < 100:
        stream.fail(
            f"found {code:g} where the catch format (0 or 1) belongs: this is likely the layout "
            "of GMACS 2.01.M.08 or earlier, which is not supported"
        )
    return bool(stream.whole(code, f"the format of the {table} data", 0, 1))


def _heading(stream: Stream, data: DataFile, *keys: str) -> list[int]:
    words = {**_WORDS, "fleet": {name: n for n, name in enumerate(data.fleet_words, 1)}}
    return [stream.keyword(f"the table's {key}", words[key]) for key in keys]


def _sample(stream: Stream, data: DataFile, codes: list[float], earlier: Rows) -> dict[str, Any]:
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


def _in_range(stream: Stream, data: DataFile, row: dict[str, Any], survey: bool) -> bool:
    year = row["year"]
    if year in data.years or (survey and year == data.years.stop and row["season"] == 1):
        return True
    stream.note(f"the row for {year} is outside the model's years and is left out")
    return False


def _catch(stream: Stream, data: DataFile) -> None:
    named = _named_format(stream, "catch")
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
            if _in_range(stream, data, row, survey=False):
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
    return _sample(stream, data, values[:4], earlier) | {
        "kind": stream.decode(kind, "a catch type", _KIND),
        "measure": stream.decode(measure, "a unit", _MEASURE),
        # To GMACS a zero is a missing catch, in a year that still has an F.
        "catch": catch * multiplier or None,
        "cv": cv,
        "effort": effort or None,
        "handling_mortality": handling,
    }


def _indices(stream: Stream, data: DataFile) -> None:
    named = _named_format(stream, "index")
    count = stream.count("the number of indices", 0, limits.SERIES)
    data.indices = [[] for _ in range(count)]

    def add(values: list[float], kinds: dict[int, int]) -> None:
        maturity, index, cv, measure, timing, series = values[5:]
        series = stream.whole(series, "an index's number", 1, count)
        row = _sample(stream, data, values[1:5], []) | {
            "maturity": stream.decode(maturity, "a maturity", _MATURITY),
            "kind": _INDEX_KIND[kinds[series]],
            "measure": stream.decode(measure, "a unit", _MEASURE),
            "index": index,
            "cv": cv,
            "timing": timing,
            "q_from": stream.whole(values[0], "a catchability's number", 1, 1000),
        }
        if _in_range(stream, data, row, survey=True):
            data.indices[series - 1].append(row)

    if not named:
        kinds = dict(enumerate(stream.integers(count, "each index's type", 1, 2), 1))
        rows = stream.count("the number of index rows")
        numbered = stream.has(versions.INDEX_NUMBERS)
        for number in range(1, rows + 1):
            values = stream.row(11 if numbered else 10, f"row {number} of {rows} of the indices")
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


def _compositions(stream: Stream, data: DataFile) -> None:
    named = _named_format(stream, "size composition")
    tables = stream.count("the number of composition tables", 0, limits.SERIES)
    stream.expect(tables * (not named), "the rows of each composition table")
    counts = [stream.count("a composition table's rows", 1) for _ in range(tables * (not named))]
    stream.expect(len(counts), "the bins of each composition table")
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
            row = _sample(stream, data, values[:4], rows) | {
                "kind": stream.decode(values[4], "a catch type", _KIND),
                "shell": stream.decode(values[5], "a shell condition", _SHELL),
                "maturity": stream.decode(values[6], "a maturity", _MATURITY),
                "sample_size": values[7],
                "values": values[8:],
            }
            _fit_to_states(stream, data, row, first=number == 1)
            if _in_range(stream, data, row, survey=True):
                rows.append(row)
        data.compositions.append(rows)


def _fit_to_states(stream: Stream, data: DataFile, row: dict[str, Any], first: bool) -> None:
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
        row = _sample(stream, data, [*values[:3], 1], []) | {
            "size_from": cuts[size - 1],
            "size_to": cuts[size],
            "sample_size": values[7],
            "mature": values[8],
        }
        if _in_range(stream, data, row, survey=True) and row["sample_size"]:
            rows.append(row)
    if rows:
        data.growth["maturity_ogives"] = {"rows": rows, "weight": weight}


def _environment(stream: Stream, data: DataFile) -> None:
    named = stream.has(versions.ENVIRONMENT_FORMAT) and _named_format(stream, "environmental")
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
