"""Downloading an official model."""

import time
from pathlib import Path

import pooch

from bayescrab.errors import InputError
from bayescrab.io.folders import replacing
from bayescrab.io.official import Official, official_models

_TIMEOUT = 30  # seconds of silence
_WAITS = (0.5, 1.0, 2.0, 4.0)  # seconds before each further try


def fetch(name: str) -> Path:
    """Download an official model from its authors' repository, unless it is in the cache.

    Files come from a pinned commit and are checked against their SHA-256. A failed download is
    tried five times. Afterwards `name` works wherever a model does. BAYESCRAB_CACHE moves the
    cache, and BAYESCRAB_MIRROR replaces the host.

    Parameters
    ----------
    name
        Such as ``bbrkc-2025`` or ``tanner-2026-full``.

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
    models = official_models()
    if (model := models.get(name.lower())) is None:
        raise InputError(f"fetch: found '{name}', expected one of {', '.join(models)}")
    _make_folder(model.path)
    for file in model.wanting():
        _download(model, file)
    for file, content in model.outdated().items():
        _make_folder((model.path / file).parent)
        with replacing(model.path / file) as partial:
            partial.write_bytes(content)
    return model.path


def _make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot make this folder ({error.strerror}); "
            "set BAYESCRAB_CACHE to one that you can write to"
        ) from None


def _download(model: Official, file: str) -> None:
    for wait in (*_WAITS, None):
        try:
            pooch.retrieve(
                model.url(file),
                f"sha256:{model.sha256[file]}",
                fname=file,
                path=model.path,
                downloader=pooch.HTTPDownloader(timeout=_TIMEOUT),
            )
            return
        except (OSError, ValueError) as error:
            reason, may_pass = _failure(error)
            if wait is None or not may_pass:
                raise InputError(_by_hand(model, file, reason)) from None
            time.sleep(wait)


def _failure(error: OSError | ValueError) -> tuple[str, bool]:
    """Say why a download failed, and whether another try might succeed."""
    if (response := getattr(error, "response", None)) is not None:
        status = response.status_code
        return f"the server answered {status}", status in (408, 429) or status >= 500
    if isinstance(error, OSError) and isinstance(error, ValueError):  # as requests's bad URLs are
        return "BAYESCRAB_MIRROR is not a web address, such as https://host/path", False
    if isinstance(error, OSError):  # the network's errors, unlike the disk's, have no strerror
        return error.strerror or "no connection", not error.strerror
    # A connection that drops can also look like the end of a shorter file.
    return "what arrived has the wrong checksum, and was discarded", True


def _by_hand(model: Official, file: str, reason: str) -> str:
    return "\n".join(
        [
            f"{model.name}: cannot download {file}: {reason}.",
            "Download these files, unchanged, on a connected computer:",
            *(f"  {model.url(file)}" for file in model.wanting()),
            f"Put them in {model.path}",
            f"and run `bayescrab fetch {model.name}` again to check them.",
        ]
    )
