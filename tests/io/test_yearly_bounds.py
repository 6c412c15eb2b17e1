"""Bounds for single deviations."""

import pytest

import bayescrab
from bayescrab.analyses.peels import peel
from bayescrab.errors import InputError
from bayescrab.io.convert import write_model
from bayescrab.spec.scalars import scalars

KEY = "recruitment.deviations"


def bounded(table):
    return bayescrab.load("smbkc-2020", [f"{KEY}.yearly_bounds={table}"])


def bounds(model):
    return {x.label: (x.lower, x.upper) for x in scalars(model) if x.group == KEY}


def test_only_that_year_has_them(tmp_path):
    model, usual = bounded("{2018=[0, 1]}"), bounds(bayescrab.load("smbkc-2020"))
    assert bounds(model) == usual | {"2018": (0, 1)}
    assert bounds(bayescrab.load(write_model(model, tmp_path))) == bounds(model)


def test_a_peel_drops_those_of_later_years():
    model = peel(bounded("{2000=[0, 1], 2018=[0, 1]}"), 4)
    assert model.recruitment.deviations.yearly_bounds == {"2000": (0, 1)}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("{1900=[0, 1]}", "yearly_bounds: found 1900"),
        ("{2018=[1, 2]}", r"within bounds \[1, 2\]"),
        ("{2018=[1, -1]}", r"within bounds \[1, -1\]"),
    ],
)
def test_bad_ones_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        bounded(table)
