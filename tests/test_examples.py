"""Every public function says what it takes and gives, and has an example that runs."""

import doctest
import inspect
import shutil

import matplotlib
import pytest

import bayescrab

MODULES = (bayescrab, bayescrab.plots, bayescrab.tables)
PUBLIC = {
    f"{module.__name__}.{name}": function
    for module in MODULES
    for name in module.__all__
    if inspect.isfunction(function := getattr(module, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_covers_every_parameter(name):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    listed = text.partition("Parameters\n----------")[2].partition("Returns\n-------")[0]
    headings = " ".join(line for line in listed.splitlines() if not line.startswith(" "))
    assert set(signature.parameters) <= set(headings.replace(",", " ").split())
    assert "Returns\n-------" in text or signature.return_annotation is None


@pytest.fixture(scope="module")
def folder(tmp_path_factory, smbkc_run):
    """One folder for all, so that the run's review is computed once."""
    folder = tmp_path_factory.mktemp("examples")
    shutil.copytree(smbkc_run, folder / "runs" / "smbkc")
    return folder, bayescrab.open_run(smbkc_run)


LONG = {f"bayescrab.{name}" for name in ("bridge", "export", "fit", "report", "reweight")}


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (x in LONG)) for x in PUBLIC]
)
def test_the_example_runs(name, folder, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(folder[0])
    names = {"bayescrab": bayescrab, "run": folder[1]}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), names, name, None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(
        test
    )
    assert result.attempted and not result.failed
