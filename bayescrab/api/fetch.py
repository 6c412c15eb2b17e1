"""Downloading an official model."""

import hashlib
import io
from pathlib import Path

import pooch

from bayescrab.errors import InputError
from bayescrab.io.folders import replacing
from bayescrab.io.official import Official, official_models
from bayescrab.io.outputs import announce, move_all, places_aside

_TIMEOUT = 30  # seconds of silence


def fetch(name: str) -> Path:
    """Download an official model from its authors' repository, unless it is in the cache.

    Files come from a pinned commit and are checked against their SHA-256. Afterwards `name` works
    wherever a model does. BAYESCRAB_CACHE moves the cache, and BAYESCRAB_MIRROR replaces the host.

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
    for file in model.wanting():
        _make_folder(model.path)
        _store(model, file, _download(model, file))
    for file, content in model.outdated().items():
        _store(model, file, content)
    return model.path


def _store(model: Official, file: str, content: bytes) -> None:
    path = model.path / file
    _make_folder(path.parent)
    with replacing(path) as partial:
        partial.write_bytes(content)
        if path.exists():  # perhaps with a user's edits
            move_all((kept := places_aside([path], model.path)).items())
            announce(kept)


def _make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot make this folder ({error.strerror}); "
            "set BAYESCRAB_CACHE to one that you can write to"
        ) from None


def _download(model: Official, file: str) -> bytes:
    # Not `pooch.retrieve`, whose files only their owner can read.
    content = io.BytesIO()
    try:
        pooch.HTTPDownloader(timeout=_TIMEOUT)(model.url(file), content, None)
    except (OSError, ValueError) as error:
        raise InputError(_by_hand(model, file, _reason(error))) from None
    if hashlib.sha256(content.getvalue()).hexdigest() != model.sha256[file]:
        reason = "what arrived has the wrong checksum, and was discarded"
        raise InputError(_by_hand(model, file, reason))
    return content.getvalue()


def _reason(error: OSError | ValueError) -> str:
    if (response := getattr(error, "response", None)) is not None:
        return f"the server answered {response.status_code}"
    if isinstance(error, ValueError):  # as requests's bad URLs are
        return "BAYESCRAB_MIRROR is not a web address, such as https://host/path"
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return (
            "the server's certificate is not trusted, as happens behind a proxy that inspects "
            "HTTPS; set REQUESTS_CA_BUNDLE to the file of your organisation's certificates (.pem)"
        )
    # requests has its own errors for the network, and a plain one for a missing certificate file.
    return str(error) if type(error) is OSError else "no connection, or it was dropped"


def _by_hand(model: Official, file: str, reason: str) -> str:
    return "\n".join(
        [
            f"{model.name}: cannot download {file}: {reason}.",
            "Try again, or download these files, unchanged, in a browser or on another computer:",
            *(f"  {model.url(file)}" for file in model.wanting()),
            f"Put them in {model.path}",
            f"and run `bayescrab fetch {model.name}` again to check them.",
        ]
    )
