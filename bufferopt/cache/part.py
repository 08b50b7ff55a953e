"""One file of the cache. It is written once, whole, and never changed."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from bufferopt.cache.schema import SCHEMA, Row
from bufferopt.tables import atomic_write

GROUP_ROWS = 1024
"""A hit reads one group of rows. They stay in the order of writing, so a repeated run needs few groups."""
_READ_WHOLE_BYTES = 1 << 20


class DamagedError(Exception):
    """The file's content is at fault, rather than the disk."""


class Part:
    """Stays readable when a compaction removes its file. Raises DamagedError or OSError."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # Small files may be too many to hold open.
        small = path.stat().st_size < _READ_WHOLE_BYTES
        self._file: BinaryIO = io.BytesIO(path.read_bytes()) if small else path.open("rb")
        self._latest: tuple[int, pa.Table] | None = None
        try:
            with _as_damage():
                self._parquet = pq.ParquetFile(self._file, pre_buffer=False, page_checksum_verification=True)
                if not self._parquet.schema_arrow.equals(SCHEMA):
                    raise DamagedError
                column = self._parquet.read(columns=["key"], use_threads=False).column(0)
                # Arrow's to_numpy would import pandas.
                self.keys: NDArray[np.int64] = np.concatenate([np.from_dlpack(c) for c in column.chunks])
                footer = self._parquet.metadata
                sizes = [footer.row_group(i).num_rows for i in range(footer.num_row_groups)]
                self._starts = np.cumsum([0, *sizes])
                if min(sizes) < 1 or not self._starts[-1] == footer.num_rows == len(self.keys):
                    raise DamagedError
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._file.close()

    @cached_property
    def _by_key(self) -> NDArray[np.intp]:
        return np.argsort(self.keys)

    def rows(self, wanted: NDArray[np.int64]) -> Iterator[tuple[int, Row]]:
        """For each wanted key that is here, its index and its row."""
        ranks = np.searchsorted(self.keys, wanted, sorter=self._by_key)
        places = self._by_key[np.minimum(ranks, len(self.keys) - 1)]
        found = np.flatnonzero(self.keys[places] == wanted)
        for index in found[np.argsort(places[found])]:
            group = int(np.searchsorted(self._starts, places[index], side="right")) - 1
            with _as_damage():
                row = self._group(group).slice(int(places[index] - self._starts[group]), 1).to_pylist()[0]
            yield int(index), row

    def groups(self) -> Iterator[pa.Table]:
        return map(self._group, range(len(self._starts) - 1))

    def _group(self, number: int) -> pa.Table:
        if self._latest is None or self._latest[0] != number:
            with _as_damage():
                table = self._parquet.read_row_group(number, use_threads=False)
                table.validate()
            if table.num_rows != self._starts[number + 1] - self._starts[number]:
                raise DamagedError
            self._latest = number, table
        return self._latest[1]


def write_part(path: Path, tables: Iterable[pa.Table]) -> None:
    """Holds little more than one group in memory. A disk's failure raises InputError."""
    with (
        atomic_write(path) as file,
        pq.ParquetWriter(
            file,
            SCHEMA,
            compression="zstd",
            use_dictionary=False,
            write_statistics=False,
            write_page_checksum=True,
        ) as writer,
    ):
        waiting: list[pa.Table] = []
        rows = 0
        for table in tables:
            waiting.append(table)
            rows += table.num_rows
            if rows >= GROUP_ROWS:
                joined = pa.concat_tables(waiting)
                whole = rows - rows % GROUP_ROWS
                writer.write_table(joined.slice(0, whole), row_group_size=GROUP_ROWS)
                waiting, rows = [joined.slice(whole)], rows - whole
        if rows:
            writer.write_table(pa.concat_tables(waiting))


@contextmanager
def _as_damage() -> Iterator[None]:
    """Arrow reports bad content as an OSError too, but one without the system's error number."""
    try:
        yield
    except (pa.ArrowException, OSError, ValueError) as error:
        if getattr(error, "errno", None) or isinstance(error, MemoryError):
            raise OSError(str(error)) from error
        raise DamagedError from error
