"""What a model's name means: an assessment, whole, and never one that is known to differ."""

import pytest

import bayescrab
from bayescrab.io.bundled import assessment_name


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("bayescrab.io.official.cache_folder", lambda: tmp_path)


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("bbrkc", "bbrkc-2025"),
        ("Snow", "snow-2022"),
        ("aigkc", "aigkc-2025"),
        ("tanner", "tanner-2020"),  # the model of 2026 was not adopted
        ("pirkc-2019-full", "pirkc-2019"),
        ("smbkc", "smbkc-2020"),
    ],
)
def test_a_stocks_name_means_its_newest_assessment(name, meant):
    assert assessment_name(name) == meant


@pytest.mark.parametrize(
    ("name", "reduced"),
    [("bbrkc", "bbrkc-2020"), ("pirkc", "pirkc-2019"), ("aigkc-2009", "aigkc-2009")],
)
def test_offline_a_name_is_refused_and_the_rebuilt_model_named(empty_cache, cli, name, reduced):
    status, out, error = cli("check", name)
    assert (status, out) == (2, "")
    assert "no connection" in error
    assert f"Offline there is {reduced}-reduced" in error


def test_the_list_has_one_row_for_each_assessment():
    offline = {row["name"]: row["offline"] for row in bayescrab.list_models()["models"]}
    assert not [name for name in offline if name.endswith(("-full", "-reduced"))]
    assert [offline[name] for name in ("smbkc-2020", "bbrkc-2020", "snow-2020")] == [
        "smbkc-2020",
        "bbrkc-2020-reduced",
        None,
    ]


@pytest.mark.parametrize("name", ["pirkc", "pirkc-2019"])
def test_a_stored_file_keeps_the_model_that_it_extended(empty_cache, tmp_path, name):
    (path := tmp_path / "mine.toml").write_text(f'extends = "{name}"', encoding="utf-8")
    model, apart = bayescrab.load(path), {"name", "notes", "checksums"}
    reduced = bayescrab.load("pirkc-2019-reduced")
    assert model.model_dump(exclude=apart) == reduced.model_dump(exclude=apart)
    assert 'write "pirkc-2019-full" for the whole model' in model.notes[-1]


def test_a_full_name_is_the_same_model(fetched):
    plain, full = (fetched(x).model_dump(exclude={"name"}) for x in ("pirkc", "pirkc-2019-full"))
    assert plain == full
