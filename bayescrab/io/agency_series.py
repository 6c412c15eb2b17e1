"""A series whose `rows` name an agency's table: its columns mapped, converted and summed."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from typing import Any, Literal

from pydantic import ValidationError

from bayescrab.errors import InputError
from bayescrab.io.header_units import weight_unit
from bayescrab.io.issued_tables import YEARS, Issued, Record
from bayescrab.spec.base import TONNES, Section
from bayescrab.spec.counts import count_in
from bayescrab.spec.data import DESCRIPTIVE
from bayescrab.spec.document import rows_of
from bayescrab.spec.origin import Document
from bayescrab.spec.wording import folded, listed, nearest

ISSUED = "as issued"
"""A row's key, which says that its table may run past the model's years."""

# The column that each layout gives, by measure.
_VALUES = {
    "biomass": ("tot_retained_wt", "total_catch_wt", "biomass_mt", "est"),
    "numbers": ("tot_retained_n", "total_catch_n", "abundance", "est"),
    "sizes": ("total", "abundance"),
}
_UNITS = {"_wt": "t", "_mt": "t", "_lbs": "lb", "_n": "crab", "abundance": "crab"}  # by ending
_SIZES = ("size", "size_1mm")
_SHELLS = ("shell", "shell_text", "shell_condition")
_Z95 = 1.96  # crabpack's CI is this many SEs


class Choice(Section):
    """What to take from the table. docs/agency-tables.md describes each key."""

    file: str
    where: dict[str, Any] = {}
    value: str | None = None
    unit: str | None = None
    cv: str | None = None
    se: str | None = None
    log_se: str | None = None
    years: tuple[int, int | Literal["last"]] | None = None


def choice_in(given: Document, key: str) -> Choice:
    try:
        return Choice.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        name, problem = first["loc"][0], first["msg"].lower()
        if first["type"] == "extra_forbidden":
            problem = f"unknown key{nearest(str(name), list(Choice.model_fields))}"
        raise InputError(f"{key}.{name}: {problem}") from None


class AgencySeries:
    """`series` is its table in the `model`, and `earlier` the rows that it inherits."""

    def __init__(
        self,
        table: Issued,
        choice: Choice,
        path: list[str],
        series: Document,
        earlier: list[Document],
        model: Document,
    ) -> None:
        self.key, self.notes = ".".join([*path, "rows"]), list[str]()
        self._kind, self._choice, self._model, self._earlier = path[-2], choice, model, earlier
        self._series = (earlier[-1] if earlier else {}) | series
        self._table = table = table.where(choice.where, f"{self.key}.where")
        self._year, self._size = table.first_of(*YEARS), table.first_of(*_SIZES)
        self._measure = (
            "sizes" if self._kind == "compositions" else self._series.get("measure", "biomass")
        )
        usual = table.first_of(*_VALUES.get(self._measure, ()))
        if not (self._year and (choice.value or usual)):
            raise InputError(
                f"{self.key}.value: expected the name of the column to take from {table.path}: "
                f"{', '.join(table.columns):.300}"
            )
        self._value = table.column(choice.value or usual or "", f"{self.key}.value")
        if bool(self._size) != (self._measure == "sizes"):
            expected = "a table by year alone" if self._size else f"one of {' or '.join(_SIZES)}"
            found = f"a column {self._size}" if self._size else "no column of sizes"
            raise InputError(f"{self.key}: found {found} in {table.path}, expected {expected}")

    def rows(self) -> list[Document]:
        """Give a row for each year. The earlier rows of years before the table's stay."""
        rows = []
        for year, records in self._by_year().items():
            self._require_one_kind(records)
            make = {"catch": self._catch, "indices": self._index}.get(self._kind, self._sizes)
            if own := make(records):
                rows.append(self._like(year) | own | {"year": year, "source": records[0]["source"]})
        if not rows:
            raise InputError(f"{self.key}: found no {self._value} in the chosen rows and years")
        kept = [row for row in self._earlier if row.get("year", math.inf) < rows[0]["year"]]
        return kept + [row | {ISSUED: True} for row in rows]

    def _by_year(self) -> dict[int, list[Record]]:
        first, last = self._choice.years or (0, "last")
        found: dict[int, list[Record]] = {}
        for record in self._table.records:
            year = self._number(record, self._year or "")
            if year is None or year != int(year):
                raise InputError(f"{record['source']}: expected a year under {self._year}")
            if year >= first and (last == "last" or year <= int(last)):
                found.setdefault(int(year), []).append(record)
        return dict(sorted(found.items()))

    def _number(self, record: Record, column: str) -> float | None:
        if isinstance(value := record[column], str) or (
            value is not None and not 0 <= value < math.inf
        ):
            raise InputError(
                f"{record['source']}: found '{value!s:.40}' as {column}, expected 0 or more"
            )
        return value

    def _require_one_kind(self, records: list[Record]) -> None:
        """Rows are added up only over columns that the user named, since groups can overlap."""
        named = {*map(folded, self._choice.where), *_SHELLS, "source"}
        for column in (column for column in self._table.columns if column not in named):
            values = list(dict.fromkeys(x[column] for x in records if isinstance(x[column], str)))
            if len(values) > 1:
                raise InputError(
                    f"{records[0]['source']}: found {column} {', '.join(values):.200} in one year; "
                    f'expected {self.key}.where.{column} to choose some, or "*" to add them all'
                )
        labels = [
            c
            for c in self._table.columns
            if c in (self._size, *named) or isinstance(records[0][c], str)
        ]
        seen: dict[tuple[object, ...], Record] = {}
        for record in records:
            if (first := seen.setdefault(tuple(record[c] for c in labels), record)) is not record:
                raise InputError(
                    f"{record['source']}: found the same sample as at {first['source']}; "
                    f"expected {self.key}.where to tell them apart"
                )

    def _like(self, year: int) -> Document:
        """Give what the table does not say, from the earlier row of that year or else the last."""
        alike = [row for row in self._earlier if row.get("year") == year] or self._earlier[-1:]
        if len(alike) > 1:
            raise InputError(f"{self.key}: the series has several rows in {year}, expected one")
        keys = (*DESCRIPTIVE, "confidential")
        return {key: x for row in alike for key, x in row.items() if key in keys}

    def _total(self, records: list[Record]) -> float | None:
        values = [self._number(record, self._value) for record in records]
        if None not in values:
            return sum(filter(None, values))
        if any(values):
            raise InputError(
                f"{records[values.index(None)]['source']}: found no {self._value}, "
                "so that year's total is unknown; expected a number, or no such row"
            )
        return None

    def _catch(self, records: list[Record]) -> Document | None:
        total = self._total(records)
        return None if total is None else {"catch": total * self._factor()}

    def _index(self, records: list[Record]) -> Document | None:
        if not (total := self._total(records)):
            return self._no_crab(records) if total == 0 else None
        errors = [self._se(record) for record in records if record[self._value]]
        known = [error for error in errors if error]
        if errors != known and "cv" not in self._series:
            raise InputError(
                f"{records[0]['source']}: found no error of {self._value}; "
                f"expected {self.key}.cv, .se or .log_se to name its column"
            )
        cv = {"cv": math.hypot(*known) / total} if errors == known else {}
        return {"index": total * self._factor(), **cv}

    def _no_crab(self, records: list[Record]) -> Document | None:
        """crabpack writes 0 both where nothing was surveyed and where nothing was found."""
        if "total_area" in self._table.columns:
            if not any(record["total_area"] for record in records):
                self.notes.append(
                    f"{self.key}: left out {records[0]['source']}, with no area surveyed"
                )
                return None
            if "zeros" not in self._series:
                key = self.key.removesuffix("rows")
                raise InputError(
                    f"{records[0]['source']}: found 0, which crabpack also writes for a missing "
                    f'value. If there was no survey, set {key}zeros = "missing". If it found no '
                    f"crab, set {key}zeros to the index and cv that are to stand in for it"
                )
        return {"index": 0.0, "cv": 0.0}

    def _se(self, record: Record) -> float | None:
        table, choice, value = self._table, self._choice, record[self._value]
        given = {"cv": choice.cv, "se": choice.se, "log_se": choice.log_se}
        columns = {kind: table.column(x, f"{self.key}.{kind}") for kind, x in given.items() if x}
        usual = {"cv": f"{self._value}_cv", "ci": f"{self._value}_ci"}
        usual |= {"log_se": "se"} if "log_est" in table.columns else {}
        for kind, column in (columns or usual).items():
            if column in table.columns and (error := self._number(record, column)):
                if kind == "log_se":
                    return value * math.sqrt(math.expm1(min(error, 10) ** 2))
                return error * {"cv": value, "se": 1, "ci": 1 / _Z95}[kind]
        return None

    def _sizes(self, records: list[Record]) -> Document | None:
        """Crab below the first bin are left out, and the last bin takes all above it."""
        breaks = self._model.get("population", {}).get("size_breaks")
        if not isinstance(breaks, list) or len(breaks) < 2:
            raise InputError(f"{self.key}: expected population.size_breaks, to sum its sizes")
        values = [0.0] * (len(self._series.get("values", ())) or len(breaks) - 1)
        for record in records:
            if (size := self._number(record, self._size or "")) is not None and size >= breaks[0]:
                at = min(bisect_right(breaks, size), len(values)) - 1
                values[at] += self._number(record, self._value) or 0
        return {"values": [x / sum(values) for x in values]} if any(values) else None

    def _factor(self) -> float:
        """Give the number that turns the column's unit into the model's."""
        endings = (unit for ending, unit in _UNITS.items() if self._value.endswith(ending))
        unit, units = self._choice.unit or next(endings, None), self._model.get("units", {})
        if unit == "none" and self._kind == "indices":
            return 1.0
        if self._measure == "numbers":
            theirs, ours = count_in(unit or ""), count_in(str(units.get("numbers", "crab")))
            expected = "crab, thousands or millions, and the same of units.numbers"
        else:
            theirs = 1e-3 if unit == "kg" else TONNES.get(weight_unit(unit or "") or "")
            ours, expected = TONNES.get(str(units.get("weight"))), f"kg, {', '.join(TONNES)}"
        if not (theirs and ours):
            found = f"'{unit}'" if unit else "nothing"
            raise InputError(
                f"{self.key}.unit: found {found} for {self._value}, in a series of "
                f"{self._measure}; expected {expected}"
            )
        return theirs / ours


def leave_out_other_years(model: Document) -> None:
    """Cut agencies' rows to the model's years, in place, once those are settled."""
    match model.get("population"):
        case {"years": [int(first), int(last)]}:
            pass
        case _:
            first, last = 0, 10**6
    for key, series in _all_series(model):
        opens = not key.startswith("catch") and series.get("sampling", "survey") == "survey"
        kept, later = [], []
        for row in series["rows"]:
            own = row | series
            end = last + (opens and own.get("season", 1) == 1 and not own.get("timing"))
            if not row.pop(ISSUED, False) or first <= row["year"] <= end:
                kept.append(row)
            elif row["year"] > end:
                later.append(row["year"])
        series["rows"] = kept
        if later:
            note = f"{key}: left out {listed(later)}, after the model's last year"
            model["notes"] = [*model.get("notes", []), note]


def _all_series(model: Document) -> Iterator[tuple[str, Document]]:
    for kind in ("catch", "indices", "compositions"):
        if isinstance(tables := model.get(kind), dict):
            yield from ((f"{kind}.{name}", x) for name, x in tables.items() if rows_of(x))
