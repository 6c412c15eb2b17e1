"""Files, however they were saved and however their names were typed."""

import codecs
import hashlib
import os
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from bayescrab.errors import InputError
from bayescrab.spec import limits

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Web pages and word processors leave these in pasted text, where they cannot be seen.
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_NOT_UTF8 = re.compile("[\udc80-\udcff]")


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
    return raw


def read_text(path: Path) -> str:
    """Read a file as text, with its line ends, spaces and accents made uniform."""
    raw = read_bytes(path)
    if encoding := _wide_encoding(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeError:
            raise InputError(f"{path}: is damaged {encoding.upper()} text; save it again") from None
    else:
        # Byte by byte, because a file edited on two systems can hold both encodings.
        text = _NOT_UTF8.sub(
            lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"),
            raw.decode("utf-8", "surrogateescape"),
        )
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")  # DOS's end of file
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        found = "a workbook or zip archive" if raw.startswith(b"PK") else "binary data (a NUL)"
        raise InputError(f"{path}, line {line}: found {found}, expected plain text")
    return uniform(text)


def uniform(text: str) -> str:
    """Give one spelling to text that looks the same."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _SPACES.sub(" ", _INVISIBLE.sub("", text)))


def folded(name: str) -> str:
    """Reduce a name to what is compared: no letter case, and one form of word break."""
    return re.sub(r"[\s._-]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # R writes UTF-16LE with no mark. Every other byte of ordinary text is then zero.
    for encoding, high in (("utf-16-le", raw[1:200:2]), ("utf-16-be", raw[0:200:2])):
        if high.count(0) > 0.8 * len(high):
            return encoding
    return None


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
        """Record a file. `used` is the text taken from it, which a wrong code page would garble."""
        raw = read_bytes(path)
        checksum, name = hashlib.sha256(raw).hexdigest(), path.name
        while self.checksums.setdefault(name, checksum) != checksum:
            name += "'"  # another file of the same name
        guessed = not used.isascii() and not _wide_encoding(raw)
        if guessed and _NOT_UTF8.search(raw.decode("utf-8", "surrogateescape")):
            self.notes.append(
                f"{path.name}: is not UTF-8, so its names were read as Windows-1252; "
                "if they look wrong, save it as UTF-8"
            )
