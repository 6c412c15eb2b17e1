"""Downloading an official model."""

from pathlib import Path

from bayescrab.errors import InputError
from bayescrab.io.download import download
from bayescrab.io.official import official_models, official_named


def fetch(name: str) -> Path:
    """Download an official model from its authors' repository, unless it is in the cache.

    Files come from a pinned commit and are checked against their SHA-256. Any command does this
    when it first needs the model. BAYESCRAB_CACHE moves the cache, and BAYESCRAB_MIRROR replaces
    the host.

    Parameters
    ----------
    name
        Such as ``bbrkc-2025`` or ``snow-2025``.

    Returns
    -------
    pathlib.Path
        The model's folder.

    Raises
    ------
    InputError
        If a file cannot be had, saying what to download and where to put it.

    Examples
    --------
    >>> bayescrab.fetch("bbrkc-2025").name  # doctest: +SKIP
    'bbrkc-2025'
    >>> bayescrab.fetch("unknown")  # which lists the names
    Traceback (most recent call last):
    bayescrab.errors.InputError: fetch: found 'unknown', expected one of smbkc-2024, ...
    """
    if (model := official_named(name)) is None:
        raise InputError(f"fetch: found '{name}', expected one of {', '.join(official_models())}")
    download(model)
    return model.path
