"""One Parquet file of the cache."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from bufferopt.cache.arrays import to_integers
from bufferopt.cache.schema import KNOWN_SCHEMAS, SCHEMA, in_current_format
from bufferopt.files import atomic_write

GROUP_ROWS = 2048
"""A hit reads its whole row group. Rows stay in the order of writing, so a run's hits share a few groups."""


class DamagedError(Exception):
    def __init__(self, path: Path) -> None:
        self.path = path


class Part:
    """Holds no open file. Raises DamagedError for bad contents, and OSError if the file will not open."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._footer = None
        with self._open() as file:
            if not any(map(file.schema_arrow.equals, KNOWN_SCHEMAS)):
                raise DamagedError(path)
            self.keys = to_integers(file.read(["key"], use_threads=False).column(0))
            footer = self._footer = file.metadata
            # Never ask a row group for its columns: on a damaged footer pyarrow aborts the process.
            self.starts = [0, *accumulate(footer.row_group(g).num_rows for g in range(footer.num_row_groups))]
            if not self.starts[-1] == footer.num_rows == len(self.keys):
                raise DamagedError(path)

    def read(self, group: int, columns: list[str] | None = None) -> pa.Table:
        columns = columns or SCHEMA.names
        with self._open() as file:
            stored = [name for name in file.schema_arrow.names if name in columns]
            table = file.read_row_group(group, stored, use_threads=False)
            table.validate(full=True)
        if table.num_rows != self.starts[group + 1] - self.starts[group]:
            raise DamagedError(self.path)
        return in_current_format(table, columns)

    @contextmanager
    def _open(self) -> Iterator[pq.ParquetFile]:
        with pa.OSFile(bytes(self.path)) as source:
            try:
                yield pq.ParquetFile(
                    source, metadata=self._footer, pre_buffer=False, page_checksum_verification=True
                )
            except (pa.ArrowException, OSError, ValueError) as error:
                raise DamagedError(self.path) from error


def write_part(path: Path, tables: Iterable[pa.Table]) -> None:
    """All of the tables or nothing. A disk's failure raises InputError."""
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
        waiting = pa.Table.from_batches([], SCHEMA)
        for table in tables:
            waiting = pa.concat_tables([waiting, table])
            while waiting.num_rows >= GROUP_ROWS:
                writer.write_table(waiting.slice(0, GROUP_ROWS))
                waiting = waiting.slice(GROUP_ROWS)
        if waiting.num_rows:
            writer.write_table(waiting)
