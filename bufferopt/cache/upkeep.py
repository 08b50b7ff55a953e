"""Looking after a cache. A folder of None is ``BUFFEROPT_CACHE``, or else the user's cache folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from bufferopt.cache.folder import LOCK, Folder, reason
from bufferopt.errors import InputError

_LONGEST_WAIT = 120.0


@dataclass(frozen=True)
class CacheInfo:
    folder: str
    evaluations: int
    files: int
    bytes: int
    notes: tuple[str, ...]


def info(folder: str | os.PathLike[str] | None = None) -> CacheInfo:
    """What the cache holds."""
    with _working_on(folder, "read") as cache:
        return _contents(cache)


def compact(folder: str | os.PathLike[str] | None = None) -> CacheInfo:
    """Merges the cache into one file without duplicates, and returns what it then holds."""
    from bufferopt.cache.merging import merge, merge_lock

    with _working_on(folder, "compact") as cache:
        if cache.everything():
            with merge_lock(cache, _LONGEST_WAIT):
                merge(cache, list(cache.files()))
        return _contents(cache)


def clear(folder: str | os.PathLike[str] | None = None) -> CacheInfo:
    """Removes the files that bufferopt wrote, and no others. Returns what they held."""
    from bufferopt.cache.merging import merge_lock

    with _working_on(folder, "clear") as cache:
        if not cache.everything():
            return _contents(cache)
        with merge_lock(cache, _LONGEST_WAIT):
            held = _contents(cache)
            for path in cache.everything():
                path.unlink(missing_ok=True)
        with suppress(OSError):
            (cache.path / LOCK).unlink()
        cache.notes.clear()  # the damaged files that they speak of are gone
        cache.warn_of_strays()
        return replace(held, notes=tuple(cache.notes))


def _contents(cache: Folder) -> CacheInfo:
    from bufferopt.cache.index import Index

    cache.warn_of_strays()
    evaluations = int(Index.of(cache).distinct().sum())
    sizes = cache.everything()
    return CacheInfo(str(cache.path), evaluations, len(sizes), sum(sizes.values()), tuple(cache.notes))


@contextmanager
def _working_on(folder: str | os.PathLike[str] | None, verb: str) -> Iterator[Folder]:
    cache = Folder(folder)
    try:
        yield cache
    except TimeoutError as error:
        raise InputError(f"cannot {verb} the cache at {cache.path}: another process is merging it") from error
    except (OSError, InputError) as error:
        raise InputError(f"cannot {verb} the cache at {cache.path}: {reason(error)}") from error
