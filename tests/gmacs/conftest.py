import gzip
import shutil

import pytest


@pytest.fixture
def as_run(archive, tmp_path):
    """Copy an archived model, and put beside it the output that GMACS wrote there."""

    def copy(name):
        folder = tmp_path / name
        shutil.copytree(archive / name / "model", folder, copy_function=shutil.copyfile)
        folder.chmod(0o755)
        if (report := archive / name / "reference/Gmacsall.out.gz").exists():
            (folder / "Gmacsall.out").write_bytes(gzip.decompress(report.read_bytes()))
        return folder

    return copy
