"""Keys and values as TOML writes them on one line, which tomli_w alone does not do for tables."""

import tomli_w


def toml_key(*parts: str) -> str:
    return ".".join(tomli_w.dumps({part: 0}).removesuffix(" = 0\n") for part in parts)


def inline(value: object, digits: int | None = None) -> str:
    """Write a value, with its floats rounded to some significant `digits` if those are given."""
    if isinstance(value, dict):
        pairs = ", ".join(f"{toml_key(key)} = {inline(x, digits)}" for key, x in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(inline(item, digits) for item in value)}]"
    if digits and isinstance(value, float):
        value = float(f"{value:.{digits}g}")
    return tomli_w.dumps({"x": value}).removeprefix("x = ").removesuffix("\n")
