"""Downloading an official model."""

from pathlib import Path

import pooch

from bayescrab.errors import InputError
from bayescrab.io.official import Official, official_models

_TIMEOUT = 30  # seconds of silence


def fetch(name: str) -> Path:
    """Download an official GMACS model from its authors' repository, unless it is in the cache.

    Files come from a pinned commit and are checked against their SHA-256. Afterwards `name`
    works wherever a model does. BAYESCRAB_CACHE moves the cache, and BAYESCRAB_MIRROR replaces
    the host.

    Parameters
    ----------
    name
        Such as ``bbrkc-2025``.

    Returns
    -------
    pathlib.Path
        The model's folder.

    Raises
    ------
    InputError
        If a file cannot be had, saying what to download and where to put it.
    """
    models = official_models()
    if (model := models.get(name.lower())) is None:
        raise InputError(f"fetch: found '{name}', expected one of {', '.join(models)}")
    try:
        model.path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{model.path}: cannot make this folder ({error.strerror}); "
            "set BAYESCRAB_CACHE to one that you can write to"
        ) from None
    for file in model.wanting():
        try:
            pooch.retrieve(
                model.url(file),
                f"sha256:{model.sha256[file]}",
                fname=file,
                path=model.path,
                downloader=pooch.HTTPDownloader(timeout=_TIMEOUT),
            )
        except (OSError, ValueError) as error:
            raise InputError(_by_hand(model, file, error)) from None
    return model.path


def _by_hand(model: Official, file: str, error: Exception) -> str:
    if (response := getattr(error, "response", None)) is not None:
        reason = f"the server answered {response.status_code}"
    elif isinstance(error, OSError):  # the network's errors, unlike the disk's, have no strerror
        reason = error.strerror or "no connection"
    else:
        reason = "what arrived has the wrong checksum, and was discarded"
    return "\n".join(
        [
            f"{model.name}: cannot download {file}: {reason}.",
            "Download these files, unchanged, on a connected computer:",
            *(f"  {model.url(file)}" for file in model.wanting()),
            f"Put them in {model.path}",
            f"and run `bayescrab fetch {model.name}` again to check them.",
        ]
    )
