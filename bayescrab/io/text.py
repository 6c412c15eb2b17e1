"""Text files, however they were saved."""

import hashlib
from pathlib import Path

from bayescrab.errors import InputError


def read_text(path: Path) -> str:
    """Read a file as text, with its line ends made uniform."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    try:
        text = raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def find_file(folder: Path, name: str) -> Path:
    """Resolve a file that another file names."""
    return folder / name


def checksum(path: Path) -> str:
    """Give a file's SHA-256."""
    return hashlib.sha256(path.read_bytes()).hexdigest()
