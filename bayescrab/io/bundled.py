"""The models that ship with the package, and the names of the assessments."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries models/ and data/ inside the package; a checkout keeps them beside it.
MODELS = (_PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent) / "models"
_NOT_ADOPTED = ("tanner-2026",)  # so that the stock's name does not mean it


def bundled_models() -> dict[str, Path]:
    """Map the name of each model that needs no download to its file."""
    return {path.stem: path for path in sorted(MODELS.glob("*.toml"))}


def assessments() -> dict[str, Path]:
    """Map each assessment's name to the file of its whole model, oldest first within a stock."""
    files = [*MODELS.glob("*.toml"), *MODELS.glob("full/*.toml")]
    whole = {p.stem.removesuffix("-full"): p for p in files if not p.stem.endswith("-reduced")}
    return dict(sorted(whole.items()))


def assessment_name(name: str) -> str:
    """Give the name of the assessment that is meant. A stock's name means its newest."""
    name = name.lower().removesuffix("-full")
    own = [x for x in assessments() if x.rpartition("-")[0] == name and x not in _NOT_ADOPTED]
    return own[-1] if own else name


def find_bundled(name: str) -> Path | None:
    """Find a model that needs no download."""
    return bundled_models().get(assessment_name(name))


def find_reduced(name: str) -> Path | None:
    """Find the model rebuilt from an assessment's report, or from a stock's newest that has one."""
    name = name.lower()
    reduced = {x: path for x, path in bundled_models().items() if x.endswith("-reduced")}
    own = [path for x, path in reduced.items() if name in (x.split("-")[0], x.rpartition("-")[0])]
    return own[-1] if own else None
