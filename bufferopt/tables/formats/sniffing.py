"""Telling a log from other tables by a glance at its first rows."""

import re
from contextlib import suppress
from dataclasses import replace

from bufferopt.errors import InputError
from bufferopt.tables.formats.frames import read_parquet
from bufferopt.tables.formats.grid import Cell, text_of
from bufferopt.tables.formats.kind import TableKind
from bufferopt.tables.formats.limits import MEGABYTE, Limits
from bufferopt.tables.formats.opening import File, open_workbook, read_grid

_ROWS, _TEXT_BYTES = 50, 20_000
_LIMITS = Limits("a glance", 200 * MEGABYTE, 200 * MEGABYTE, 2000 * MEGABYTE, 10**8, 256, 10**10)
_ANY = TableKind(_LIMITS, lambda _: set(), "")
_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d|\d\d?([-/. ])(?:\d\d?|[^\W\d]{3,9})\1\d{2,4}\b|1\d{9}")
_START = re.compile(r"(?:start|begin|timestamp)", re.IGNORECASE)


def looks_like_log(file: File) -> bool:
    """Whether most rows of a table in the file are dated, or its header names a start."""
    with suppress(InputError, ValueError):
        return any(map(_has_events, _first_rows(file)))
    return False


def _has_events(rows: list[list[Cell]]) -> bool:
    texts = [list(map(text_of, row)) for row in rows if any(row)]
    dated = sum(any(map(_DATE.match, row)) for row in texts)
    return len(texts) > 1 and (dated >= len(texts) / 2 or any(map(_START.match, texts[0])))


def _first_rows(file: File) -> list[list[list[Cell]]]:
    """Of each table in it."""
    if file.is_workbook:
        book = open_workbook(file, replace(_LIMITS, rows=_ROWS))
        return [book.head(sheet) for sheet in book.sheets]
    if file.format == "parquet":
        return [read_parquet(file.data, file.name, _ANY, only_head=True).rows]
    # Dates look the same in every code page, and the head may end within a character.
    head = File("", file.data[:_TEXT_BYTES].decode("ascii", "ignore").replace("\0", "").encode())
    return [read_grid(head, _ANY).rows]
