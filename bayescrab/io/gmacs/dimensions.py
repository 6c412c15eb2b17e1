"""The top of a GMACS data file: years, seasons, fleets, sexes and sizes."""

import re
from dataclasses import dataclass, field
from typing import Any

from bayescrab.io.gmacs.stream import Stream
from bayescrab.spec import limits

Row = dict[str, Any]
Rows = list[Row]

SEX = {0: "both", 1: "male", 2: "female"}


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
    peel: int = 0  # years that the files describe, but that a retrospective run leaves out

    @property
    def last_fitted(self) -> int:
        return self.years[-1] - self.peel

    @property
    def fleets(self) -> list[str]:
        return [re.sub(r"[^\w-]", "_", word) for word in self.fleet_words]

    @property
    def surveyed_after(self) -> bool:
        """Whether any data are of the year after the last."""
        ogives = self.growth.get("maturity_ogives", {}).get("rows", [])
        tables = [*self.indices, *self.compositions, ogives]
        return any(row["year"] > self.last_fitted for rows in tables for row in rows)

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


def read_dimensions(stream: Stream) -> DataFile:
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
