"""The largest table that is read as a line."""

from bufferopt.tables.formats.limits import MEGABYTE, Limits

LIMITS = Limits(
    "a line file",
    file_bytes=5 * MEGABYTE,
    workbook_bytes=25 * MEGABYTE,
    unpacked_bytes=10 * MEGABYTE,
    rows=10_000,
    columns=256,
    cells=200_000,
)
MAX_STATION_ROWS = 5_000
MAX_OPTIONS = 100
