"""Rows of cells as the bytes of a workbook or a Parquet file."""

import io
import math
import re
from typing import Any

from bufferopt.errors import InputError
from bufferopt.tables.formats.grid import Cell, Formatted, text_of

_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def spell(number: str, decimal: str = ".") -> str:
    """A plain number with this decimal mark, such that it cannot be taken for thousands."""
    return re.sub(r"^-?[1-9]\d{0,2}\.\d{3}(?!\d)", r"\g<0>0", number).replace(".", decimal)


def workbook_bytes(rows: list[list[Cell]], title: str, header_row: int = 0) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    if len(rows) > _SHEET_ROWS or len(rows[header_row]) > _SHEET_COLUMNS:
        raise InputError("the table is too large for an Excel sheet. Write it as .csv or .parquet")
    book = Workbook()
    sheet = book.active
    sheet.title = re.sub(r"[\\/*?:\[\]'\x00-\x1f\ud800-\udfff]", " ", title)[:31].strip() or "line"
    for number, row in enumerate(rows, 1):
        for column, cell in enumerate(row, 1):
            if cell is not None and cell != "":
                _fill(sheet.cell(number, column), cell)
    for column in range(1, len(rows[header_row]) + 1):
        sheet.cell(header_row + 1, column).font = Font(bold=True)
        texts = (
            text_of(row[column - 1]) for row in rows[header_row : header_row + 100] if len(row) >= column
        )
        sheet.column_dimensions[get_column_letter(column)].width = min(40, max(8, *map(len, texts)) + 2)
    sheet.freeze_panes = f"A{header_row + 2}"
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _fill(target: Any, cell: Cell) -> None:
    if isinstance(cell, Formatted):
        target.number_format, cell = cell.format, cell.value
    if isinstance(cell, int | float) and math.isfinite(cell):
        target.value = text_of(cell)  # given a float, openpyxl would drop its seventeenth digit
        target.data_type = "n"
    else:
        text = cell if isinstance(cell, str) else text_of(cell)
        target.value = escaped(text)
        target.data_type = "s"  # never a formula
        if text.startswith(("=", "+", "-", "@")):
            target.quotePrefix = True  # not even once it is edited


def escaped(text: str) -> str:
    """As a workbook spells what XML cannot hold."""
    return _NOT_IN_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def typed_columns(titles: list[str], body: list[list[Cell]]) -> dict[str, list[Any]]:
    """Columns of one type each, under titles that differ: whole numbers, numbers, or else text."""
    columns: dict[str, list[Any]] = {}
    for index, title in enumerate(titles):
        cells = [row[index] if text_of(row[index]) else None for row in body]
        filled = [cell for cell in cells if cell is not None]
        if not title and not filled:
            continue
        title = title or f"note {index + 1}"
        while title in columns:
            title += " "
        numbers = [cell for cell in filled if isinstance(cell, int | float)]
        if len(numbers) < len(filled):
            columns[title] = [_text(cell) for cell in cells]
        else:
            kind = int if all(abs(number) < 2**53 and number == int(number) for number in numbers) else float
            columns[title] = [kind(cell) if isinstance(cell, int | float) else None for cell in cells]
    return columns


def _text(cell: Cell) -> str | None:
    if isinstance(cell, int | float):
        return spell(text_of(cell))
    return None if cell is None else text_of(cell)


def parquet_bytes(table: Any) -> bytes:
    """An Arrow table as a file."""
    import pyarrow.parquet as pq

    buffer = io.BytesIO()
    pq.write_table(table, buffer)
    return buffer.getvalue()
