"""How much a reader takes in. Each limit is checked before the memory is spent."""

from dataclasses import dataclass

from bufferopt.errors import InputError

MEGABYTE = 1_000_000


class TooLargeError(InputError):
    """A table past a limit."""


@dataclass(frozen=True)
class Limits:
    subject: str
    """What they are the limits of, such as "a line file"."""
    file_bytes: int
    """Of a text or Parquet file."""
    workbook_bytes: int
    """Of a workbook, which may hold pictures and other sheets."""
    unpacked_bytes: int
    """Of one sheet, or of a Parquet file's data."""
    rows: int
    columns: int
    cells: int

    def too_large(self, name: str, limit: str) -> TooLargeError:
        return TooLargeError(f"{name} is too large for {self.subject}: the limit is {limit}")

    def check_shape(self, name: str, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
        for count, most, what in (
            (rows, self.rows, "rows"),
            (columns, self.columns, "columns"),
            (cells, self.cells, "cells"),
        ):
            if count > most:
                raise self.too_large(name, f"{most:,} {what}")

    def check_file(self, name: str, size: int, *, is_workbook: bool = False) -> None:
        if size > (most := self.workbook_bytes if is_workbook else self.file_bytes):
            raise self.too_large(name, f"{most // MEGABYTE:,} MB")

    def check_unpacked(self, name: str, size: int) -> None:
        if size > self.unpacked_bytes:
            raise self.too_large(name, f"{self.unpacked_bytes // MEGABYTE:,} MB once unpacked")
