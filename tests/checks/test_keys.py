"""A key in the wrong place, or with the wrong kind of value, is explained."""

import pytest

import bayescrab


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("catch.pot_retaned.weight=2", "rows: is missing; did you mean 'pot_retained'?"),
        ("remove=indices.ADFG_pot", "did you mean 'adfg_pot'?"),
        ("catch.pot_retained.rows=landings.rds", "expected the name of a .csv"),
        ("mortality.male=0.2", "expected a table of keys"),
        ("advice.reference_years=[1996]", "expected a first and a last"),
        ("extends=bbrkc", "expected it in a model file"),
    ],
)
def test_a_misplaced_key_is_explained(setting, message):
    with pytest.raises(bayescrab.InputError) as refusal:
        bayescrab.load("smbkc", [setting])
    assert message in str(refusal.value)
