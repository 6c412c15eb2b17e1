"""Environmental series, as the control file links them to parameters."""

from dataclasses import dataclass, field
from statistics import fmean, pstdev
from typing import Any, NamedTuple

from bayescrab.io.gmacs import versions
from bayescrab.io.gmacs.dimensions import DataFile
from bayescrab.io.gmacs.stream import Stream


class _Term(NamedTuple):
    name: str
    by_year: dict[int, float]


@dataclass
class Environment:
    """Each treatment is a sum of terms, and a parameter linked to it has a slope on each."""

    treatments: list[list[_Term]] = field(default_factory=list)
    covariates: dict[str, Any] = field(default_factory=dict)  # those in use, for the model
    unseen: int = 0  # the year after the last, unless a survey sees it

    def read_treatments(self, stream: Stream, data: DataFile) -> None:
        """Read the treatments. Before there were any, a link named a series, used as it stood."""
        self.unseen = 0 if data.surveyed_after else data.years.stop
        if not stream.has(versions.TREATMENTS):
            self.treatments = [
                [_Term(f"environment_{number}", _scores(data, series, 0, 1))]
                for number, series in enumerate(data.environment, 1)
            ]
            return
        count = stream.count("the number of environmental treatments")
        for number, links in enumerate(stream.integers(count, "each treatment's links", 1, 100), 1):
            powers = [power for _ in range(links) for power in _read_link(stream, data)]
            self.treatments.append(
                [_Term(f"treatment_{number}_term_{n}", x) for n, x in enumerate(powers, 1)]
            )

    def use(self, treatment: int, group: int, spans: list[list[int]]) -> list[str]:
        """Name the covariates of a treatment that acts in one group of blocks."""
        names = []
        # A link that reaches the last year carries on if a year is added.
        spans = [[first, last + (last + 1 == self.unseen)] for first, last in spans]
        for term in self.treatments[treatment - 1]:
            names.append(f"{term.name}_in_group_{group}")
            rows = [
                {"year": year, "value": x if any(a <= year <= b for a, b in spans) else 0.0}
                for year, x in term.by_year.items()
            ]
            self.covariates[names[-1]] = {"rows": rows, "standardise": False}
        return names


def _read_link(stream: Stream, data: DataFile) -> list[dict[int, float]]:
    """Give each power of a series, standardised over some years unless they are a single one."""
    which, power, first, last = stream.integers(4, "a link's series, power and years", 0, 3000)
    series = data.environment[stream.whole(which, "a series", 1, len(data.environment)) - 1]
    if max(map(abs, series.values()), default=0) > 1e12:
        stream.fail(f"found values of environmental series {which} that are too large")
    mean, sd = 0.0, 1.0
    if first < last:
        within = [series.get(year, 0.0) for year in range(first, last + 1)]
        mean, sd = fmean(within), pstdev(within)
    if first > last or sd < 1e-12:
        stream.fail(f"found no variation from {first} to {last}, expected some to standardise by")
    scores = _scores(data, series, mean, sd)
    exponents = range(1, stream.whole(power, "a link's power", 1, 10) + 1)
    return [{year: x**exponent for year, x in scores.items()} for exponent in exponents]


def _scores(data: DataFile, series: dict[int, float], mean: float, sd: float) -> dict[int, float]:
    """To GMACS, a year without a value has 0."""
    # The year after the last gets no row that nothing needs, lest it pass for next year's value.
    after = data.years.stop
    years = range(data.years.start, after + (data.surveyed_after or after in series))
    return {year: (series.get(year, 0.0) - mean) / sd for year in years}
