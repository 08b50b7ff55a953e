"""The user's own folders, which a service or a container may lack."""

from pathlib import Path
from typing import Literal


def user_cache_folder(name: str, *, appauthor: Literal[False] | None = None) -> Path | None:
    from platformdirs import user_cache_path

    try:
        folder = user_cache_path(name, appauthor=appauthor)
    except RuntimeError:
        return None
    return folder if folder.is_absolute() else None  # older releases leave the "~" in place
