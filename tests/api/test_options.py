"""A group of options is the same in every function and command that takes it."""

import ast
import inspect

import pytest

import bayescrab
from bayescrab.api import options
from bayescrab.cli import options as flags
from bayescrab.inference.settings import Settings

GROUPED = (
    "advise", "bridge", "ensemble", "fit", "from_trace", "mode", "profile", "report", "retro",
    "reweight", "sensitivity", "simulate",
)  # fmt: skip


@pytest.mark.parametrize("name", GROUPED)
def test_an_unknown_keyword_is_refused_by_name(name):
    function = getattr(bayescrab, name)
    parameters = inspect.signature(function).parameters.values()
    required = ["unread" for x in parameters if x.default is x.empty]
    with pytest.raises(TypeError, match=rf"{name}\(\) got an unexpected keyword argument 'chain'"):
        function(*required, chain=2)


def test_the_samplers_options_are_its_settings():
    assert set(options.SamplerOptions.__annotations__) == set(Settings.model_fields)


@pytest.mark.parametrize("group", ["Search", "Sampler", "Batch", "Refit", "Abc", "Advice"])
def test_each_keyword_has_its_flag(group):
    keywords = set(getattr(options, f"{group}Options").__annotations__)
    flagged = set(getattr(flags, f"{group}Flags").__annotations__)
    assert keywords - flagged <= {"progress", "overrides"}
    assert flagged - keywords <= {"catch", "units", "overrides"}


def test_a_mode_refuses_the_samplers_flags(cli):
    status, _, error = cli("retro", "pirkc-2019-reduced", "--method", "mode", "--draws", 10)
    assert status == 2 and "draws: not used by method 'mode'" in error


def test_editors_see_every_public_name():
    nodes = ast.walk(ast.parse(inspect.getsource(bayescrab)))
    seen = {x.asname for x in nodes if isinstance(x, ast.alias) and x.asname}
    assert seen == set(bayescrab.__all__)
