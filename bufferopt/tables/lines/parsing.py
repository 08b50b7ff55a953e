"""From a grid to a line."""

import re
import unicodedata
from dataclasses import replace
from itertools import pairwise
from typing import Any

from bufferopt.errors import InputError
from bufferopt.model import Line, Station, Stop
from bufferopt.notes import Note
from bufferopt.tables.formats.grid import Grid, Unreadable, quoted
from bufferopt.tables.lines.body.rows import Rows
from bufferopt.tables.lines.body.values import Values
from bufferopt.tables.lines.body.widths import check_widths
from bufferopt.tables.lines.fields import BUFFER_FIELDS, PLAIN
from bufferopt.tables.lines.header.finding import find_header
from bufferopt.tables.lines.header.titles import slips
from bufferopt.tables.lines.limits import MAX_OPTIONS
from bufferopt.tables.lines.machines import agreed, failures_of, speed_of
from bufferopt.tables.lines.options import Reading
from bufferopt.tables.lines.source import Record, Table, locate
from evaluator.checks import number
from evaluator.line import MAX_BUFFER, MAX_STATIONS

_LONGEST_NAME = 1000
_STOP_NUMBERS = ("mtbf_cv", "mttr_cv", "stops_seen")


def parse_line(grid: Grid, name: str, reading: Reading) -> Line:
    header = find_header(grid, reading.needs_stops)
    values = Values(grid, header, reading.decimal)
    rows = Rows(grid, header, values.bare_number)
    short_rows = check_widths(grid, header, rows.stations)
    parser = _Parser(values)
    groups = parser.group(rows.stations)
    values.settle(rows.stations)
    stations, buffers = parser.stations(groups)
    said = (*grid.notes, *header.notes, *rows.notes, *short_rows, *values.notes, *parser.notes)
    notes = tuple(note if isinstance(note, Note) else Note("reading", note) for note in said)
    table = Table(grid, header, parser.records, tuple(rows.footnotes), values.decimal, notes)
    return Line(stations, buffers, name=name, time_unit=values.time_unit, source=table)


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


class _Parser:
    def __init__(self, values: Values) -> None:
        self._values, self._grid, self._header = values, values.grid, values.header
        self.records: dict[tuple[str, str | None], Record] = {}
        self.notes: list[str] = []
        self._further: dict[int, list[int]] = {}

    def _error(self, row: int, field: str, message: str) -> InputError:
        title = next((column.title for column in self._header.having(field)), None)
        place = locate(self._grid, self._header, row, field)
        return InputError(f"{place}: {message}", column=field, row=row + 1, header=title)

    def _name(self, row: int, field: str) -> str:
        for column in self._header.having(field):
            cell, text = self._grid.cell(row, column.index), self._grid.text(row, column.index)
            # A formula without a value is a name such as =A+B that a program stored carelessly.
            if isinstance(cell, Unreadable) and cell.text.startswith("#"):
                raise self._error(row, field, f"{quoted(cell)} is {cell.reason}")
            if len(text) > _LONGEST_NAME:
                raise self._error(row, field, f"a name has at most {_LONGEST_NAME:,} characters")
            if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]", text):
                raise self._error(row, field, f"{quoted(cell)} holds a control character")
            return text.replace("\r\n", "\n").replace("\r", "\n")
        return ""

    def group(self, rows: list[int]) -> dict[str, list[int]]:
        """The rows of each station, in flow order."""
        groups: dict[str, list[int]] = {}
        spellings: dict[str, str] = {}
        previous = ""
        for row in rows:
            name, option = self._name(row, "station"), self._name(row, "option")
            alike = [r for r in groups.get(name or previous, ()) if option in ("", self._name(r, "option"))]
            if alike and self._name(row, "stop") and (name or not self._has_speed(row)):
                self._further.setdefault(alike[-1], []).append(row)
                continue
            if alike and name and not self._has_speed(row):
                self._further.setdefault(alike[-1], []).append(row)
                continue
            if option and not self._header.having("station"):
                raise self._error(row, "option", "options need a column 'station', to say whose they are")
            if not name and option and previous and self._name(groups[previous][-1], "option"):
                name = previous
                self.notes.append(
                    f"{self._grid.at(row)} has no station name; it was read as an option for {name}."
                )
            name = name or f"W{len(groups) + 1}"
            if option and (first_spelling := spellings.setdefault(_folded(name), name)) != name:
                self.notes.append(f"{self._grid.at(row)}: {name!r} was read as {first_spelling!r}.")
                name = first_spelling
            if name in groups:
                self._check_alternative(row, name, option, groups[name])
                if name != previous:
                    self.notes.append(
                        f"{self._grid.at(row)}: an option for {name}, which stands in the line where it "
                        f"first appears ({self._grid.label(groups[name][0])})."
                    )
            groups.setdefault(name, []).append(row)
            if len(groups) > MAX_STATIONS:
                raise InputError(f"{self._grid.at(row)}: a line has at most {MAX_STATIONS} stations")
            previous = name
        self._note_lone_options(groups)
        return groups

    def _has_speed(self, row: int) -> bool:
        return any(self._grid.text(row, c.index) for c in self._header.having("speed", "cycle_time"))

    def _stop(self, row: int) -> Stop | None:
        mtbf, mttr = failures_of(self._values, row)
        if mtbf is None or mttr is None:
            return None
        given: dict[str, Any] = {
            field: float(value.number)
            for field in _STOP_NUMBERS
            if (value := agreed(self._values, row, field))
        }
        law = self._name(row, "mttr_distribution") or "gamma"
        try:
            return Stop(name=self._name(row, "stop"), mtbf=mtbf, mttr=mttr, mttr_distribution=law, **given)
        except InputError as error:
            raise self._error(row, error.column or "stop", str(error)) from None

    def _note_lone_options(self, groups: dict[str, list[int]]) -> None:
        """A slip in a name turns an alternative into one more station."""
        for (one, rows), (other, later) in pairwise(groups.items()):
            have_options = self._name(rows[0], "option") and self._name(later[0], "option")
            differ_in_a_letter = slips(re.sub(r"\d", "", one), re.sub(r"\d", "", other)) == 1
            if have_options and min(len(rows), len(later)) == 1 and differ_in_a_letter:
                self.notes.append(
                    f"{self._grid.at(later[0])}: {other!r} is a station after {one!r}, not an option for it."
                )

    def _check_alternative(self, row: int, name: str, option: str, earlier: list[int]) -> None:
        first = self._grid.label(earlier[0])
        if not option and not self._name(earlier[0], "option"):
            raise self._error(
                row,
                "station",
                f"{quoted(name)} is in {first} too. Give each station its own name, count parallel machines "
                "under 'servers', or tell alternatives apart in a column 'option'",
            )
        if len(earlier) >= MAX_OPTIONS:
            raise self._error(row, "option", f"a station has at most {MAX_OPTIONS} options")
        for other in (earlier[0], row):
            if not self._name(other, "option"):
                raise self._error(
                    other, "option", f"{quoted(name)} has several rows, so each needs an option name"
                )
        for other in earlier:
            if self._name(other, "option") == option:
                raise self._error(
                    row,
                    "option",
                    f"{quoted(name)} has the option {quoted(option)} in {self._grid.label(other)} too",
                )

    def stations(self, groups: dict[str, list[int]]) -> tuple[list[Station], list[float | None]]:
        is_before = bool(self._header.having("buffer_before"))
        stations, buffers = [], []
        for position, (name, rows) in enumerate(groups.items()):
            is_outer = position == (0 if is_before else len(groups) - 1)
            records = [Record(row, self._numbers(row, is_outer)) for row in rows]
            shared = self._buffer_fields(name, records, is_outer)
            buffers.append(shared.pop("buffer", None))
            options = [self._station(name, record, shared) for record in records]
            self.records |= {(name, s.option): record for s, record in zip(options, records, strict=True)}
            stations.append(replace(options[0], alternatives=tuple(options[1:])))
        return stations, buffers[1:] if is_before else buffers[:-1]

    def _numbers(self, row: int, is_outer: bool) -> dict[str, float]:
        numbers = {"speed": speed_of(self._values, row)}
        mtbf, mttr = failures_of(self._values, row)
        if mtbf is not None and mttr is not None:
            numbers |= {"mtbf": mtbf, "mttr": mttr}
        for field in (*PLAIN, "buffer_before"):
            columns = self._header.having(field)
            if is_outer and "buffer" in field and all(self._values.says_nothing(row, c) for c in columns):
                continue
            if value := agreed(self._values, row, field):
                numbers[field.removesuffix("_before")] = float(value.number)
        return numbers

    def _buffer_fields(self, name: str, records: list[Record], is_outer: bool) -> dict[str, float]:
        """A station has one buffer whichever option is chosen, so any of its rows may describe it."""
        shared = {}
        for field in BUFFER_FIELDS:
            giving = [record for record in records if field in record.numbers]
            for record in giving:
                shared[field] = value = record.numbers[field]
                if value != giving[0].numbers[field]:
                    raise self._error(
                        record.row,
                        field,
                        f"{value:g} contradicts {giving[0].numbers[field]:g} in "
                        f"{self._grid.label(giving[0].row)}. The options of {quoted(name)} share one buffer: "
                        "describe it once, or alike on each row",
                    )
                if field == "buffer":
                    self._check_buffer(record.row, value, is_outer)
        return shared

    def _check_buffer(self, row: int, size: float, is_outer: bool) -> None:
        try:
            number("buffer", size, most=MAX_BUFFER)
        except InputError as error:
            raise self._error(row, "buffer", str(error)) from None
        if size and is_outer and self._header.having("buffer_before"):
            raise self._error(
                row,
                "buffer",
                "the first station is never starved, so it has no buffer before it. Leave the cell blank",
            )
        if size and is_outer:
            raise self._error(
                row,
                "buffer",
                f"the last station has a buffer of {size:g}, but a buffer is the places after its station, "
                "and none follows the last. Leave the cell blank or, if each number is the buffer before "
                "its station, name the column 'buffer before'",
            )

    def _station(self, name: str, record: Record, shared: dict[str, float]) -> Station:
        given: dict[str, Any] = {**record.numbers, **shared}
        for field in ("buffer", "mtbf", "mttr", *_STOP_NUMBERS):
            given.pop(field, None)
        given["stops"] = list(filter(None, map(self._stop, (record.row, *self._further.get(record.row, ())))))
        given |= {field: self._name(record.row, field) or None for field in ("feeds", "returns_to")}
        try:
            station = Station(name=name, option=self._name(record.row, "option") or None, **given)
        except InputError as error:
            raise self._error(record.row, error.column or "station", str(error)) from None
        return station if "servers" in given else replace(station, servers=station.min_servers or 1)
