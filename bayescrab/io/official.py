"""Official GMACS models, which stay in their authors' repositories until a user fetches them."""

import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path

from bayescrab.errors import InputError
from bayescrab.io.cache import cache_folder

_HOST = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class Official:
    """A model's files at one commit."""

    name: str
    repository: str
    commit: str
    folder: str
    sha256: dict[str, str]  # by file

    @property
    def path(self) -> Path:
        return Path(cache_folder(), "models", self.name)

    def url(self, file: str) -> str:
        host = (os.environ.get("BAYESCRAB_MIRROR") or _HOST).rstrip("/")
        return f"{host}/{self.repository}/{self.commit}/{self.folder}/{file}"

    def wanting(self) -> list[str]:
        """List the files that are not in the cache, or differ from the authors'."""
        return [file for file, known in self.sha256.items() if _sha256(self.path / file) != known]


def official_models() -> dict[str, Official]:
    listed = json.loads(Path(__file__).with_suffix(".json").read_text(encoding="utf-8"))
    return {name: Official(name, **source) for name, source in listed.items()}


def find_fetched(name: str) -> Path | None:
    """Give an official model's folder, or None if no such model exists."""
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
    return model.path


def _sha256(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return None
