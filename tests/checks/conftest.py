from ..io.conftest import converted, edit, example  # noqa: F401
