"""How much the reader takes in. Each limit is checked before the memory is spent."""

from bufferopt.errors import InputError

MEGABYTE = 1_000_000
MAX_BYTES = 5 * MEGABYTE
"""Of a text or Parquet file."""
MAX_WORKBOOK_BYTES = 25 * MEGABYTE
"""Higher, as a workbook may hold pictures and other sheets."""
MAX_UNPACKED_BYTES = 10 * MEGABYTE
"""Of one sheet, or of a Parquet file's data."""
MAX_ROWS = 10_000
MAX_COLUMNS = 256
MAX_CELLS = 200_000
MAX_SHEETS = 200
MAX_STATION_ROWS = 2_000
"""Below the header, options and totals included."""
MAX_OPTIONS = 100
"""Of one station."""


class TooLargeError(InputError):
    """A table past a limit."""


def too_large(name: str, limit: str) -> TooLargeError:
    return TooLargeError(f"{name} is too large for a line file: the limit is {limit}")


def check_shape(name: str, rows: int, columns: int, cells: int) -> None:
    for count, most, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > most:
            raise too_large(name, f"{most:,} {what}")


def check_bytes(name: str, size: int, most: int, *, unpacked: bool = False) -> None:
    if size > most:
        raise too_large(name, f"{most // MEGABYTE} MB{' once unpacked' if unpacked else ''}")
