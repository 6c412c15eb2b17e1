import hashlib
import os
import shutil
from pathlib import Path

import pytest

import bayescrab
from bayescrab.io.official import official_named

GMACS = Path(os.environ.get("BAYESCRAB_GMACS", Path(__file__).parents[2] / "shared" / "gmacs"))
# A model's name can start a download, and no test may reach the internet.
os.environ["BAYESCRAB_MIRROR"] = "http://127.0.0.1:9"


@pytest.fixture(scope="session")
def gmacs():
    """The folder of production GMACS models, which are not ours to distribute."""
    if not GMACS.is_dir():
        reason = f"no GMACS reference models in {GMACS}; set BAYESCRAB_GMACS to their folder"
        (pytest.fail if os.environ.get("BAYESCRAB_REQUIRE_GMACS") else pytest.skip)(reason)
    return GMACS


@pytest.fixture(scope="session")
def archive(gmacs):
    """The folder of other authors' models, in older layouts, which lies beside `gmacs`."""
    return gmacs.parent / "archive"


@pytest.fixture
def fetched(gmacs, archive, tmp_path, monkeypatch):
    """Load an official model, with its downloads taken from the reference folders by checksum."""
    monkeypatch.setattr("bayescrab.io.official.cache_folder", lambda: tmp_path)

    def load(name, overrides=()):
        model = official_named(name)
        files = (path for root in (gmacs, archive) for path in root.glob("*/model/*.*"))
        known = {hashlib.sha256(path.read_bytes()).hexdigest(): path for path in files}
        for file in model.wanting():
            (model.path / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(known[model.sha256[file]], model.path / file)
        return bayescrab.load(name, overrides)

    return load


@pytest.fixture(scope="session")
def smbkc_run(tmp_path_factory):
    """The folder of a default fit of St Matthew. Tests must copy it before changing it."""
    folder = tmp_path_factory.mktemp("runs") / "smbkc"
    bayescrab.fit("smbkc-2020", folder, progress=False)
    return folder


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run a command in this process; give its exit status, standard output and standard error."""
    from bayescrab.cli import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["bayescrab", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return (stopped.value.code, *capsys.readouterr())

    return run
