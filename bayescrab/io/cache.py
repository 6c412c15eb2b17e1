"""Where compiled models and downloads are kept."""

import os

import platformdirs


def cache_folder() -> str:
    """Give the folder for compiled models and downloads, which BAYESCRAB_CACHE overrides."""
    return os.environ.get("BAYESCRAB_CACHE") or platformdirs.user_cache_dir("bayescrab")
