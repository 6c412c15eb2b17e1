"""Text files, and their names however they were typed."""

import hashlib
import io
import os
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from bayescrab.errors import InputError
from bayescrab.io.inputs import note_input
from bayescrab.spec import limits

# Web pages and word processors leave these in pasted text, where they cannot be seen.
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")
UNREADABLE = "\ufffd"
_GARBLED = re.compile(rf"\w{{0,30}}{UNREADABLE}[\w{UNREADABLE}]{{0,30}}")
_SAVE_AGAIN = 'save the file as UTF-8 (in Excel, as "CSV UTF-8" or .xlsx)'
NOT_UTF8 = f"{UNREADABLE} stands for a character that is not UTF-8; {_SAVE_AGAIN}"


def read_bytes(path: Path) -> bytes:
    """Read an ordinary file that is within the size limit."""
    if not os.path.isfile(path):
        found = "a folder" if os.path.isdir(path) else "no such file"
        mangled = re.search("[\t\n\r\b\f]", str(path))  # TOML reads "data\new.csv" that way
        hint = "; inside double quotes, write / for \\" if mangled else ""
        raise InputError(f"{path}: found {found}, expected a file{hint}")
    try:
        with path.open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if len(raw) > limits.FILE_BYTES:
        raise InputError(f"{path}: is over the limit of {limits.FILE_BYTES // 10**6} MB")
    note_input(path)
    return raw


def read_text(path: Path) -> str:
    """Read a UTF-8 file, with its line ends, spaces and accents made uniform."""
    raw = read_bytes(path)
    # Bytes that are not UTF-8 do no harm in a comment, a title or a remark, where Excel's plain
    # CSV and old GMACS files have them. Text that is used is passed to `refuse_garbled`.
    text = io.TextIOWrapper(io.BytesIO(raw), "utf-8-sig", "replace").read()
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        found = "a workbook or zip archive" if raw.startswith(b"PK") else "binary data or UTF-16"
        raise InputError(f"{path}, line {line}: found {found}, expected text; {_SAVE_AGAIN}")
    return uniform(text.rstrip("\x1a"))  # DOS's end of file


def refuse_garbled(text: str, place: str) -> None:
    """Refuse text in which a character could not be read."""
    if word := _GARBLED.search(text):
        raise InputError(f"{place}: found '{word[0]}', where {NOT_UTF8}")


def uniform(text: str) -> str:
    """Give one spelling to text that looks the same."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _SPACES.sub(" ", _INVISIBLE.sub("", text)))


def find_file(folder: Path, name: str) -> Path:
    """Resolve a name as Windows would: with either slash, and in any letter case."""
    name = os.path.expanduser(name)
    if os.path.exists(exact := folder / name):
        return exact
    path = folder / Path(name).anchor
    for part in PureWindowsPath(name.removeprefix(Path(name).anchor)).parts:
        if not os.path.exists(path / part):
            try:
                wanted = uniform(part).casefold()
                alike = sorted(n for n in os.listdir(path) if uniform(n).casefold() == wanted)
            except (OSError, ValueError):
                return exact
            if len(alike) > 1:
                raise InputError(f"{exact}: could be {' or '.join(alike)}; give the exact name")
            if not alike:
                return exact
            part = alike[0]
        path /= part
    return path


@dataclass
class Sources:
    """The files that a model was read from, and what was odd about them."""

    checksums: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, path: Path, used: str = "") -> None:
        """Record a file. `used` is the text that was taken from it."""
        if UNREADABLE in used and (word := _GARBLED.search(used)):
            line = read_text(path).partition(word[0])[0].count("\n") + 1
            refuse_garbled(word[0], f"{path}, line {line}")
        checksum, name = hashlib.sha256(read_bytes(path)).hexdigest(), path.name
        while self.checksums.setdefault(name, checksum) != checksum:
            name += "'"  # another file of the same name
