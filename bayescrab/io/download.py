"""Downloading an official model into the cache."""

import hashlib
import io
import os
import sys
from pathlib import Path

from bayescrab.errors import InputError
from bayescrab.io.bundled import assessment_name, find_reduced
from bayescrab.io.folders import replacing
from bayescrab.io.official import Official, official_named
from bayescrab.io.outputs import announce, move_all, places_aside

_TIMEOUT = 30  # seconds of silence
_DIFFERS = "whose OFL is not the assessment's."


def find_fetched(name: str) -> Path | None:
    """Give an official model's folder or file, downloaded if need be; None if there is none."""
    if (model := official_named(name)) is None:
        return None
    wanting = model.wanting()
    if changed := [file for file in wanting if os.path.exists(model.path / file)]:
        raise InputError(
            f"{model.path / changed[0]}: differs from its authors' file; keep your changes in "
            f"another folder, since `bayescrab fetch {model.name}` will restore it"
        )
    if wanting:
        print(f"Downloading {name}'s data from {model.repository}", file=sys.stderr)
    download(model)
    return model.model


def download(model: Official) -> None:
    """Bring the cache's copy of a model up to date."""
    for file in model.wanting():
        _make_folder((model.path / file).parent)
        _store(model, file, _download(model, file))
    for file, content in model.outdated().items():
        _store(model, file, content)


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
    import pooch  # which is slow to import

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
    name = assessment_name(model.name)
    reduced = find_reduced(name) or find_reduced(name.partition("-")[0])
    offline = (
        [f"Offline there is {reduced.stem}, rebuilt from print, {_DIFFERS}"] if reduced else []
    )
    return "\n".join(
        [
            f"{name}: cannot download {file}: {reason}.",
            "Try again, or download these files, unchanged, in a browser or on another computer:",
            *(f"  {model.url(file)}" for file in model.wanting()),
            f"Put them in {model.path}"
            + " (in the subfolders that they have there)" * ("/" in file),
            f"and run `bayescrab fetch {model.name}` again to check them.",
            *offline,
        ]
    )
