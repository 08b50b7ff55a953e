"""Finds rows by key, over all the files of a folder."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bufferopt.cache.folder import Folder, reason
from bufferopt.cache.part import DamagedError, Part
from bufferopt.cache.schema import ANSWER_COLUMNS, Entry
from evaluator.performance import Performance


class Index:
    """The keys of the given files. Those that cannot be read are left out, with a warning."""

    def __init__(self, folder: Folder, paths: Iterable[Path]) -> None:
        self.parts: list[Part] = []
        self.outdated = False
        """Whether a file was gone: another process has merged it into one that is not listed here."""
        for path in paths:
            try:
                self.parts.append(Part(path))
            except DamagedError:
                folder.set_aside(path)
            except FileNotFoundError:
                self.outdated = True
            except OSError as error:
                folder.warn(f"Part of the cache in {folder.path} could not be read: {reason(error)}.")
        keys = np.concatenate([np.empty(0, np.int64), *(part.keys for part in self.parts)])
        self._rows = np.argsort(keys)
        self._keys = keys[self._rows]
        self._groups = [(part, group) for part in self.parts for group in range(len(part.starts) - 1)]
        self._starts = [0]
        for part, group in self._groups:
            self._starts.append(self._starts[-1] + part.starts[group + 1] - part.starts[group])
        self._answers = lru_cache(maxsize=16)(_read_answers)

    @classmethod
    def of(cls, folder: Folder) -> "Index":
        for _ in range(5):
            index = cls(folder, folder.files())
            if not index.outdated:
                break
        return index

    def distinct(self) -> NDArray[np.bool_]:
        """A mask over the rows of all the parts that keeps one row for each key."""
        keep = np.ones(len(self._keys), bool)
        keep[self._rows[1:][self._keys[1:] == self._keys[:-1]]] = False
        return keep

    def find(self, entries: Sequence[Entry]) -> list[Performance | None]:
        """Raises DamagedError, or OSError if a file no longer opens."""
        found: list[Performance | None] = [None] * len(entries)
        if not len(self._keys):
            return found
        keys = np.array([entry.key for entry in entries], np.int64)
        places = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        hits = np.flatnonzero(self._keys[places] == keys)
        for row, hit in sorted(zip(self._rows[places[hits]].tolist(), hits.tolist(), strict=True)):
            number = bisect_right(self._starts, row) - 1
            part, group = self._groups[number]
            row -= self._starts[number]
            cells = {name: column[row].as_py() for name, column in self._answers(part, group).items()}
            found[hit] = entries[hit].performance(cells)
            if found[hit] is None:
                raise DamagedError(part.path)
        return found


def _read_answers(part: Part, group: int) -> dict[str, Any]:
    table = part.read(group, ANSWER_COLUMNS)
    return dict(zip(table.column_names, table.columns, strict=True))
