"""Official models, which stay in their authors' repositories until a user needs them."""

import hashlib
import json
import os
from dataclasses import dataclass, field
from pathlib import Path

from bayescrab.errors import InputError
from bayescrab.io.bundled import MODELS, assessment_name
from bayescrab.io.cache import cache_folder
from bayescrab.io.official_files import Extract, extracted, unpacked

_HOST = "https://raw.githubusercontent.com"
_MODEL_FILE = "model.toml"


@dataclass(frozen=True)
class Official:
    """A model's files at one commit.

    One that has a file in models/full adds that file, and the tables that it reads.
    """

    name: str
    repository: str
    commit: str
    folder: str
    sha256: dict[str, str]  # by file
    unpack: dict[str, str] = field(default_factory=dict)  # each file's name in the zip archive
    extract: dict[str, Extract] = field(default_factory=dict)  # by the name of its table
    tables: list[str] = field(default_factory=list)  # bundled files that its model file reads

    @property
    def path(self) -> Path:
        return Path(cache_folder(), "models", self.name)

    @property
    def model(self) -> Path:
        """The model file among the downloads, or else their folder."""
        return self.path / _MODEL_FILE if self._ours.is_file() else self.path

    @property
    def _ours(self) -> Path:
        return MODELS / "full" / f"{self.name}.toml"

    def url(self, file: str) -> str:
        host = (os.environ.get("BAYESCRAB_MIRROR") or _HOST).rstrip("/")
        return "/".join(filter(None, [host, self.repository, self.commit, self.folder, file]))

    def wanting(self) -> list[str]:
        """List the files that are not in the cache, or differ from the authors'."""
        return [file for file, known in self.sha256.items() if _sha256(self.path / file) != known]

    def derived_files(self) -> dict[str, bytes]:
        """Give the files that `fetch` adds beside the downloads, which must be whole."""
        if not self._ours.is_file():
            return {}
        files = {_MODEL_FILE: self._ours.read_bytes()}
        for table in (MODELS.parent / "data" / name for name in self.tables):
            files[table.name] = table.read_bytes()
        files |= {name: extracted(self.path, extract) for name, extract in self.extract.items()}
        archive = self.path / next(iter(self.sha256))
        return files | (unpacked(archive, self.unpack) if self.unpack else {})

    def outdated(self) -> dict[str, bytes]:
        """Give the derived files that are missing, edited, or left by another release."""
        return {
            file: content
            for file, content in self.derived_files().items()
            if _sha256(self.path / file) != hashlib.sha256(content).hexdigest()
        }


def official_models() -> dict[str, Official]:
    listed = json.loads(Path(__file__).with_suffix(".json").read_text(encoding="utf-8"))
    return {name: Official(name, **source) for name, source in listed.items()}


def official_named(name: str) -> Official | None:
    """Find the download for an assessment's, a stock's or an author's model's name."""
    models, name = official_models(), assessment_name(name)
    return models.get(f"{name}-full") or models.get(name)


def _sha256(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except PermissionError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}); ask its owner to let you read it, or set "
            "BAYESCRAB_CACHE to a folder of your own"
        ) from None
    except OSError:
        return None
