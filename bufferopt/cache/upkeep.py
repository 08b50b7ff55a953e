"""What the `cache` command does."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from bufferopt.cache.folder import LOCK, OURS, Folder, Location
from bufferopt.cache.merging import merge_all
from bufferopt.errors import InputError

_WAIT_SECONDS = 60


@dataclass(frozen=True, kw_only=True)
class CacheInfo:
    folder: str
    evaluations: int
    """Distinct ones."""
    files: int
    bytes: int
    notes: tuple[str, ...]


def info(folder: Location = None) -> CacheInfo:
    """What the cache holds. The folder is by default BUFFEROPT_CACHE, else the user's cache folder."""
    with _using(folder) as place:
        return _count(place)


def compact(folder: Location = None) -> CacheInfo:
    """Merges the cache into one file without repeats, and returns what it then holds."""
    with _using(folder) as place:
        if place.files(OURS):
            merge_all(place, _WAIT_SECONDS)
        return _count(place)


def clear(folder: Location = None) -> CacheInfo:
    """Removes the cache's own files and no others, and returns what they held."""
    with _using(folder) as place:
        held = _count(place)
        for path in place.files(OURS):
            path.unlink(missing_ok=True)
        return replace(held, notes=())


def _count(folder: Folder) -> CacheInfo:
    parts = folder.open_parts()
    for part in parts:
        part.close()
    sizes = [status.st_size for path, status in folder.files(OURS).items() if path.name != LOCK]
    keys = np.sort(np.concatenate([np.zeros(0, np.int64), *(part.keys for part in parts)]))
    return CacheInfo(
        folder=str(folder.path),
        evaluations=len(keys) - int(np.sum(keys[1:] == keys[:-1])),
        files=len(sizes),
        bytes=sum(sizes),
        notes=tuple(folder.notes),
    )


@contextmanager
def _using(location: Location) -> Iterator[Folder]:
    folder = Folder(location)
    try:
        yield folder
    except TimeoutError:
        raise InputError(f"another process is compacting the cache {folder.path}. Try again later") from None
    except OSError as error:
        raise InputError(f"cannot use the cache {folder.path}: {error.strerror or error}") from error
