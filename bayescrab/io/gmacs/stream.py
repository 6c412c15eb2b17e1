"""A GMACS file as a stream of words, read with enough checking to say where damage starts."""

import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NoReturn

from bayescrab.errors import InputError
from bayescrab.io.text import read_text

OLDER = "the layout of a GMACS version before 2.20.30, which is not supported: update the files"


class LayoutError(InputError):
    """The words do not fit the layout being tried. `position` counts the words that did."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


class Stream:
    """Line breaks mean nothing to GMACS, but they show where a table lost or gained a number."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.words: list[str] = []
        self.lines: list[int] = []
        for number, line in enumerate(read_text(path).split("\n"), 1):
            words = line.partition("#")[0].split()
            self.words += words
            self.lines += [number] * len(words)
        self.rewind()

    def rewind(self) -> None:
        self.position = 0
        self.refusals: list[str] = []
        self.notes: list[str] = []
        self._misaligned: str | None = None
        self._doubt: str | None = None

    @property
    def place(self) -> str:
        """The file and line of the word last read."""
        return f"{self.path}, line {self.lines[max(self.position, 1) - 1] if self.lines else 1}"

    def fail(self, problem: str) -> NoReturn:
        message = f"{self.place}: {problem}"
        if start := self._doubt or self._misaligned:
            message = f"{start}\n  Reading then stopped at {message}"
        raise LayoutError(message, self.position)

    def doubt(self, problem: str) -> None:
        """Remember something legal but odd, to blame first if reading fails later."""
        self._doubt = self._doubt or f"{self.place}: {problem}"

    def refuse(self, option: str) -> None:
        """Note an unsupported option. It is raised once the layout is known to be right."""
        self.refusals.append(f"{self.place}: not supported: {option}")

    def note(self, oddity: str) -> None:
        self.notes.append(f"{self.place.removeprefix(str(self.path.parent))[1:]}: {oddity}")

    def line_width(self) -> int:
        """Count the words from the next one to the end of its line."""
        end = self.position
        while end < len(self.words) and self.lines[end] == self.lines[self.position]:
            end += 1
        return end - self.position

    def word(self, what: str) -> str:
        if self.position == len(self.words):
            self.fail(f"found the end of the file, expected {what}")
        self.position += 1
        return self.words[self.position - 1]

    def number(self, what: str) -> float:
        word = self.word(what)
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            self.fail(f"found '{word:.40}', expected a number: {what}")
        return value

    def whole(self, value: float, what: str, low: int, high: int) -> int:
        """Check a number already read."""
        if value != int(value) or not low <= value <= high:
            self.fail(f"found {value:g}, expected {what}: a whole number from {low} to {high}")
        return int(value)

    def integer(self, what: str, low: int, high: int) -> int:
        return self.whole(self.number(what), what, low, high)

    def count(self, what: str, low: int = 0) -> int:
        """Read how many things follow, which cannot exceed the words that remain."""
        value = self.number(what)
        if value > len(self.words) - self.position:
            self.fail(f"found {value:g} as {what}, but the file ends before so many could follow")
        return self.whole(value, what, low, len(self.words))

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
        start, on_line = self.position, self.line_width()
        if not width:
            return []
        starts_line = self._at_line_start()
        values: list[float] = []
        try:
            values.extend(self.number(what) for _ in range(width))
        finally:
            whole_lines = starts_line and len(values) == width and self._at_line_start()
            if whole_lines:
                self._misaligned = None
            elif starts_line and on_line and not self._misaligned:
                self._misaligned = (
                    f"{self.path}, line {self.lines[start]}: found {on_line} values on the line, "
                    f"expected {width}: {what}"
                )
        return values

    def integers(self, width: int, what: str, low: int, high: int) -> list[int]:
        return [self.whole(value, what, low, high) for value in self.row(width, what)]

    def finish(self) -> None:
        if (word := self.word("the end marker 9999")) != "9999":
            self.fail(f"found '{word:.40}', expected the end marker 9999")

    def _at_line_start(self) -> bool:
        at = self.position
        return at in (0, len(self.words)) or self.lines[at] != self.lines[at - 1]


def read_any_layout[T, L](
    path: Path, layouts: Iterable[L], read: Callable[[Stream, L], T]
) -> tuple[T, list[str]]:
    """Read a file in whichever layout reaches its end marker; give the result and notes.

    GMACS files state no version. If none fits, the layout that got furthest explains why.
    """
    stream = Stream(path)
    failures = []
    for layout in layouts:
        stream.rewind()
        try:
            result = read(stream, layout)
            stream.finish()
        except LayoutError as error:
            failures.append((error, stream.refusals))
            continue
        if stream.refusals:
            raise InputError("\n".join(stream.refusals))
        return result, stream.notes
    error, refusals = max(failures, key=lambda failure: failure[0].position)
    # An unsupported option often brings inputs of its own, which is then why reading failed.
    advice = (
        []
        if OLDER in str(error)
        else ["  (Layouts of GMACS 2.20.30 to 2.20.37 are read; older ones are not supported.)"]
    )
    raise InputError("\n".join(refusals or [str(error), *advice]))
