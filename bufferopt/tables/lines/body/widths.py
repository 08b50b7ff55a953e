"""In a text file, one separator too many or too few moves every later value to another column."""

import re

from bufferopt.errors import InputError
from bufferopt.tables.formats.grid import Cell, Grid, is_blank, looks_numeric, text_of
from bufferopt.tables.lines.fields import PHYSICS
from bufferopt.tables.lines.header.columns import Header, cell_error


def check_widths(grid: Grid, header: Header, rows: list[int]) -> list[str]:
    """Refuse the rows that may be out of step with the header. Returns notes."""
    if grid.dialect is None:
        return []
    _check_long_rows(grid, header, rows, grid.dialect.delimiter)
    return _check_short_rows(grid, header, rows)


def _check_long_rows(grid: Grid, header: Header, rows: list[int], delimiter: str) -> None:
    named = max(i for i, title in enumerate(header.titles) if title) + 1
    width = max(named, len(grid.rows[header.row]))
    used = max(column.index for column in header.columns) + 1
    are_alike = len({len(grid.rows[row]) for row in rows}) == 1
    for row in rows:
        cells = grid.rows[row]
        has_extra = not is_blank(cells[width:])
        is_shifted = has_extra and any(map(looks_numeric, cells[used:]))
        if delimiter == ",":
            is_odd = has_extra or (len(cells) > width and not are_alike)
            is_shifted |= is_odd and _may_split_a_number(cells[header.numeric[0].index :])
            is_shifted |= named == used and looks_numeric(grid.cell(row, named))
        if is_shifted:
            cause = "A decimal comma, or any other comma," if delimiter == "," else f"A {delimiter!r}"
            raise InputError(
                f"{grid.at(row)}: there are more cells than the header's {named}. {cause} within a cell "
                "needs quotes around the cell, and a further column needs a header",
                row=row + 1,
            )


def _may_split_a_number(cells: list[Cell]) -> bool:
    """Beside decimal points, only a thousands separator can."""
    text = ",".join(text_of(cell)[:30] for cell in cells)
    pair = r"(?:^|,)\d{1,3},\d{3}\b" if re.search(r"\d\.\d", text) else r"(?:^|,)\d+,\d"
    return re.search(pair, text) is not None


def _check_short_rows(grid: Grid, header: Header, rows: list[int]) -> list[str]:
    in_use = [column for column in header.columns if any(grid.text(row, column.index) for row in rows)]
    notes: list[str] = []
    for row in rows:
        for column in header.columns:
            if column.index < len(grid.rows[row]) or (row == rows[-1] and "buffer" in column.field):
                continue
            if column.field in PHYSICS or (column.field in ("buffer", "servers") and column in in_use):
                message = (
                    "the row ends before this column, so a cell is missing. Keep the separators of blank "
                    "cells"
                )
                raise cell_error(grid, row, column.title, message, column.field)
            notes = notes or [f"{grid.at(row)}: cells missing at the end of a row were taken as blank."]
    return notes
