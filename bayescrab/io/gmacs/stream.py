"""A GMACS file as a stream of words, read with enough checking to say where damage starts."""

from collections.abc import Mapping
from pathlib import Path
from typing import NoReturn

from bayescrab.errors import InputError
from bayescrab.io.gmacs import damage
from bayescrab.io.gmacs.versions import NEWEST, Layout, Step, Version
from bayescrab.io.numbers import plain_number
from bayescrab.io.spreadsheet_errors import check_comment
from bayescrab.io.text import read_text


class LayoutError(InputError):
    """The words do not fit the layout being tried. `position` counts the words in step."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


class Stream:
    """The words of a file without its comments, and the line of each."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.words: list[str] = []
        self.lines: list[int] = []
        for number, line in enumerate(read_text(path).split("\n"), 1):
            text, mark, comment = line.partition("#")
            if mark:
                check_comment(mark + comment, f"{path}, line {number}")
            words = text.split()
            self.words += words
            self.lines += [number] * len(words)
        self.rewind(NEWEST)

    def rewind(self, version: Version) -> None:
        """Start again, in the layout of this version."""
        self.layout = Layout(version)
        self.position = 0
        self.end_marker = True
        self.refusals: list[tuple[int, str]] = []
        self.notes: list[str] = []
        self._items: list[damage.Item] = []
        self._doubt: tuple[int, str] | None = None

    def has(self, step: Step) -> bool:
        """Say whether the layout being tried comes after a step."""
        return self.layout.has(step)

    @property
    def place(self) -> str:
        """The file and line of the word last read."""
        return f"{self.path}, line {self.lines[max(self.position, 1) - 1] if self.lines else 1}"

    def fail(self, problem: str, beyond: int = 0) -> NoReturn:
        """Stop reading, and name first the place where the damage starts.

        `beyond` counts the words wanted after the last one read.
        """
        message = f"{self.place}: {problem}"
        if not self.words:
            raise LayoutError(message)
        start, sign = max(self.position - 1, 0), ""
        if misfit := damage.first_misfit(self._items, self.lines):
            start, sign = misfit
        if self._doubt and self._doubt[0] < start:
            start, sign = self._doubt
        first = damage.run_before(start, self.lines)
        lost = f"If that line is right, look for a missing or extra one from line {first} on."
        if sign:
            origin = f"{self.path}, line {self.lines[start]}: {sign}"
            message = f"{origin}\n  {lost}\n  Reading then stopped at {message}"
        else:
            message = f"{message}\n  {lost}"
        raise LayoutError(message, start if sign else self.position + beyond)

    def doubt(self, problem: str) -> None:
        """Remember something legal but odd, to blame first if reading fails later."""
        self._doubt = self._doubt or (self.position - 1, problem)

    def refuse(self, option: str) -> None:
        """Note an unsupported option. It is raised once the layout is known to be right."""
        self.refusals.append((self.position, f"{self.place}: not supported: {option}"))

    def note(self, oddity: str) -> None:
        self.notes.append(f"{self.path.name}, {self.place.rpartition(', ')[2]}: {oddity}")

    def line_width(self) -> int:
        """Count the words from the next one to the end of its line."""
        if self.position == len(self.words):
            return 0
        return damage.line_of(self.position, self.lines).stop - self.position

    def expect(self, width: int, what: str) -> None:
        """Say that the next words normally share a line. Any other word has one to itself."""
        last = self._items[-1] if self._items else None
        if width and (last is None or self.position >= last.start + last.width):
            self._items.append(damage.Item(self.position, width, what))

    def word(self, what: str) -> str:
        if self.position == len(self.words):
            self.fail(f"found the end of the file, expected {what}", beyond=1)
        self.expect(1, what)
        self.position += 1
        return self.words[self.position - 1]

    def name(self, what: str) -> str:
        if plain_number(word := self.word(f"the name of {what}")) is not None:
            self.fail(f"found {word}, expected the name of {what}")
        return word

    def number(self, what: str) -> float:
        word = self.word(what)
        if (value := plain_number(word)) is None:
            hint = " (with a decimal point, and no commas)" if "," in word else ""
            self.fail(f"found '{word:.40}', expected a number{hint}: {what}")
        return float(value)

    def whole(self, value: float, what: str, low: int, high: int) -> int:
        """Check a number already read."""
        if value != int(value) or not low <= value <= high:
            self.fail(f"found {value:g}, expected {what}: a whole number from {low} to {high}")
        return int(value)

    def integer(self, what: str, low: int, high: int) -> int:
        return self.whole(self.number(what), what, low, high)

    def count(self, what: str, low: int = 0, high: int | None = None) -> int:
        """Read how many things follow, which cannot exceed the words that remain."""
        value = self.number(what)
        if value > len(self.words) - self.position:
            problem = f"found {value:g} as {what}, but the file ends before so many could follow"
            self.fail(problem, beyond=1)
        return self.whole(value, what, low, high or len(self.words))

    def decode[T](self, value: float, what: str, codes: Mapping[int, T]) -> T:
        if value not in codes:
            self.fail(f"found {value:g}, expected {what}: one of {', '.join(map(str, codes))}")
        return codes[int(value)]

    def keyword[T](self, what: str, names: Mapping[str, T]) -> T:
        word = self.word(what)
        for name, meaning in names.items():
            if word == name or (word not in names and word.lower() == name.lower()):
                return meaning
        self.fail(f"found '{word:.40}', expected {what}: one of {', '.join(names)}")

    def row(self, width: int, what: str) -> list[float]:
        """Read numbers that normally fill whole lines."""
        self.expect(width, what)
        return [self.number(what) for _ in range(width)]

    def integers(self, width: int, what: str, low: int, high: int) -> list[int]:
        return [self.whole(value, what, low, high) for value in self.row(width, what)]

    def finish(self) -> None:
        if not self.end_marker and self.position == len(self.words):
            return
        if (word := self.word("the end marker 9999")) != "9999":
            self.fail(f"found '{word:.40}', expected the end marker 9999")
