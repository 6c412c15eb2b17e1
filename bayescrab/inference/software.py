"""Which code is running. A version stays the same while the code changes, so a digest is used."""

import hashlib
from importlib.metadata import version
from pathlib import Path

_LIBRARIES = ("pymc", "pytensor", "jax", "jaxlib", "blackjax", "arviz", "numpy", "scipy")


def source_digest(folder: Path) -> str:
    """Digest the Python files in a folder, whatever its place and its line endings."""
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("[!.]*.py")}
    texts = [(name, files[name].read_text(encoding="utf-8")) for name in sorted(files)]
    return hashlib.sha256(ascii(texts).encode()).hexdigest()[:16]


# Read on import: a notebook or a Dask worker goes on running the old code after an upgrade.
CODE = source_digest(Path(__file__).parents[1])
INFERENCE_CODE = source_digest(Path(__file__).parent)
LIBRARIES = {library: version(library) for library in _LIBRARIES}
VERSIONS = {"bayescrab": version("bayescrab"), "code": CODE, **LIBRARIES}
"""All that could give the same inputs another result."""
