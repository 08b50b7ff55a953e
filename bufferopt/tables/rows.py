"""Telling the rows of stations from totals, footnotes and rows that are out of step with the header."""

import re
from collections.abc import Callable
from fractions import Fraction

from bufferopt.errors import InputError
from bufferopt.tables.columns import Column, Header
from bufferopt.tables.grid import Grid, is_blank, looks_numeric, quoted, text_of
from bufferopt.tables.headers import fields_named
from bufferopt.tables.vocabulary import PHYSICS, SPEED

_TOTAL = re.compile(
    r"(?:(?:grand|line|sub)[ -]?)?(?:totals?|sums?|summe|gesamt|totaal|totale|summary|overall|"
    r"averages?|avg|mean|σ|∑|итого|合计|合計)(?:\W+(?:line|all|sum|average|avg))?\W*"  # noqa: RUF001
)
_FOOTNOTE = re.compile(r"[#*(`]|//|(?:notes?|source|end)\b|.*:|(?:\S+\s+){4}", re.IGNORECASE)
_RULE = re.compile(r"[-=_:`~ ]*")


class Rows:
    """The rows below the header, sorted. ``number`` gives a cell's value, or None if it has none."""

    def __init__(self, grid: Grid, header: Header, number: Callable[[int, Column], Fraction | None]) -> None:
        self._grid, self._header, self._number = grid, header, number
        self.stations: list[int] = []
        self.footnotes: list[int] = []
        self.notes: list[str] = []
        self._left_out: list[str] = []
        body = range(header.body, len(grid.rows))
        filled = [row for row in body if not _RULE.fullmatch("".join(map(text_of, grid.rows[row])))]
        self._last = max(
            (row for row in filled if self._has_numbers(row, header.having(*PHYSICS))), default=-1
        )
        is_apart = False
        for previous, row in zip([header.body - 1, *filled], filled, strict=False):
            is_apart |= row > self._last >= 0 and (row > previous + 1 or previous not in self.stations[-1:])
            self._sort(row, is_apart)
        if not self.stations:
            raise InputError(f"{grid.name} has no stations below its header ({grid.label(header.row)})")
        if self._left_out:
            more = f" and {len(self._left_out) - 5} more" if len(self._left_out) > 5 else ""
            self.notes.append(f"{grid.name}: left out {', '.join(self._left_out[:5])}{more}.")
        if hidden := [grid.label(row) for row in self.stations if row in grid.hidden_rows]:
            self.notes.append(f"{grid.name}: hidden rows count as stations too: {', '.join(hidden)}.")
        if grid.dialect:
            for row in self.stations:
                self._check_width(row, grid.dialect.delimiter)

    def _has_numbers(self, row: int, columns: list[Column]) -> bool:
        return any(looks_numeric(self._grid.cell(row, column.index)) for column in columns)

    def _filled(self, row: int, columns: list[Column]) -> list[Column]:
        return [column for column in columns if self._grid.text(row, column.index)]

    def _sort(self, row: int, is_apart: bool) -> None:
        grid, header = self._grid, self._header
        first = next(filter(None, map(text_of, grid.rows[row])))
        has_numbers = self._has_numbers(row, header.numeric)
        if not has_numbers and len(fields_named(grid.rows[row])) > 2:
            raise InputError(
                f"{grid.at(row)}: a second header starts here. Keep one line to a file, or to a sheet"
            )
        if self._is_total(row, first):
            self._left_out.append(f"{grid.label(row)} (totals)")
        elif (
            not self._filled(row, list(header.columns))
            or (not has_numbers and first.startswith(("# ", "//", "```")))
            or (row > self._last >= 0 and self._is_footnote(row, first, is_apart))
        ):
            self._leave(row, first)
        else:
            self.stations.append(row)

    def _leave(self, row: int, first: str) -> None:
        self._left_out.append(f"{self._grid.label(row)} ({quoted(first)})")
        if row > self._last:
            self.footnotes.append(row)

    def _is_footnote(self, row: int, first: str, is_apart: bool) -> bool:
        """A lone name at the end is a station that lacks its data, unless it reads as a remark."""
        if len(self._filled(row, self._header.having(*PHYSICS))) > 1:
            return False
        if _FOOTNOTE.match(first[:200]):
            return True
        names = [
            self._grid.text(r, c.index) for r in self.stations[-1:] for c in self._header.having("station")
        ]
        is_next_in_series = any(re.sub(r"\d+", "0", name) == re.sub(r"\d+", "0", first) for name in names)
        return is_apart and not is_next_in_series

    def _is_total(self, row: int, first: str) -> bool:
        grid, header = self._grid, self._header
        name = "".join(grid.text(row, column.index) for column in header.having("station"))
        label = (name or first)[:100].lower()
        has_speed = self._has_numbers(row, header.having(*SPEED))
        if (
            not has_speed
            and re.search(r"\b(?:sub)?totals?\b", label)
            and not self._has_numbers(row, header.having(*PHYSICS))
        ):
            return bool(_TOTAL.fullmatch(label)) or row > self._last or bool(self._summing(row))
        if _TOTAL.fullmatch(label) or (label.startswith("total") and row >= self._last):
            return self._is_labelled_total(row, label, has_speed)
        if name or row < self._last or len(self.stations) < 2:
            return False
        filled = self._filled(row, header.numeric)
        others_are_named = any(self._filled(other, header.having("station")) for other in self.stations)
        return len(filled) >= (1 if others_are_named else 3) and self._summing(row) == filled

    def _is_labelled_total(self, row: int, label: str, has_speed: bool) -> bool:
        """A station may be called Total, so a row with a speed must also add up."""
        header = self._header
        is_exact = bool(_TOTAL.fullmatch(label))
        if is_exact and not has_speed:
            return True
        is_average = bool(re.search("av|mean", label)) and is_exact
        fields = {column.field for column in self._summing(row, is_average=is_average)}
        is_complete = len(self._filled(row, header.having(*PHYSICS))) > 2
        if is_exact and (fields.intersection(SPEED) or "buffer" in fields or (fields and not is_complete)):
            return True
        if len(fields) > 1 and len(self.stations) > 1:
            return True
        if is_exact:
            self.notes.append(f"{self._grid.at(row)}: read as a station, as it does not hold the totals.")
        return False

    def _summing(self, row: int, *, is_average: bool = False) -> list[Column]:
        """The columns in which this row holds the sum of the stations above."""
        matching = []
        for column in self._header.numeric:
            if value := self._number(row, column):
                above = [n for other in self.stations if (n := self._number(other, column)) is not None]
                expected = sum(above) / Fraction(len(above) if is_average and above else 1)
                if abs(value - expected) <= value / (50 if is_average else 500):
                    matching.append(column)
        return matching

    def _check_width(self, row: int, delimiter: str) -> None:
        """In a text file, one separator too many or too few moves every later value to another column."""
        grid, header = self._grid, self._header
        cells, width = grid.rows[row], len(grid.rows[header.row])
        named = max(i for i, title in enumerate(header.titles) if title) + 1
        last_used = max(column.index for column in header.columns) + 1
        spills_number = delimiter == "," and named == last_used and grid.text(row, named).isdecimal()
        if not is_blank(cells[max(width, named) :]) or spills_number:
            hint = (
                "A decimal comma, a thousands separator or a comma in a name"
                if delimiter == ","
                else f"A {delimiter!r} in a cell"
            )
            raise InputError(
                f"{grid.at(row)}: there are more cells than the header's {named}. {hint} needs quotes around "
                "the cell, and a further column needs a header"
            )
        missing = [column for column in header.columns if column.index >= len(cells)]
        if row == self.stations[-1]:
            missing = [column for column in missing if "buffer" not in column.field]
        for column in missing:
            has_others = any(grid.text(other, column.index) for other in self.stations)
            if column.field in PHYSICS or (column.field in ("buffer", "servers") and has_others):
                raise InputError(
                    f"{grid.at(row)}, column {column.title!r}: the row ends before this column, with "
                    f"{len(cells)} of {named} cells. Keep the separators of blank cells",
                    column=column.field,
                )
        if missing:
            self.notes.append(f"{grid.at(row)} ends early; its last cells were taken as blank.")
