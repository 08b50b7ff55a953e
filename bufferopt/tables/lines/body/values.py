"""The value of each cell under its column's meaning, in one unit of time for the whole table."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple

from bufferopt import units
from bufferopt.errors import InputError
from bufferopt.notes import Note
from bufferopt.tables.cells.numbers import Amount, is_ambiguous, marks_shown, read_amount
from bufferopt.tables.formats.grid import Grid, quoted
from bufferopt.tables.lines import fields as vocabulary
from bufferopt.tables.lines.fields import DOWNTIME, RATES, TIMED, UPTIME
from bufferopt.tables.lines.header.finding import Column, Header
from bufferopt.tables.lines.header.titles import currency_of, meaning_of

_DASHES = ("-", "--", "–", "—")
_NO_LIMIT = ("n/a", "na", "none", "inf", "infinity", "∞", "unlimited", "unbounded", "no limit")
_NO_DEFAULT = ("servers", "buffer_cost")  # a dash here could mean 0, where a blank means 1


class Value(NamedTuple):
    """A cell's number, and how far rounding may have moved it."""

    number: Fraction
    slack: Fraction
    column: Column


class Values:
    def __init__(self, grid: Grid, header: Header, decimal: str | None) -> None:
        self.grid, self.header = grid, header
        self.notes: list[str] = []
        self.time_unit: str | None = None
        self._rows: list[int] = []
        self._is_strict = decimal is not None
        body = range(header.body, len(grid.rows))
        self._shown = marks_shown(grid.cell(row, column.index) for row in body for column in header.numeric)
        implied = None if self._shown else grid.usual_decimal
        self.decimal = decimal or (min(self._shown) if len(self._shown) == 1 else implied)

    def place(self, row: int, column: Column) -> str:
        return f"{self.grid.at(row)}, column {column.title!r}"

    def error(self, row: int, column: Column, message: str) -> InputError:
        return InputError(
            f"{self.place(row, column)}: {message}", column=column.field, row=row + 1, header=column.title
        )

    @contextmanager
    def _placed(self, row: int, column: Column) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            is_failure = column.field in UPTIME + DOWNTIME and self._word(row, column) in (
                *_NO_LIMIT,
                "never",
            )
            hint = ". Leave mtbf and mttr blank for machines that never fail" if is_failure else ""
            raise self.error(row, column, f"{error}{hint}") from None

    def _word(self, row: int, column: Column) -> str:
        return self.grid.text(row, column.index).lower()

    def says_nothing(self, row: int, column: Column) -> bool:
        """Whether the cell holds one of the ways to write that there is nothing here."""
        return self._word(row, column) in ("", *_DASHES, *_NO_LIMIT, "nan", "null", "#n/a", "x", "end")

    def _amount(self, row: int, column: Column) -> Amount | None:
        word = self._word(row, column)
        if not word or (word in _DASHES and column.field not in _NO_DEFAULT):
            return None
        if word in _NO_LIMIT and column.field == "max_buffer":
            return None
        with self._placed(row, column):
            return read_amount(
                self.grid.cell(row, column.index),
                decimal=self.decimal,
                is_strict=self._is_strict,
                clock_unit=column.meaning.clock_unit,
            )

    def bare_number(self, row: int, column: Column) -> Fraction | None:
        """The number as written, or None for any cell without one."""
        try:
            amount = self._amount(row, column)
        except InputError:
            return None
        return amount.value if amount else None

    def settle(self, rows: list[int]) -> None:
        """Decide what holds for the table as a whole, from the rows of its stations."""
        self._rows = rows
        self._settle_time_unit()
        self._check_currency()
        self._check_uptime_is_a_time()
        if not self._is_strict and not self._shown:
            cells = ((row, c, self.grid.cell(row, c.index)) for row in rows for c in self.header.numeric)
            for row, column, cell in cells:
                if is_ambiguous(cell) and "," in str(cell) and self.decimal:
                    self.notes.append(
                        f"{self.place(row, column)}: the comma in {quoted(cell)} was read as a thousands "
                        "separator; if it is a decimal comma, give --decimal ,"
                    )
                    break

    def _unit(self, row: int, column: Column, amount: Amount) -> str | None:
        """A cell's own unit counts before its header's."""
        if not amount.suffix:
            return column.meaning.unit
        is_rate = column.field in RATES
        if unit := (units.rate_unit if is_rate else units.duration_unit)(amount.suffix):
            return unit
        kind = "rate such as 26.8 or 26.8/min" if is_rate else "time such as 12, 12 min or 0:12:00"
        raise self.error(row, column, f"{quoted(self.grid.cell(row, column.index))} is not a {kind}")

    def _settle_time_unit(self) -> None:
        stated: list[tuple[int, Column, str]] = []
        bare: list[tuple[int, Column]] = []
        columns = self.header.having(
            "speed", *UPTIME, *DOWNTIME, "cycle_time", "transit_time", "time_per_place", "return_time"
        )
        for column in columns:
            for row in self._rows:
                if (amount := self._amount(row, column)) is None:
                    continue
                if unit := self._unit(row, column, amount):
                    clock_unit = column.meaning.unit or "min"
                    stated.append((row, column, clock_unit if amount.is_clock else unit))
                elif amount.value:
                    bare.append((row, column))
        if stated and bare:
            row, other, _ = stated[0]
            example = (
                f"column {other.title!r}"
                if other.meaning.unit
                else f"{quoted(self.grid.cell(row, other.index))} in column {other.title!r}"
            )
            unit = (
                "parts/min"
                if bare[0][1].field == "speed"
                else "1/min"
                if bare[0][1].field in RATES
                else "min"
            )
            raise self.error(
                *bare[0],
                f"this has no unit, but {example} has one, so it is ambiguous. Give every time and speed a "
                f"unit, as in '{bare[0][1].title} ({unit})', or give none",
            )
        if stated:
            _, column, unit = stated[0]
            too_long = unit == "week" or (
                unit == "d" and column.field != "speed" and any(u != "d" for *_, u in stated)
            )
            self.time_unit = "h" if too_long else "s" if unit == "ms" else unit
            if any(unit != self.time_unit for *_, unit in stated):
                used = f"are in {self.time_unit} and parts/{self.time_unit}"
                text = f"{self.grid.name} mixes units of time. Results, and options without a unit, {used}."
                self.notes.append(Note("units", text))
            if {"d", "week"} & {u for *_, u in stated} and len({u for *_, u in stated}) > 1:
                self.notes.append(
                    f"{self.grid.name}: a day was taken as 24 hours of production, and a week as 7 days."
                )

    def _check_currency(self) -> None:
        seen: dict[str, Column] = {}
        for column in self.header.having(*vocabulary.COSTS):
            for row in self._rows:
                if self.bare_number(row, column) and (amount := self._amount(row, column)):
                    for currency in filter(None, (self._suffix(row, column, amount), column.meaning.unit)):
                        seen.setdefault(currency, column)
                    if len(seen) > 1:
                        raise self.error(row, column, f"costs are in both {' and '.join(seen)}. Use one unit")

    def _check_uptime_is_a_time(self) -> None:
        """Plants also say uptime for a share of the time."""
        for up in self.header.having("mtbf"):
            if self.time_unit or "up" not in up.title.lower():
                continue
            for down in self.header.having("mttr"):
                both = ((self.bare_number(row, up), self.bare_number(row, down)) for row in self._rows)
                pairs = {(a, b) for a, b in both if a and b}
                add_up = len(pairs) > 1 and {a + b for a, b in pairs} in ({1}, {100})
                if add_up or (pairs and all(0.5 <= a <= 1 < b for a, b in pairs)):
                    raise self.error(
                        self.header.row,
                        up,
                        "these look like shares of the time, which is ambiguous. Name the column 'mtbf' if "
                        "it holds mean times between failures, or 'availability' if it holds shares",
                    )
                if pairs and all(50 <= a <= 100 for a, _ in pairs):
                    self.notes.append(
                        f"{self.grid.name}: column {up.title!r} was read as the mean time between failures; "
                        "if it is a percentage, name it 'availability'."
                    )

    def _suffix(self, row: int, column: Column, amount: Amount) -> str | None:
        """The currency of a cost. Other words beside a count or a cost must be harmless, such as "pcs"."""
        if not amount.suffix:
            return None
        meaning = meaning_of(f"{column.field} {amount.suffix}")
        is_plain = all(c.isalpha() or c in " ./$€£¥₹" for c in amount.suffix)
        if (
            not is_plain
            or not meaning
            or meaning.problem
            or meaning.field != column.field
            or amount.is_clock
            or currency_of(amount.suffix) in ("k", "m")
        ):
            raise self.error(
                row, column, f"{quoted(self.grid.cell(row, column.index))} is not a plain number"
            )
        return meaning.unit

    def value(self, row: int, column: Column) -> Value | None:
        """The cell's number in the table's unit of time, or None if it is blank."""
        if (amount := self._amount(row, column)) is None:
            return None
        if column.field in vocabulary.PHYSICS and 0 < amount.value < 1e-100:  # its inverse would overflow
            raise self.error(row, column, f"{quoted(self.grid.cell(row, column.index))} is too small")
        if column.field == "availability":
            return self._share(row, column, amount)
        scale = Fraction(1)
        if column.field in TIMED:
            if amount.value < 0 or (amount.value == 0 and column.field in vocabulary.SPEED):
                shown = self.grid.text(row, column.index)
                raise self.error(
                    row, column, f"{column.field.replace('_', ' ')} must be above 0, not {shown}"
                )
            scale = units.ratio(self._unit(row, column, amount), self.time_unit)
            scale = 1 / scale if column.field in RATES else scale
        else:
            self._suffix(row, column, amount)
        # A 5 may be rounded from 5.05, but hardly from 5.4.
        slack = min(max(amount.rounding, amount.value / 2000), amount.value / 50)
        return Value(amount.value * scale, slack * scale, column)

    def _share(self, row: int, column: Column, amount: Amount) -> Value:
        shown = quoted(self.grid.cell(row, column.index))
        is_percent = amount.suffix == "%" or amount.value > 1
        if amount.suffix not in ("", "%") or not 0 < amount.value <= 100:
            raise self.error(
                row, column, f"availability must be above 0 and at most 100%, as 0.95, 95 or 95%, not {shown}"
            )
        if not amount.suffix and 1 <= amount.value < 10:
            others = (self._amount(other, column) for other in self._rows)
            if amount.value > 1 or any(other and not other.suffix and other.value > 1 for other in others):
                raise self.error(
                    row,
                    column,
                    f"{shown} is ambiguous as an availability. Write it as a percentage, with the % sign",
                )
        scale = Fraction(1, 100 if is_percent else 1)
        return Value(amount.value * scale, min(amount.rounding * scale, Fraction(1, 200)), column)
