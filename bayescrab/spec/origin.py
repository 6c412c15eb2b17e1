"""The document that an Assessment was made from, kept so that changes can be made to it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Document = dict[str, Any]
"""A model file, or one of its tables or rows, as read and before it is validated."""


@dataclass(frozen=True)
class Origin:
    """`digest` is that of the Assessment as loaded, and so exposes a copy that was edited since.

    All origins compare equal: two models that say the same are the same.
    """

    document: Document | None = field(default=None, compare=False, repr=False)
    digest: str = field(default="", compare=False)
    folder: Path | None = field(default=None, compare=False)  # of the user's own model file
