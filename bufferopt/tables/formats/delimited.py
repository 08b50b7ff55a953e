"""CSV and TSV, in and out."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from bufferopt.errors import InputError
from bufferopt.tables.cells.numbers import spell
from bufferopt.tables.formats.decoding import decode
from bufferopt.tables.formats.grid import Cell, Dialect, Grid, text_of
from bufferopt.tables.formats.kind import HEADER_DEPTH, LINE, TableKind
from bufferopt.tables.formats.limits import MEGABYTE, Limits

_DELIMITERS = ",;\t|"
_DECLARATION = re.compile(r'"?sep=([^\r\n"])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
# Text that a spreadsheet would run. It is written behind an apostrophe; so is such text that already
# stands behind apostrophes, so that taking one off always gives back the original.
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_HARMLESS = re.compile(r"[-+][\d.,]*(?:e[-+]?\d+)?%?", re.IGNORECASE)
_NUMBER = re.compile(r"\s*\d[\d.,]*\s*")


def read_delimited(data: bytes, name: str, encoding: str | None, kind: TableKind = LINE) -> Grid:
    decoded = decode(data, name, encoding)
    text = _without_empty_tail(decoded.text)
    if declared := _DECLARATION.match(text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _header_score(text, candidate, kind))
    line_end = re.search(r"\r\n|\r|\n", decoded.text)
    dialect = Dialect(
        delimiter, decoded.encoding, decoded.has_bom, line_end[0] if line_end else "\n", bool(declared)
    )
    return Grid(
        name,
        _rows(text, delimiter, name, kind.limits),
        dialect,
        usual_decimal="." if delimiter == "," else None,
        notes=decoded.notes,
    )


def _without_empty_tail(text: str) -> str:
    """Spreadsheets export rows of bare separators far below the data, and DOS ends a file with Ctrl-Z."""
    text = text.removesuffix("\x1a")
    end = len(text.rstrip(_DELIMITERS + " \r\n"))
    line_end = re.compile(r"[\r\n]").search(text, end)
    return text[: line_end.start()] if line_end else text


def _records(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=delimiter != " ")


def _header_score(text: str, delimiter: str, kind: TableKind) -> tuple[int, int]:
    """The most fields that a row names and, for a header in unknown words, the usual width of a row."""
    best, widths = 0, [0]
    try:
        for record in islice(filter(any, _records(text[:MEGABYTE], delimiter)), HEADER_DEPTH):
            best = max(best, len(kind.fields_named(record[: kind.limits.columns])))
            widths.append(len(record))
    except csv.Error:
        pass  # reported by _rows, should this delimiter win
    return best, sorted(widths)[len(widths) // 2]


def _rows(text: str, delimiter: str, name: str, limits: Limits) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    cells = 0
    try:
        for record in _records(text, delimiter):
            if not any(islice(record, limits.columns, None)):
                del record[limits.columns :]
            cells += len(record) if any(record) else 0
            limits.check_shape(name, len(rows) + 1, len(record), cells)
            if any(_swallows_a_row(field, delimiter, len(record)) for field in record):
                raise InputError(
                    f'{name}, row {len(rows) + 1}: a quotation mark (") is not closed, so the rows after it '
                    "run into one cell"
                )
            rows.append([_unguarded(field) for field in record] if any(record) else [])
    except csv.Error:
        raise InputError(
            f'{name}, row {len(rows) + 1}: a cell is too long. Is a quotation mark (") not closed?'
        ) from None
    return rows


def _swallows_a_row(field: str, delimiter: str, width: int) -> bool:
    for line in field.split("\n")[1:]:
        parts = line.split(delimiter)
        if len(parts) >= max(3, width // 2) and any(map(_NUMBER.fullmatch, parts)):
            return True
    return False


def _unguarded(field: str) -> str:
    return field[1:] if field.startswith("'") and _FORMULA.match(field) else field


def delimited_bytes(rows: Iterable[list[Cell]], dialect: Dialect, decimal: str = ".") -> bytes:
    """The file. Text that the dialect's encoding cannot hold raises UnicodeEncodeError."""
    lines = [f"sep={dialect.delimiter}"] if dialect.declares_delimiter else []
    for row in rows:
        buffer = io.StringIO()
        # With both characters in the terminator, a cell that holds either is quoted.
        csv.writer(buffer, delimiter=dialect.delimiter, lineterminator="\r\n").writerow(
            _field(cell, decimal, dialect) for cell in row
        )
        lines.append(buffer.getvalue().removesuffix("\r\n"))
    text = "\ufeff" * dialect.has_bom + "".join(line + dialect.line_end for line in lines)
    return text.encode(dialect.encoding)


def _field(cell: Cell, decimal: str, dialect: Dialect) -> str:
    if isinstance(cell, int | float):
        is_plain = (dialect.delimiter, decimal) == (",", ".")
        return text_of(cell) if is_plain else spell(text_of(cell), decimal)
    text = cell if isinstance(cell, str) else text_of(cell)
    return f"'{text}" if _FORMULA.match(text) and not _HARMLESS.fullmatch(text) else text
