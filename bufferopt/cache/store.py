"""The cache as a run uses it. A failing disk costs the caching and a warning, never the answer."""

import time
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bufferopt.cache.folder import Folder, Location
from bufferopt.cache.merging import merge_small_files
from bufferopt.cache.part import GROUP_ROWS, Part, write_part
from bufferopt.cache.schema import Row, answer, performance_of, question, table_of
from bufferopt.errors import InputError
from evaluator.line import Line
from evaluator.oracle import Oracle
from evaluator.performance import Performance

BATCH_SECONDS = 2.0


class Cache:
    """Finds what the folder held at the first look-up, and adds to it in batches."""

    def __init__(self, location: Location = None) -> None:
        self._folder = Folder(location)
        self.notes = self._folder.notes
        self._waiting: list[Row] = []
        self._written_at = time.monotonic()
        self._can_write = True

    @cached_property
    def _parts(self) -> list[Part]:
        try:
            return self._folder.open_parts()
        except OSError as error:
            self._give_up(error)
            return []

    def find(self, jobs: Sequence[tuple[Oracle, Line]]) -> dict[int, Performance]:
        """The stored answers, by the index of the job."""
        found: dict[int, Performance] = {}
        if not jobs or not self._parts:
            return found
        asked = [question(oracle, line) for oracle, line in jobs]
        keys = np.array([row["key"] for row in asked], np.int64)
        for part in list(self._parts):
            sound = False
            with self._folder.reading(part.path):
                for index, row in part.rows(keys):
                    if all(row[name] == value for name, value in asked[index].items()):
                        found[index] = performance_of(row)
                sound = True
            if not sound:
                self._parts.remove(part)
                part.close()
            if len(found) == len(jobs):
                break
        return found

    def add(self, oracle: Oracle, line: Line, performance: Performance) -> None:
        if self._can_write:
            self._waiting.append(question(oracle, line) | answer(performance))
            self.write_if_due()

    def write_if_due(self) -> None:
        if len(self._waiting) >= GROUP_ROWS or time.monotonic() - self._written_at > BATCH_SECONDS:
            self.write()

    def write(self) -> None:
        if not self._waiting:
            return
        try:
            write_part(self._folder.new_part(), [table_of(self._waiting)])
            self._waiting = []
            merge_small_files(self._folder)
        except (OSError, InputError) as error:
            self._give_up(error)
        self._written_at = time.monotonic()

    def close(self) -> None:
        self.write()
        for part in vars(self).pop("_parts", ()):
            part.close()

    def _give_up(self, error: Exception) -> None:
        self._can_write, self._waiting = False, []
        cause = getattr(error.__cause__ or error, "strerror", None) or error
        self.notes.append(
            f"Warning: evaluations cannot be kept in the cache {self._folder.path} ({cause}). "
            "The answer is not affected."
        )
