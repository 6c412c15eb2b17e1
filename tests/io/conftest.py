import shutil
from pathlib import Path

import pytest

import bayescrab

EXAMPLE = Path(__file__).parents[2] / "notebooks" / "gmacs-example"


@pytest.fixture
def example(tmp_path):
    """A copy of the small GMACS model."""
    return Path(shutil.copytree(EXAMPLE, tmp_path / "example"))


@pytest.fixture
def converted(tmp_path):
    """The small GMACS model as TOML and CSV: the path of its model.toml."""
    return bayescrab.convert(EXAMPLE, tmp_path / "converted")


@pytest.fixture(scope="session")
def contents():
    """Give what a model says, apart from which files said it."""
    return lambda model, overrides=(): bayescrab.load(model, overrides).model_dump(
        exclude={"name", "checksums", "notes"}
    )


@pytest.fixture(scope="session")
def edit():
    """Replace the first occurrence of some text in a file; give the line on which it was."""

    def replace(path, old, new):
        before, found, after = path.read_text(encoding="utf-8").partition(old)
        assert found, old
        path.write_text(before + new + after, encoding="utf-8")
        return before.count("\n") + 1

    return replace
