"""GMACS's versions, and the steps by which its files changed from one to the next.

Files state no version, so a reader asks a `Layout` about each step where it meets it. The answers
that let a file read to its end marker show which versions it was written for.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple, Self


class Version(NamedTuple):
    """A version number that sorts by age. 2.01.M.10 is (2, 1, 10) and 2.20.32b (2, 20, 32, 'b')."""

    major: int
    minor: int
    patch: int
    letter: str = ""

    def __str__(self) -> str:
        if not self.major:
            return "2020 (unversioned)"
        series = "M." if self[:2] == (2, 1) else ""
        return f"{self.major}.{self.minor:02}.{series}{self.patch:02}{self.letter}"

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a number as GMACS prints it. Those before the series 2.01.M sort as the oldest."""
        if match := re.match(r"(\d{1,2})\.(\d\d)\.(?:M\.)?(\d{1,2})([a-z]?)", text):
            return cls(int(match[1]), int(match[2]), int(match[3]), match[4])
        return cls(0, 0, 0)


OLDEST, NEWEST = Version(0, 0, 0), Version(2, 20, 47)
SUPPORTED = f"Layouts of GMACS 2.01.M to {NEWEST} are read, and snow crab's of 2020."


class Step(NamedTuple):
    """A change of layout: what came in, the first version with it, and the last without."""

    what: str
    first: Version
    previous: Version


STEPS: list[Step] = []


def _step(what: str, first: str, previous: str) -> Step:
    STEPS.append(Step(what, Version.parse(first), Version.parse(previous)))
    return STEPS[-1]


VERSIONED = _step("index types and environmental data", "2.01.M.00", "unversioned")
UNITS = _step("units, and weights by maturity", "2.01.M.03", "2.01.M.02")
TABLE_FORMATS = _step("a format switch for each kind of table", "2.01.M.09", "2.01.M.08")
NUMBERS_UNIT = _step("a unit of numbers", "2.01.M.10", "2.01.M.09")
MATURING = _step("a section on maturing", "2.10.00", "2.01.M.10")
CONTROLS_FIRST = _step("general controls at the top", "2.10.03", "2.10.02")
INDEX_OPTIONS = _step("options for catchability apart from its parameters", "2.10.05", "2.10.04")
M_OPTIONS = _step("options for M by group", "2.11.00", "2.10.05")
BLOCK_GROUPS = _step("time blocks for every process", "2.20.00", "2.11.05")
INDEX_UNITS_FIRST = _step("an index's unit before its type", "2.20.02", "2.20.01")
MIRRORS_WITHOUT_ROWS = _step("no parameter rows for a mirrored index", "2.20.07", "2.20.06")
DISPERSION_BY_SET = _step("one sample size multiplier for each joined set", "2.20.08", "2.20.07")
BIAS_RAMP = _step("years of bias correction", "2.20.11", "2.20.10")
REFERENCE_CLASS = _step("a reference size class", "2.20.12", "2.20.11")
ENVIRONMENT_FORMAT = _step("a format switch for environmental data", "2.20.13", "2.20.12")
TAILS = _step("tail proportions and catchabilities for compositions", "2.20.15", "2.20.14")
INDEX_NUMBERS = _step("an index's number at the end of each row", "2.20.27", "2.20.26")
INDEX_CHECK = _step("999 after the index rows", "2.20.29", "2.20.28")
RECRUIT_SIZES = _step("a recruit size option", "2.20.29", "2.20.28")
TREATMENTS = _step("environmental treatments", "2.20.32", "2.20.31")
COPY_GROWTH = _step("a switch to copy male growth", "2.20.32b", "2.20.32a")
JITTER_SWITCH = _step("a switch to jitter from the .pin file", "2.20.34", "2.20.33a")
OGIVES = _step("a switch for maturity ogives", "2.20.35a", "2.20.35")
EFFORT_OPTION = _step("an effort extrapolation option", "2.20.35b", "2.20.35a")
ECONOMICS = _step("a switch for F_MEY", "2.20.40", "2.20.39")
ECONOMICS_IF_ON = _step("no economic data while F_MEY is off", "2.20.41", "2.20.40")


@dataclass
class Layout:
    """One version's layout, on trial. `since` and `until` are the nearest steps asked about."""

    version: Version
    since: Step | None = None
    until: Step | None = None

    def has(self, step: Step) -> bool:
        if self.version >= step.first:
            if step.first > self.first:
                self.since = step
            return True
        if step.previous < self.last:
            self.until = step
        return False

    @property
    def first(self) -> Version:
        """The oldest version that would have given the same answers."""
        return self.since.first if self.since else OLDEST

    @property
    def last(self) -> Version:
        return self.until.previous if self.until else NEWEST

    def covers(self, version: Version) -> bool:
        return self.first <= version and (self.until is None or version < self.until.first)

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first} to {self.last}"


def candidates() -> list[Version]:
    """List one version of each layout, the newest first."""
    return sorted({OLDEST, *(step.first for step in STEPS)}, reverse=True)


def stated_version(text: str) -> str | None:
    """Find the version in the header that GMACS writes, which authors often keep in their files."""
    header = r"^\s*#+\s*GMACS (?:Version|Verison|DEVELOPMENT VERSION) (\d\.\d\d[\w.]*\w)"
    match = re.search(header, text[:2000], re.M)
    return match[1] if match else None
