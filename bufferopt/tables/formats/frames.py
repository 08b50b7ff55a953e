"""DataFrames and Parquet files as grids."""

import math
from datetime import time, timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from bufferopt.errors import InputError
from bufferopt.tables.formats import limits
from bufferopt.tables.formats.grid import Cell, Grid, Unreadable, duration_cell
from bufferopt.tables.lines.headers import fields_named

if TYPE_CHECKING:
    from pandas import DataFrame

_FRAME = "the DataFrame"


def frame_grid(frame: "DataFrame") -> Grid:
    """The frame with its header. An index that holds names is a column too."""
    limits.check_shape(_FRAME, len(frame), len(frame.columns), frame.size)
    labels = ("header", *(f"row {i + 1} (index {label!r})" for i, label in enumerate(frame.index)))
    rows = frame_rows(frame)
    for level, title in enumerate(frame.index.names):
        values = [cell_from(value) for value in frame.index.get_level_values(level)]
        if title is None and all(isinstance(value, str) for value in values):
            title = None if "station" in fields_named(rows[0]) else "station"
        if title is not None and title not in rows[0]:
            for row, cell in zip(rows, (str(title), *values), strict=True):
                row.insert(0, cell)
    return Grid(_FRAME, rows, labels=labels, usual_decimal=".")


def frame_rows(frame: "DataFrame") -> list[list[Cell]]:
    """The header and the rows, without the index."""
    header: list[Cell] = [_title(label) for label in frame.columns]
    columns = [frame.iloc[:, i] for i in range(len(header))]
    cells = [
        [
            None if blank else cell_from(value)
            for value, blank in zip(column.array, column.isna(), strict=True)
        ]
        for column in columns
    ]
    return [header, *map(list, zip(*cells, strict=True))]


def _title(label: object) -> str:
    levels = map(str, label if isinstance(label, tuple) else (label,))
    return " ".join(level for level in levels if not level.startswith("Unnamed: "))


def cell_from(value: object) -> Cell:
    if value is None or isinstance(value, str):
        return value and str(value)
    if isinstance(value, time):
        value = timedelta(0, value.second, value.microsecond, minutes=value.minute, hours=value.hour)
    if isinstance(value, timedelta):
        return duration_cell(value)
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    if isinstance(value, bool) or type(value).__name__ in ("bool", "timedelta64"):
        return Unreadable(str(value), "not a number")
    if isinstance(value, Integral):
        return int(value) if abs(int(value)) < 10**30 else math.inf
    if isinstance(value, Real | Decimal):
        # Through its text, a 32-bit 26.8 stays 26.8.
        number = float(str(value)) if hasattr(value, "dtype") else float(value)
        return None if math.isnan(number) else number
    return str(value)


def read_parquet(data: bytes, name: str) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    limits.check_bytes(name, len(data), limits.MAX_BYTES)
    try:
        file = pq.ParquetFile(
            pa.BufferReader(data),
            thrift_string_size_limit=limits.MAX_BYTES,
            thrift_container_size_limit=limits.MAX_ROWS,
        )
        # One long text can be stored once and stand in every row.
        at_a_time = min(1000, limits.MAX_UNPACKED_BYTES // max(1, _checked_size(file, name)))
        # One cell of a list column can hold any number of values, so those stay unread.
        nested = dict.fromkeys(field.name for field in file.schema_arrow if _is_nested(field.type))
        flat = [title for title in file.schema_arrow.names if title not in nested]
        header: list[Cell] = [*flat, *nested]
        rows, size = [header], 0
        for batch in file.iter_batches(at_a_time, columns=list(dict.fromkeys(flat)), use_threads=False):
            header[: len(flat)] = batch.schema.names
            columns = [c.dictionary_decode() if pa.types.is_dictionary(c.type) else c for c in batch.columns]
            size += sum(column.nbytes for column in columns)
            limits.check_bytes(name, size, limits.MAX_UNPACKED_BYTES, unpacked=True)
            limits.check_shape(name, len(rows), 0, 0)
            columns = [c.cast("string").cast("float64") if c.type == "float32" else c for c in columns]
            for values in zip(*(column.to_pylist() for column in columns), strict=True):
                rows.append([*map(cell_from, values), *[Unreadable("[...]", "a list")] * len(nested)])
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError, LookupError) as error:
        raise InputError(f"{name} is damaged: it cannot be read as a Parquet file") from error
    if "__index_level_0__" in header:  # pandas' name for an index that has none
        index = header.index("__index_level_0__")
        has_names = all(isinstance(row[index], str) for row in rows)
        header[index] = "station" if has_names and "station" not in fields_named(header) else None
    labels = ("header", *(f"row {i}" for i in range(1, len(rows))))
    return Grid(name, rows, labels=labels, usual_decimal=".")


def _is_nested(kind: Any) -> bool:
    return bool(getattr(kind, "storage_type", kind).num_fields)


def _checked_size(file: Any, name: str) -> int:
    """From the row groups alone: asked for a damaged column chunk's metadata, pyarrow aborts the process."""
    metadata = file.metadata
    rows, columns = metadata.num_rows, metadata.num_columns
    limits.check_shape(name, rows, columns, rows * columns)
    fixed_width = sum(max(file.schema.column(i).length, 0) for i in range(columns))
    stored = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
    limits.check_bytes(name, max(stored, rows * fixed_width), limits.MAX_UNPACKED_BYTES, unpacked=True)
    return int(stored)
