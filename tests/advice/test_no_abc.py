"""A model that cannot support an ABC gives its OFL, and no ABC anywhere."""

import pytest

import bayescrab
from bayescrab.errors import InputError
from bayescrab.run.revise import with_advice
from bayescrab.spec.areas import areas_of

NONE = ["advice.abc=false"]


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("no_abc") / "run"
    bayescrab.fit("pibkc-2019", folder, overrides=NONE, draws=100, tune=100, progress=False)
    return folder


def test_the_draft_of_2009_has_none(fetched):
    for model in (bayescrab.load("aigkc-2009-reduced"), fetched("aigkc-2009")):
        assert not any(x.advice.abc for x in (model, *areas_of(model).values()))


def test_only_its_settings_are_left(smbkc_run):
    usual, advice = bayescrab.advise(smbkc_run), bayescrab.advise(smbkc_run, overrides=NONE)
    assert advice["ofl"] == usual["ofl"]
    given = {key for key, x in advice["abc"].items() if x is not None}
    assert given == {"pstar", "sigma_b", "buffer"}


def test_the_terminal_and_the_report_say_so(walk, cli, tmp_path):
    status, text, _ = cli("advise", walk, "-o", tmp_path)
    assert status in (0, 3)
    assert "gives no ABC" in text
    assert "Maximum ABC" not in text
    assert not (tmp_path / "pstar.png").exists()
    bayescrab.report(walk, tmp_path / "chapter.html")
    page = (tmp_path / "chapter.html").read_text(encoding="utf-8")
    assert "gives no ABC" in page
    assert "buffer the ABC is" not in page


def test_an_ensemble_that_holds_it_has_none(smbkc_run):
    without = with_advice(bayescrab.open_run(smbkc_run), NONE)
    pooled = bayescrab.ensemble([smbkc_run, without])
    assert pooled["ofl"]["median"] > 0
    assert pooled["abc"]["maximum"] is pooled["abc"]["buffered"] is None


def test_it_is_not_projected(smbkc_run):
    futures = bayescrab.project(smbkc_run, overrides=NONE, years=2, draws=20)
    assert "ofl" in futures.policy
    assert "abc" not in futures.policy
    with pytest.raises(InputError, match=r"advice\.abc is false"):
        bayescrab.project(smbkc_run, overrides=NONE, policies="abc")


@pytest.mark.parametrize("command", ["decide", "simulate", "mse"])
def test_a_command_about_the_abc_refuses_it(command):
    with pytest.raises(InputError, match=f"{command} needs an ABC"):
        getattr(bayescrab, command)("aigkc-2009-reduced")
