"""The start, end and duration of each row of one table, in seconds."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from bufferopt import units
from bufferopt.errors import InputError
from bufferopt.logs.reading.survey import Column
from bufferopt.logs.reading.time_columns import Point, TimeColumns
from bufferopt.logs.reading.words import option
from bufferopt.logs.spells import Account, Seconds, State
from bufferopt.tables.cells.durations import decimal_mark, read_durations
from bufferopt.tables.cells.times import DAY, FIRST_YEAR, LAST_YEAR, MINUTE, Times
from bufferopt.tables.formats.columns import Columns
from bufferopt.tables.formats.grid import quoted

_UNITS = {unit: float(units.ratio(unit, "s")) for unit in ("ms", "s", "min", "h", "d", "week")}
_YEARS = (FIRST_YEAR - 1970) * 365 * DAY, (LAST_YEAR - 1970) * 365 * DAY
_UNIX_SECONDS = 9e8, 4e9  # 1998 to 2096
_SPREADSHEET_DAYS, _SPREADSHEET_1970 = (36_000, 60_000), 25_569  # 1998 to 2064
_LEAST_DOWNTIME, _MOST_DOWNTIME, _MOST_OVERLAPS = 0.01, 0.6, 0.25  # shares that a unit of duration may imply


class Timing:
    def __init__(self, table: Columns, columns: TimeColumns, decimal: str | None, account: Account) -> None:
        self._table, self._columns, self._decimal, self._account = table, columns, decimal, account
        self._times = {
            column: Times(column.texts)
            for column in columns.used
            if column is not columns.duration and column.content != "number"
        }
        self.is_dated = True
        """False once the times have proved to be plain numbers."""
        self.reading: list[str] = []
        """How the columns were read, for the user."""
        self._plain_unit: str | None = None

    @property
    def dates(self) -> list[Times]:
        return list(self._times.values())

    def read(self, spells: pd.DataFrame, order: str, usual_unit: str) -> pd.DataFrame:
        """``spells``, which have a machine and a state, with their times on the log's own clock."""
        first, last = self._columns.start, self._columns.end
        nothing = np.full(len(spells), np.nan)
        (start, start_offset), (end, end_offset) = (
            self._moments(point, order, usual_unit) if point else (nothing, nothing)
            for point in (first, last)
        )
        if first and last and self._columns.may_be_swapped and self._is_swapped(start, end, first, last):
            first, last, start, start_offset, end, end_offset = (
                last,
                first,
                end,
                end_offset,
                start,
                start_offset,
            )
        if first and last and last.clock and last.main is first.main:
            end = end + DAY * (end < start)  # past midnight
        if last and last.named_by.content == "date" and self._columns.duration and first:
            end = nothing
        duration, rounding = self._durations(spells, start, end)
        if first is None:
            start, start_offset = end - duration, end_offset
        self.reading[:0] = [f"{p.titles} as the {role}" for p, role in ((first, "start"), (last, "end")) if p]
        return spells.assign(
            start=start,
            end=end,
            start_offset=start_offset,
            end_offset=end_offset,
            duration=duration,
            rounding=rounding,
        )

    @staticmethod
    def _is_swapped(start: Seconds, end: Seconds, first: Point, last: Point) -> bool:
        is_earlier = (end - start) % DAY > DAY / 2 if first.main is last.main else end < start
        return bool(is_earlier.sum() > np.isfinite(end - start).sum() / 2)

    def _moments(self, point: Point, order: str, usual_unit: str) -> tuple[Seconds, Seconds]:
        """Seconds since 1970, and how far ahead of UTC they say that they are."""
        if point.main not in self._times:
            return self._counted(point.main, usual_unit)
        date, clock = self._times[point.main], self._times[point.named_by]
        days = date.days(order)
        if point.clock:  # a sheet that is filled in by hand has each date once
            is_blank = pc.binary_length(point.main.texts).to_numpy() == 0
            days = days[np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(days))))]
        return days + clock.clock, clock.offsets

    def _counted(self, column: Column, usual_unit: str) -> tuple[Seconds, Seconds]:
        """Unix times, a spreadsheet's days, or time since the log began."""
        numbers, seconds = self._numbers(column)
        unknown = np.full(len(numbers), np.nan)
        low, high = np.nanquantile(numbers, (0.05, 0.95)) if np.isfinite(numbers).any() else (0, 0)
        for per_second in (1, 1e3, 1e6, 1e9):
            if _UNIX_SECONDS[0] < low / per_second <= high / per_second < _UNIX_SECONDS[1]:
                return _within_years(numbers / per_second), np.zeros(len(numbers))
        if column.unit in (None, "d") and _SPREADSHEET_DAYS[0] < low <= high < _SPREADSHEET_DAYS[1]:
            return _within_years(np.round((numbers - _SPREADSHEET_1970) * DAY)), unknown
        self.is_dated = False
        stated = (each.unit for each in (column, *self._columns.used))
        self._plain_unit = next(filter(None, stated), usual_unit)
        if not any(each.unit for each in self._columns.used) and np.isfinite(numbers).any():
            self._account.note(
                "units",
                f"{self._table.name}: the times are plain numbers, and were taken to be in {usual_unit}. For "
                f"seconds, say {option('column', self._columns.used[0].title, 'start (s)')}.",
            )
        moments = np.fmax(numbers * _UNITS[self._plain_unit], seconds)
        return np.where(np.abs(moments) < _YEARS[1], moments, np.nan), unknown

    def _numbers(self, column: Column) -> tuple[Seconds, Seconds]:
        place = f"{self._table.name}, column {quoted(column.title)}"
        return read_durations(
            column.texts, self._decimal or decimal_mark(column.texts, self._table.usual_decimal, place)
        )

    def _durations(self, spells: pd.DataFrame, start: Seconds, end: Seconds) -> tuple[Seconds, float]:
        """In seconds, with the step of their last digit."""
        if (column := self._columns.duration) is None:
            return np.full(len(spells), np.nan), 0.0
        numbers, seconds = self._numbers(column)
        unit = column.unit or self._plain_unit
        if unit is None and np.any(numbers > 0):
            unit = self._unit_of(column, numbers, spells.assign(start=start), end)
        if unit or np.isfinite(seconds).any():
            self.reading.append(
                f"{quoted(column.title)} as the duration" + f" in {unit}" * bool(np.any(numbers > 0))
            )
        scale = _UNITS[unit] if unit else np.nan
        known = numbers[np.isfinite(numbers)]
        step = next((10.0**-d for d in range(4) if np.allclose(known, known.round(d), 0, 1e-9)), 0.0)
        durations = np.fmax(numbers * scale, seconds)
        return np.where(np.abs(durations) < _YEARS[1], durations, np.nan), float(
            np.nan_to_num(step * scale * bool(known.size))
        )

    def _unit_of(self, column: Column, numbers: Seconds, spells: pd.DataFrame, end: Seconds) -> str | None:
        """From the rows' own ends, or else from what a line could really do."""
        spells = spells.assign(number=numbers, end=end).sort_values(["machine", "start"])
        until_next = spells.groupby("machine")["start"].shift(-1) - spells["start"]
        has_ends = spells["end"].notna().any()
        spans = spells["end"] - spells["start"] if has_ends else until_next
        if has_ends or (spells["state"] == State.RUNNING).any():
            ratio = (spans / spells["number"])[(spans > 0) & (spells["number"] > 0)].median()
            unit = next((unit for unit, size in _UNITS.items() if size / 2 < ratio < size * 2), None)
            if unit or has_ends:
                return unit
        time = until_next.sum() * len(spells) / max(1, until_next.count())
        for unit in ("min", "s"):
            lengths = spells["number"] * _UNITS[unit]
            share = lengths.sum() / time if time else 0.0
            if share < _LEAST_DOWNTIME and unit == "min":
                break
            if (
                share < _MOST_DOWNTIME
                and ((lengths > until_next + MINUTE) & (until_next > 0)).mean() < _MOST_OVERLAPS
            ):
                self._account.note(
                    "units",
                    f"{self._table.name}: {quoted(column.title)} states no unit. It was taken to be in "
                    f"{unit}, by which its rows fill {share:.1%} of the time. If that is wrong, say so as "
                    f"in {option('column', column.title, 'duration (h)')}.",
                )
                return unit
        raise InputError(
            f"{self._table.name}: {quoted(column.title)} states no unit, and the times do not show it. Say "
            f"which, as in {option('column', column.title, 'duration (min)')}",
            header=column.title,
        )


def _within_years(moments: Seconds) -> Seconds:
    return np.where((moments > _YEARS[0]) & (moments < _YEARS[1]), moments, np.nan)
