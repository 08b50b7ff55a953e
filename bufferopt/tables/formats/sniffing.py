"""Telling a log from other tables by a glance at its first rows."""

import re
import sys
from contextlib import suppress
from dataclasses import replace
from os import PathLike

from bufferopt.errors import InputError
from bufferopt.files import expanded
from bufferopt.tables.formats.frames import frame_rows, read_parquet
from bufferopt.tables.formats.grid import Cell, text_of
from bufferopt.tables.formats.kind import TableKind
from bufferopt.tables.formats.limits import MEGABYTE, Limits
from bufferopt.tables.formats.opening import File, load, open_workbook, read_grid

_ROWS, _TEXT_BYTES = 50, 20_000
_LIMITS = Limits("a glance", 200 * MEGABYTE, 200 * MEGABYTE, 2000 * MEGABYTE, 10**8, 256, 10**10)
_ANY = TableKind(_LIMITS, lambda _: set(), "")
_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d|\d\d?([-/. ])(?:\d\d?|[^\W\d]{3,9})\1\d{2,4}\b|1\d{9}")
_START = re.compile(r"(?:start|begin|timestamp)", re.IGNORECASE)


def looks_like_log(source: object) -> bool:
    """Whether most rows of a path, a File or a DataFrame are dated, or its header names a start."""
    with suppress(InputError, OSError, ValueError):
        return any(map(_has_events, _first_rows(source)))
    return False


def _has_events(rows: list[list[Cell]]) -> bool:
    texts = [list(map(text_of, row)) for row in rows if any(row)]
    dated = sum(any(map(_DATE.match, row)) for row in texts)
    return len(texts) > 1 and (dated >= len(texts) / 2 or any(map(_START.match, texts[0])))


def _first_rows(source: object) -> list[list[list[Cell]]]:
    """Of each table in the source."""
    if "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame):
        return [frame_rows(source.head(_ROWS).reset_index(allow_duplicates=True))]
    if isinstance(source, str | PathLike) and expanded(source).is_file():
        with expanded(source).open("rb") as stream:
            head = File("", stream.read(_TEXT_BYTES))
        source = head if head.format == "text" else load(source, _LIMITS)
    if not isinstance(source, File):
        return []
    if source.is_workbook:
        book = open_workbook(source, replace(_LIMITS, rows=_ROWS))
        return [book.head(sheet) for sheet in book.sheets]
    if source.format == "parquet":
        return [read_parquet(source.data, source.name, _ANY, only_head=True).rows]
    # Dates look the same in every code page, and the head may end within a character.
    head = File("", source.data[:_TEXT_BYTES].decode("ascii", "ignore").replace("\0", "").encode())
    return [read_grid(head, _ANY).rows]
