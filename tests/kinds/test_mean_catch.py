"""A Tier 5 OFL is the mean catch, however the run is put together or cut."""

import pytest

import bayescrab

CATCHES = {"east": [900, 0, 0, 410, 0, 0, 87, 0], "west": [0, 0, 1100, 0, 250, 0, 0, 0]}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tier5")
    for name, catches in CATCHES.items():
        rows = ", ".join(f"{{year = {2001 + i}, catch = {x}}}" for i, x in enumerate(catches))
        (folder / f"{name}.toml").write_text(
            'format = 1\nkind = "average-catch"\nunits.weight = "t"\nadvice.tier = 5\n'
            f"average_catch.pot = {{ rows = [{rows}], years = [2001, 2008] }}",
            encoding="utf-8",
        )
    areas = "".join(f'areas.{name}.extends = "{name}.toml"\n' for name in CATCHES)
    (folder / "model.toml").write_text(f'format = 1\nkind = "areas"\n{areas}', encoding="utf-8")
    return bayescrab.fit(folder, draws=200, progress=False)


@pytest.mark.parametrize("chains", [[0, 1, 2, 3], [1]])
def test_two_areas_have_the_sum_of_their_mean_catches(run, chains):
    advice = bayescrab.advise(run.sel(chain=chains))
    assert advice["ofl"]["median"] == pytest.approx(343.375, rel=1e-12)
    assert advice["abc"]["maximum"] == pytest.approx(0.9 * 343.375, rel=1e-12)
    assert advice["areas"]["east"]["ofl"]["median"] == pytest.approx(174.625, rel=1e-12)
