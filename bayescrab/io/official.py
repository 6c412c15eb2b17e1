"""Official models, which stay in their authors' repositories until a user fetches them."""

import hashlib
import json
import os
from dataclasses import dataclass, field
from pathlib import Path

from bayescrab.errors import InputError
from bayescrab.io.bundled import MODELS
from bayescrab.io.cache import cache_folder
from bayescrab.io.official_files import Compositions, composition_table, unpacked

_HOST = "https://raw.githubusercontent.com"
_MODEL_FILE = "model.toml"


@dataclass(frozen=True)
class Official:
    """A model's files at one commit.

    A whole stock adds our own model file, from models/full, and takes what that needs from its
    one download: `unpack` or `compositions`.
    """

    name: str
    repository: str
    commit: str
    folder: str
    sha256: dict[str, str]  # by file
    unpack: dict[str, str] = field(default_factory=dict)  # each file's name in the zip archive
    compositions: Compositions | None = None
    tables: list[str] = field(default_factory=list)  # bundled ones that its model file reads

    @property
    def path(self) -> Path:
        return Path(cache_folder(), "models", self.name)

    @property
    def is_whole_stock(self) -> bool:
        return bool(self.unpack or self.compositions)

    def url(self, file: str) -> str:
        host = (os.environ.get("BAYESCRAB_MIRROR") or _HOST).rstrip("/")
        return f"{host}/{self.repository}/{self.commit}/{self.folder}/{file}"

    def wanting(self) -> list[str]:
        """List the files that are not in the cache, or differ from the authors'."""
        return [file for file, known in self.sha256.items() if _sha256(self.path / file) != known]

    def derived_files(self) -> dict[str, bytes]:
        """Give the files that `fetch` adds beside the downloads, which must be whole."""
        if not self.is_whole_stock:
            return {}
        download = self.path / next(iter(self.sha256))
        files = {_MODEL_FILE: (MODELS / "full" / f"{self.name}.toml").read_bytes()}
        for table in (MODELS.parent / "data" / name for name in self.tables):
            files[table.name] = table.read_bytes()
        if self.compositions:
            files["compositions.csv"] = composition_table(download, self.compositions)
        return files | (unpacked(download, self.unpack) if self.unpack else {})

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


def find_fetched(name: str) -> Path | None:
    """Give an official model's folder or model file, or None if no such model exists."""
    model = official_models().get(name.lower())
    if model is None:
        return None
    wanting = model.wanting()
    if changed := [file for file in wanting if os.path.exists(model.path / file)]:
        raise InputError(
            f"{model.path / changed[0]}: differs from its authors' file; keep your changes in "
            f"another folder, since `bayescrab fetch {model.name}` will restore it"
        )
    if wanting:
        raise InputError(f"{model.name} is not downloaded yet; run `bayescrab fetch {model.name}`")
    if outdated := list(model.outdated()):
        raise InputError(
            f"{model.path / outdated[0]}: is missing, edited or from another release of "
            f"bayescrab; keep any changes in another folder, and run `bayescrab fetch {model.name}`"
        )
    return model.path / _MODEL_FILE if model.is_whole_stock else model.path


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
