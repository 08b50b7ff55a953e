"""To and from Arrow through raw buffers, because pyarrow's own conversions import pandas, which is slow."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, chain
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


def to_table(rows: Sequence[Mapping[str, Any]], schema: pa.Schema) -> pa.Table:
    columns = [_to_array([row[field.name] for row in rows], field.type) for field in schema]
    return pa.Table.from_arrays(columns, schema=schema)


def to_integers(column: pa.ChunkedArray) -> NDArray[np.int64]:
    parts = [np.frombuffer(c.buffers()[1], np.int64, len(c), 8 * c.offset) for c in column.chunks if len(c)]
    return np.concatenate([np.empty(0, np.int64), *parts])


def _to_array(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    count = len(values)
    if pa.types.is_list(kind):
        items = _to_array(list(chain.from_iterable(values)), kind.value_type)
        return pa.Array.from_buffers(kind, count, [None, _offsets(values)], children=[items])
    if pa.types.is_string(kind):
        texts = [value.encode() for value in values]
        return pa.Array.from_buffers(kind, count, [None, _offsets(texts), pa.py_buffer(b"".join(texts))])
    if pa.types.is_boolean(kind):
        return pa.Array.from_buffers(kind, count, [None, _bits(values)])
    present = _bits([value is not None for value in values]) if None in values else None
    numbers = np.array(values, np.int64 if pa.types.is_integer(kind) else np.float64)
    return pa.Array.from_buffers(kind, count, [present, pa.py_buffer(numbers)])


def _offsets(values: Sequence[Any]) -> pa.Buffer:
    return pa.py_buffer(np.array([0, *accumulate(map(len, values))], np.int32))


def _bits(flags: Sequence[bool]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(np.array(flags, bool), bitorder="little"))
