"""The stored form of one evaluation. Any change to it needs a new ``FORMAT``."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import pyarrow as pa
import pyarrow.json

from evaluator.line import Line
from evaluator.oracle import Oracle
from evaluator.performance import Performance

FORMAT = 1

Row = dict[str, Any]

_NUMBERS = pa.list_(pa.field("element", pa.float64()))
SCHEMA = pa.schema(
    {
        "key": pa.int64(),
        # The question
        "method": pa.string(),
        "version": pa.int64(),
        "clock": pa.string(),
        "settings": pa.string(),
        "servers": pa.list_(pa.field("element", pa.int64())),
        **dict.fromkeys(("speed", "mtbf", "mttr", "buffers"), _NUMBERS),
        # The answer
        **dict.fromkeys(("throughput", "throughput_ci95", "wip", "wip_ci95"), pa.float64()),
        "converged": pa.bool_(),
        "effort": pa.int64(),
        **dict.fromkeys(("working", "starved", "blocked", "down", "mean_content", "empty", "full"), _NUMBERS),
        **dict.fromkeys(("replications", "throughput_slopes", "wip_slopes"), _NUMBERS),
    },
    metadata={"bufferopt_cache_format": str(FORMAT)},
)


def question(oracle: Oracle, line: Line) -> Row:
    """All that the answer depends on, with its hash. The hash only finds rows: the rest must match too."""
    settings = {name: value for name, value in vars(oracle).items() if name != "clock"}
    row: Row = {
        "method": oracle.method,
        "version": oracle.version,
        "clock": oracle.clock,
        "settings": json.dumps(settings, sort_keys=True),
        **{name: [getattr(s, name) for s in line.stations] for name in ("servers", "speed", "mtbf", "mttr")},
        "buffers": list(line.buffers),
    }
    digest = hashlib.sha256(json.dumps(row).encode()).digest()
    return {"key": int.from_bytes(digest[:8], "big", signed=True), **row}


def answer(performance: Performance) -> Row:
    return {**vars(performance), "wip": performance.wip}


def performance_of(row: Mapping[str, Any]) -> Performance:
    figures: Row = {field.name: row[field.name] for field in fields(Performance)}
    figures |= {name: tuple(value) for name, value in figures.items() if isinstance(value, list)}
    return Performance(**figures)


def table_of(rows: Sequence[Row]) -> pa.Table:
    """By way of JSON, which keeps every bit of a float: Arrow's own converters would import pandas."""
    text = "\n".join(map(json.dumps, rows)).encode()
    table = pyarrow.json.read_json(
        pa.BufferReader(text),
        pyarrow.json.ReadOptions(use_threads=False, block_size=len(text) + 1),
        pyarrow.json.ParseOptions(explicit_schema=SCHEMA, unexpected_field_behavior="error"),
    )
    return table.replace_schema_metadata(SCHEMA.metadata)
