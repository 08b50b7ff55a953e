"""Merges files of the cache. The new file is whole before any old one goes, so a kill loses nothing."""

import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, suppress
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from bufferopt.cache.folder import LOCK, PART, UNFINISHED, Folder
from bufferopt.cache.part import Part, write_part

MOST_SMALL_FILES = 16
_SMALL_BYTES = 16 << 20
"""Larger files are left to `cache compact`, so that no run waits long for a merge."""
_TINY_BYTES = 256 << 10
_ABANDONED_SECONDS = 3600


def merge_small_files(folder: Folder) -> None:
    """If there are many, and no other process is at it."""
    if _worth_merging(folder):
        with suppress(TimeoutError), _lock(folder, wait=0):
            _merge(folder, _worth_merging(folder))


def merge_all(folder: Folder, wait: float) -> None:
    """Raises TimeoutError if another merge lasts more than ``wait`` seconds."""
    with _lock(folder, wait):
        _merge(folder, list(folder.files(PART)))


def _lock(folder: Folder, wait: float) -> AbstractContextManager[object]:
    """It only saves work: two merges at once would lose nothing."""
    from filelock import FileLock

    return FileLock(folder.path / LOCK, timeout=wait)


def _worth_merging(folder: Folder) -> list[Path]:
    small = {path: s.st_size for path, s in folder.files(PART).items() if s.st_size < _SMALL_BYTES}
    if len(small) <= MOST_SMALL_FILES:
        return []
    # A file joins only when the others together match it, so a row is rewritten just a few times.
    sizes = sorted(small.values())
    while len(sizes) > 2 and sizes[-1] > max(_TINY_BYTES, sum(sizes[:-1])):
        sizes.pop()
    return [path for path, size in small.items() if size <= sizes[-1]]


def _merge(folder: Folder, paths: Sequence[Path]) -> None:
    merged: list[Path] = []

    def distinct_rows() -> Iterator[pa.Table]:
        seen: set[int] = set()
        for path in paths:
            with folder.reading(path), closing(Part(path)) as part:
                for group in part.groups():
                    yield from _unseen(group, seen)
                merged.append(path)

    tables = distinct_rows()
    if (first := next(tables, None)) is not None:
        write_part(folder.new_part(), chain([first], tables))
    long_ago = time.time() - _ABANDONED_SECONDS
    abandoned = [path for path, status in folder.files(UNFINISHED).items() if status.st_mtime < long_ago]
    for path in (*merged, *abandoned):
        with suppress(OSError):  # Windows keeps a file that is open; the next merge drops its rows again
            path.unlink()


def _unseen(group: pa.Table, seen: set[int]) -> Iterator[pa.Table]:
    """The stretches of rows whose keys are new."""
    new = []
    for key in group.column("key").to_pylist():
        new.append(key not in seen)
        seen.add(key)
    for start, end in np.flatnonzero(np.diff([False, *new, False])).reshape(-1, 2).tolist():
        yield group.slice(start, end - start)
