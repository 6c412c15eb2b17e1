"""The models that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries models/ and data/ inside the package; a checkout keeps them beside it.
MODELS = (_PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent) / "models"


def bundled_models() -> dict[str, Path]:
    """Map each bundled model's name to its file, oldest first within a stock."""
    return {path.stem: path for path in sorted(MODELS.glob("*.toml"))}


def find_bundled(name: str) -> Path | None:
    """Find a bundled model by its name, or a stock's newest by the stock's name."""
    models = bundled_models()
    of_stock = [path for model, path in models.items() if model.rpartition("-")[0] == name.lower()]
    return models.get(name.lower(), of_stock[-1] if of_stock else None)
