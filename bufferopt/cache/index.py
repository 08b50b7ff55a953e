"""Finds rows by key, over all the files of a folder."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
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
        self._keys = np.concatenate([np.empty(0, np.int64), *(part.keys for part in self.parts)])
        # Each key carries its row in its low bits, because sorting is many times as fast as argsort.
        self._row_bits = (1 << len(self._keys).bit_length()) - 1
        self._sorted = np.sort(self._keys & ~self._row_bits | np.arange(len(self._keys)))
        self._groups = [(part, group) for part in self.parts for group in range(len(part.starts) - 1)]
        self._starts = [0]
        for part, group in self._groups:
            self._starts.append(self._starts[-1] + part.starts[group + 1] - part.starts[group])
        self._answers = lru_cache(maxsize=16)(_read_answers)

    @classmethod
    def of(cls, folder: Folder) -> "Index":
        for _ in range(20):
            index = cls(folder, folder.files())
            if not index.outdated:
                break
        return index

    def distinct(self) -> NDArray[np.bool_]:
        """A mask over the rows of all the parts that keeps one row for each key."""
        keep = np.zeros(len(self._keys), bool)
        keep[np.unique(self._keys, return_index=True)[1]] = True
        return keep

    def find(self, entries: Sequence[Entry]) -> list[Performance | None]:
        """Raises DamagedError, or OSError if a file no longer opens."""
        found: list[Performance | None] = [None] * len(entries)
        for row, hit in sorted(self._rows([entry.key for entry in entries])):
            number = bisect_right(self._starts, row) - 1
            part, group = self._groups[number]
            row -= self._starts[number]
            cells = {name: column[row].as_py() for name, column in self._answers(part, group).items()}
            found[hit] = entries[hit].performance(cells)
            if found[hit] is None:
                raise DamagedError(part.path)
        return found

    def _rows(self, keys: list[int]) -> Iterator[tuple[int, int]]:
        """For each of the keys that is stored, its first row and its place in the list."""
        wanted = np.array(keys, np.int64)
        starts = np.searchsorted(self._sorted, wanted & ~self._row_bits)
        ends = np.searchsorted(self._sorted, wanted | self._row_bits, side="right")
        for place in np.flatnonzero(starts < ends).tolist():
            for row in (self._sorted[starts[place] : ends[place]] & self._row_bits).tolist():
                if self._keys[row] == keys[place]:
                    yield row, place
                    break


def _read_answers(part: Part, group: int) -> dict[str, Any]:
    table = part.read(group, ANSWER_COLUMNS)
    return dict(zip(table.column_names, table.columns, strict=True))
