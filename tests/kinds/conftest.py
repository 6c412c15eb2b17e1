import pytest

import bayescrab


@pytest.fixture
def write_model(tmp_path):
    """Write a model file, after its format line, and give its path."""

    def write(text, name="model.toml"):
        (tmp_path / name).write_text(f"format = 1\n{text}", encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def refusal():
    """Give the message with which a model is refused."""

    def message(model, *overrides):
        with pytest.raises(bayescrab.InputError) as caught:
            bayescrab.load(model, overrides)
        return str(caught.value)

    return message
