"""Which columns of a log say when a spell started and ended, and how long it took."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bufferopt.errors import InputError
from bufferopt.logs.reading.survey import Column, undecided, with_role
from bufferopt.logs.reading.words import named, option
from bufferopt.tables.cells.times import DAY, HOUR, Times
from bufferopt.tables.formats.grid import quoted

_DATED = ("moment", "date")
_NO_DURATION = frozenset(["harmless", "number", "start", "end", "machine"])
_USUAL_STOP = 2 * HOUR  # most stops are shorter than this, and most times of day later


class NoTimesError(InputError):
    """A table in which nothing says when. In a workbook, it is a sheet of something else."""


class Point(NamedTuple):
    """The columns of one moment: a date with its time or a number, and perhaps a time of day apart."""

    main: Column
    clock: Column | None = None

    @property
    def named_by(self) -> Column:
        return self.clock or self.main

    @property
    def titles(self) -> str:
        return " with ".join(quoted(column.title) for column in self if column)


@dataclass(frozen=True)
class TimeColumns:
    start: Point | None
    end: Point | None
    duration: Column | None
    may_be_swapped: bool
    """No header says which is the start, so the times themselves must."""

    @property
    def used(self) -> list[Column]:
        return [column for column in (*(self.start or ()), *(self.end or ()), self.duration) if column]


def find_time_columns(columns: list[Column], name: str) -> TimeColumns:
    duration = _duration(columns)
    points = _points([column for column in columns if column is not duration], name)
    start = _named(points, "start", name)
    end = _named([point for point in points if point is not start], "end", name)
    rest = [point for point in points if point is not start and point is not end]
    rest = [point for point in rest if "bookkeeping" not in point.named_by.hints] or (
        rest if start is None else []
    )
    lacks_start = start is None
    if lacks_start and rest:
        start, *rest = rest
    if rest and end is None and (duration is None or lacks_start):
        if len(rest) > 1:
            raise _undecided(name, "end", rest)
        end = rest[0]
    if start is None and (end is None or duration is None):
        titles = named((column.title for column in columns), 12)
        raise NoTimesError(
            f"{name}: no column says when each stop or state began. The columns are {titles}. Name one, as "
            "in --column 'HEADER=start', or --column 'HEADER=start (min)' for plain numbers"
        )
    is_unnamed = start is not None and end is not None and not {"start", "end"} & end.named_by.hints
    return TimeColumns(start, end, duration, may_be_swapped=lacks_start and is_unnamed)


def _duration(columns: list[Column]) -> Column | None:
    evidence = {
        column: _signs_of_duration(column, columns) for column in undecided(columns, "number", "clock")
    }
    likely = [column for column, signs in evidence.items() if any(signs)]
    return next(iter(with_role(columns, "duration")), None) or max(
        likely, key=evidence.__getitem__, default=None
    )


def _signs_of_duration(column: Column, columns: list[Column]) -> tuple[bool, ...]:
    """The strongest first."""
    others = {other.content for other in columns if other is not column}
    is_named = "duration" in column.hints and not column.hints & {"start", "end", "number"}
    if column.hints & _NO_DURATION or not others.intersection(
        _DATED
    ):  # without dates, "time (min)" is a moment
        return (is_named,)
    if column.content == "clock":
        is_short = np.median(np.nan_to_num(Times(column.sample).clock, nan=DAY)) < _USUAL_STOP
        return is_named, bool(is_short and others & {"moment", "clock"})
    has_unit = column.unit is not None or all(cell[-1].isalpha() for cell in column.sample.to_pylist())
    return is_named, has_unit, "time" in column.hints


def _points(columns: list[Column], name: str) -> list[Point]:
    columns = [column for column in columns if column.role in (None, "start", "end")]
    dates = [column for column in columns if column.content == "date"]
    points = []
    for position, column in enumerate(columns):
        if column.content == "clock":
            before = [other for other in reversed(columns[:position]) if other.content in _DATED]
            same = [other for other in dates if other.hints & column.hints & {"start", "end"}]
            if day := next(
                iter([*same, *(other for other in before if other in dates), *dates, *before]), None
            ):
                points.append(Point(day, column))
            else:
                raise InputError(
                    f"{name}: {quoted(column.title)} has times of day, but no column has their dates"
                )
        elif column.content == "moment" or (column.content == "number" and column.role):
            points.append(Point(column))
    if dates or any(point.main.content != "number" for point in points):
        return points or [Point(column) for column in dates]
    return [Point(c) for c in columns if c.content == "number" and c.hints & {"start", "end", "time"}]


def _named(points: list[Point], role: str, name: str) -> Point | None:
    if told := [point for point in points if point.named_by.role == role]:
        return told[0]
    other = {"start": "end", "end": "start"}[role]
    found = [
        p
        for p in points
        if p.named_by.role is None and role in p.named_by.hints and other not in p.named_by.hints
    ]
    found = [point for point in found if "bookkeeping" not in point.named_by.hints] or found
    found = [point for point in found if "duration" in point.named_by.hints] or found  # "Downtime start"
    if len(found) > 1:
        raise _undecided(name, role, found)
    return found[0] if found else None


def _undecided(name: str, role: str, points: list[Point]) -> InputError:
    titles = [point.named_by.title for point in points]
    return InputError(
        f"{name}: {named(titles)} could each be the {role} of a stop. Name one, as in "
        f"{option('column', titles[0], role)}"
    )
