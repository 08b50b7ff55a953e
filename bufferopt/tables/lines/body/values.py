"""The value of each cell under its column's meaning, in one unit of time for the whole table."""

import re
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from bufferopt import units
from bufferopt.errors import InputError
from bufferopt.tables.cells.laws import Law, read_law
from bufferopt.tables.cells.numbers import Amount, marks_shown, read_amount
from bufferopt.tables.formats.grid import Grid, Unreadable, quoted
from bufferopt.tables.lines.fields import FIELDS, MEASURED, PHYSICS, RATES, SPEED, TIMED
from bufferopt.tables.lines.header.columns import Column, Header, cell_error
from bufferopt.tables.lines.header.options import say_so
from bufferopt.tables.lines.header.titles import counted_in, currency_of, meaning_of

DASHES = ("-", "--", "–", "—")
_ABSENT = ("n/a", "na", "n.a.", "none")
_NO_LIMIT = ("inf", "infinity", "∞", "unlimited", "unbounded", "no limit")
NOTHING = ("", *DASHES, *_ABSENT, *_NO_LIMIT, "nan", "null", "#n/a", "x", "end")
_NO_DEFAULT = ("servers", "buffer_cost")  # a dash here could mean 0, where a blank means 1
_MAY_VARY = ("cycle_time", "mtbf", "mttr", "changeover_time", "changeover_interval")
_SMALL_SHARES = ("scrap", "failure_probability", "repair_probability")
_LONGEST_NAME = 1000


class Value(NamedTuple):
    """A cell's number, and how far rounding may have moved it."""

    number: Fraction
    slack: Fraction
    row: int
    column: Column
    unit: str | None = None
    """As stated. Times and rates are converted from it, and buffers and lengths are not."""
    noun: str | None = None
    """What it counts."""
    law: Law | None = None

    def times(self, factor: Fraction) -> "Value":
        return self._replace(number=self.number * factor, slack=self.slack * factor)

    def inverse(self) -> "Value":
        return self._replace(number=1 / self.number, slack=self.slack / self.number**2)


class Values:
    def __init__(self, grid: Grid, header: Header, decimal: str | None) -> None:
        self.grid, self.header = grid, header
        self.notes: list[str] = []
        self.time_unit: str | None = None
        self._amounts: dict[tuple[int, int], tuple[Amount, Law | None] | None] = {}
        self._is_strict = decimal is not None
        body = range(header.body, len(grid.rows))
        shown = marks_shown(grid.cell(row, column.index) for row in body for column in header.numeric)
        self.is_decimal_implied = not (decimal or shown)
        self.decimal = decimal or (min(shown) if len(shown) == 1 else None if shown else grid.usual_decimal)

    def error(self, row: int, column: Column, message: str) -> InputError:
        return cell_error(self.grid, row, column.title, message, column.field)

    def note(self, column: Column, text: str) -> None:
        self.notes.append(f"{self.grid.name}, column {column.title!r}: {text}.")

    def shown(self, row: int, column: Column) -> str:
        return quoted(self.grid.cell(row, column.index))

    def name(self, row: int, field: str) -> str:
        """The text under a field, or "" if there is no such column."""
        return next((self.text(row, column) for column in self.header.having(field)), "")

    def text(self, row: int, column: Column) -> str:
        cell, text = self.grid.cell(row, column.index), self.grid.text(row, column.index)
        # A formula without a value is a name such as =A+B that a program stored carelessly.
        if isinstance(cell, Unreadable) and cell.text.startswith("#"):
            raise self.error(row, column, f"{quoted(cell)} is {cell.reason}")
        if len(text) > _LONGEST_NAME:
            raise self.error(row, column, f"a name has at most {_LONGEST_NAME:,} characters")
        if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]", text):
            raise self.error(row, column, f"{quoted(cell)} holds a control character")
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def says_nothing(self, row: int, *fields: str) -> bool:
        """Whether these cells all hold one of the ways to write that there is nothing here."""
        return all(
            self.grid.text(row, column.index).lower() in NOTHING for column in self.header.having(*fields)
        )

    def _is_blank(self, row: int, column: Column) -> bool:
        word, field = self.grid.text(row, column.index).lower(), column.field
        if not word or field in _NO_DEFAULT:
            return not word
        if word in (*_NO_LIMIT, "never"):
            return field in ("max_buffer", "return_buffer", "mtbf")
        return word in DASHES or (word in _ABSENT and field not in ("buffer", "buffer_before", *SPEED))

    def amount(self, row: int, column: Column) -> tuple[Amount, Law | None] | None:
        """The cell as it is written, or None if it is blank."""
        if (key := (row, column.index)) not in self._amounts:
            self._amounts[key] = self._read(row, column)
        return self._amounts[key]

    def _read(self, row: int, column: Column) -> tuple[Amount, Law | None] | None:
        if self._is_blank(row, column):
            return None
        cell = self.grid.cell(row, column.index)
        try:
            if column.field in _MAY_VARY and (found := read_law(cell)):
                return Amount(found[0].mean, found[1]), found[0]
            clock_unit = column.meaning.clock_unit
            return read_amount(
                cell, decimal=self.decimal, is_strict=self._is_strict, clock_unit=clock_unit
            ), None
        except InputError as error:
            raise self.error(row, column, str(error)) from None

    def bare_number(self, row: int, column: Column) -> Fraction | None:
        """The number as written, or None for any cell without one."""
        try:
            found = self.amount(row, column)
        except InputError:
            return None
        return found[0].value if found else None

    def unit(self, row: int, column: Column, amount: Amount) -> tuple[str | None, str | None]:
        """The unit and the noun. A cell's own count before its header's."""
        field, suffix = column.field, amount.suffix
        if not suffix:
            return column.meaning.unit, column.meaning.noun
        if field in TIMED:
            if unit := (units.rate_unit if field in RATES else units.duration_unit)(suffix):
                return unit, units.noun_in(suffix) or column.meaning.noun if field in SPEED else None
            if noun := counted_in(field, suffix):
                return None, noun
            kind = "rate such as 26.8 or 26.8/min" if field in RATES else "time such as 12, 12 min or 0:12:00"
            raise self.error(row, column, f"{self.shown(row, column)} is not a {kind}")
        if amount.is_clock and field in MEASURED:
            return suffix, None
        meaning = meaning_of(f"{'buffer' if field in MEASURED else field} ({suffix})", with_kind=False)
        is_plain = all(c.isalpha() or c in " ./%$€£¥₹" for c in suffix) and not amount.is_clock
        is_scale = currency_of(suffix) in ("k", "m") and field not in (*MEASURED, "part_length")
        if (
            not is_plain
            or is_scale
            or not meaning
            or meaning.problem
            or meaning.field not in (field, "buffer")
        ):
            raise self.error(row, column, f"{self.shown(row, column)} is not a plain number")
        return meaning.unit, meaning.noun or column.meaning.noun

    def given(self, rows: Iterable[int], *fields: str, kind: str | None = None) -> list[Value]:
        """What these rows hold under these fields, for one kind of stop or for all."""
        columns = [column for column in self.header.having(*fields) if kind in (None, column.meaning.kind)]
        return [value for row in rows for column in columns if (value := self.value(row, column))]

    def value(self, row: int, column: Column) -> Value | None:
        """The cell's number in the table's unit of time, or None if it is blank."""
        if (found := self.amount(row, column)) is None:
            return None
        (amount, law), field = found, column.field
        if (field in PHYSICS or field in TIMED) and 0 < amount.value < 1e-100:  # its inverse would overflow
            raise self.error(row, column, f"{self.shown(row, column)} is too small")
        unit, noun = self.unit(row, column, amount)
        # A 5 may be rounded from 5.05, but hardly from 5.4.
        slack = min(max(amount.rounding, amount.value / 2000), amount.value / 50)
        value = Value(amount.value, slack, row, column, unit, noun, law)
        if FIELDS[field].kind == "share":
            return self._share(value, amount)
        if field not in TIMED:
            return value._replace(slack=Fraction(0)) if FIELDS[field].kind != "number" else value
        may_be_zero = field not in SPEED[:2]
        if amount.value < 0 or not (amount.value or may_be_zero):
            bound = "above 0" if field in PHYSICS else "at least 0"
            shown = self.grid.text(row, column.index)
            raise self.error(row, column, f"{field.replace('_', ' ')} must be {bound}, not {shown}")
        if law:
            self.note(column, "each distribution was replaced by one of the same mean and spread")
        scale = units.ratio(unit, self.time_unit)
        return value.times(1 / scale if field in RATES else scale)

    def _share(self, value: Value, amount: Amount) -> Value:
        is_small = value.column.field in _SMALL_SHARES
        scale = self._small_scale(value, amount) if is_small else self._large_scale(value, amount)
        slack = min(amount.rounding * scale, value.slack * scale if is_small else Fraction(1, 200))
        return value._replace(number=amount.value * scale, slack=slack, unit=None)

    def _small_scale(self, value: Value, amount: Amount) -> Fraction:
        """0.5 is a share that may be either, so only a sign makes it a percentage."""
        row, column = value.row, value.column
        scale = Fraction(1, {"%": 100, "ppm": 10**6}.get(value.unit or "", 1))
        if not 0 <= amount.value * scale <= 1:
            raise self.error(
                row,
                column,
                f"{column.field.replace('_', ' ')} must be a share from 0 to 1, or a percentage with its % "
                f"sign, not {self.shown(row, column)}. {say_so(column.title, f'{column.field} (%)')}",
            )
        if value.unit == "%" and not amount.suffix and 0 < amount.value < 0.1:
            self.note(column, "small numbers were read as percentages too, so that 0.02 is 0.02% and not 2%")
        return scale

    def _large_scale(self, value: Value, amount: Amount) -> Fraction:
        row, column = value.row, value.column
        shown = self.shown(row, column)
        if not 0 < amount.value <= 100:
            message = f"{column.field} must be above 0 and at most 100%, as 0.95, 95 or 95%, not {shown}"
            raise self.error(row, column, message)
        if not amount.suffix and 1 <= amount.value < 10:
            others = (
                self.grid.text(other, column.index) for other in range(self.header.body, len(self.grid.rows))
            )
            if amount.value > 1 or any(re.fullmatch(r"[1-9]\d\d?(?:[.,]\d*)?", other) for other in others):
                message = (
                    f"{shown} is ambiguous as {'a yield' if column.field == 'yield' else 'an availability'}"
                )
                raise self.error(row, column, f"{message}. Write it as a percentage, with the % sign")
        return Fraction(1, 100 if amount.suffix or amount.value > 1 else 1)

    def agreed(self, found: list[Value], reason: str = "") -> Value | None:
        """The first of values that say the same thing. They must agree to within their rounding."""
        for other in found[1:]:
            first = found[0]
            is_same_unit = first.unit == other.unit or first.column.field not in MEASURED
            if abs(other.number - first.number) > other.slack + first.slack or not is_same_unit:
                raise self.contradiction(other, first, reason)
        return found[0] if found else None

    def contradiction(self, value: Value, first: Value, reason: str = "") -> InputError:
        mine, theirs = (self.grid.text(each.row, each.column.index)[:80] for each in (value, first))
        where = [self.grid.label(first.row)] * (first.row != value.row)
        where += [f"column {first.column.title!r}"] * (first.column != value.column)
        text = f"{mine} contradicts {theirs} in {', '.join(where)}"
        if first.column == value.column:
            return self.error(value.row, value.column, f"{text}. {reason}" if reason else text)
        if first.number and first.column.field != value.column.field:
            text += f", by {abs(float(value.number / first.number) - 1):.1%}"
        return self.error(value.row, value.column, f"{text}. {say_so(value.column.title)}")
