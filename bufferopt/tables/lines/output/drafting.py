"""A line as rows of cells: in its source's own form, or in the plain one."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

from bufferopt.model import Line, Station, Stop
from bufferopt.tables.cells.numbers import respelled
from bufferopt.tables.formats.grid import Cell, is_blank, text_of
from bufferopt.tables.lines.fields import FIELDS, TIMED
from bufferopt.tables.lines.header.columns import Column
from bufferopt.tables.lines.output.editing import Edits, design_edits
from bufferopt.tables.lines.source import Table

_ORDER = [field.name for field in FIELDS.values() if not field.gives]
_ALWAYS = ("speed", "mtbf", "mttr", "buffer")
_DEFAULTS = {name: getattr(Stop, name, getattr(Station, name, None)) for name in _ORDER if name != "servers"}
_PACE = ("speed", "cycle_cv")


@dataclass
class Draft:
    titles: list[str]
    """A title for each column that stands on its own, for formats with a single header."""
    body: list[list[Cell]]
    head: list[list[Cell]]
    """The rows down to the header and its units."""
    foot: list[list[Cell]] = field(default_factory=list)
    decimal: str = "."
    header_row: int = 0

    @property
    def rows(self) -> list[list[Cell]]:
        return [*self.head, *self.body, *self.foot]

    def insert(self, index: int, title: str, cells: list[Cell]) -> None:
        self.titles.insert(index, title)
        for number, row in enumerate(self.head[self.header_row :]):
            row.insert(index, None if number else title)
        for row, cell in zip(self.body, cells, strict=True):
            row.insert(index, cell)

    def remove(self, index: int) -> None:
        del self.titles[index]
        for row in (*self.head[self.header_row :], *self.body):
            del row[index]


class _Entry(NamedTuple):
    """What one row must say."""

    station: Station
    is_first: bool
    cells: dict[str, Cell]


def drafts(line: Line, *, as_text: bool) -> Iterator[Draft]:
    """Ways to write the line, from the closest to its source to the plainest. Not all are true to it."""
    if isinstance(table := line.source, Table):
        # Numbers keep their spelling where it can be read without --decimal.
        respellings = (False, True) if as_text and table.grid.dialect else (True,)
        if edits := design_edits(line, table, always=("servers",)):
            yield from (_edited(table, edits, respell=respell) for respell in respellings)
        for own_pace, respell in product((True, False), respellings):
            yield _rebuilt(line, table, own_pace=own_pace, respell=respell)
    entries = _entries(line)
    names = _needed(entries)
    titles = [_title(name, line.time_unit) for name in names]
    yield Draft(titles, [[entry.cells[name] for name in names] for entry in entries], [list(titles)])


def _entries(line: Line) -> list[_Entry]:
    return [
        _Entry(option, k == 0, _cells(option, buffer, k))
        for station, buffer in zip(line.stations, (*line.buffers, None), strict=True)
        for option in (station, *station.alternatives)
        for k in range(len(option.stops) or 1)
    ]


def _cells(station: Station, buffer: float | None, k: int) -> dict[str, Cell]:
    stop = station.stops[k] if station.stops else None
    cells: dict[str, Cell] = {
        "station": station.name,
        "option": station.option,
        "buffer": None if k else buffer,
    }
    cells["stop"] = stop.name if stop and (stop.name != "stop 1" or station.stops[1:]) else None
    for name in set(_ORDER) - set(cells):
        owner = stop if FIELDS[name].owner == "stop" else None if k else station
        value = getattr(owner, name, None)
        cells[name] = None if value == _DEFAULTS.get(name) else value
    return cells


def _needed(entries: list[_Entry]) -> list[str]:
    return [name for name in _ORDER if name in _ALWAYS or any(e.cells[name] is not None for e in entries)]


def _title(name: str, time_unit: str | None) -> str:
    if time_unit is None or name not in TIMED:
        return name
    return f"speed (parts/{time_unit})" if name == "speed" else f"{name} ({time_unit})"


def _copied(
    table: Table, rows: list[int | None], cells: dict[tuple[int, int], Cell], *, respell: bool
) -> Draft:
    """These rows of the source, with None for an empty one. The headers say what --column said of them."""
    grid, header = table.grid, table.header

    def copy(row: int | None) -> list[Cell]:
        if row is None:
            return [None] * len(header.titles)
        return [
            cells.get((row, i), grid.cell(row, i))
            for i in range(max(len(header.titles), len(grid.rows[row])))
        ]

    foot = [row for footnote in table.footnotes for row in ([], copy(footnote))]
    head = [copy(row) for row in range(header.body)]
    usual = "," if grid.dialect and grid.dialect.delimiter == ";" else "."
    decimal = "." if respell else table.decimal or usual
    draft = Draft(list(header.titles), [copy(row) for row in rows], head, foot, decimal, header.row)
    for row in draft.body if respell else ():
        for column in header.numeric:
            row[column.index] = respelled(row[column.index], table.decimal)
    for i, title in enumerate(header.titles):
        if table.reading.key_for(title) is not None:
            meaning = f" = {table.reading.stated(title)}"
            draft.titles[i] = (title.rpartition(" = ")[0] or title) + meaning
            own = text_of(head[header.row][i])
            head[header.row][i] = (own.rpartition(" = ")[0] or own) + meaning
    if grid.dialect and grid.dialect.declares_delimiter and is_blank(head[0]):
        del head[0]
        draft.header_row -= 1
    return draft


def _edited(table: Table, edits: Edits, *, respell: bool) -> Draft:
    rows = sorted({row for p in table.places.values() for row in (*p.rows, *p.buffer_rows)} - edits.dropped)
    own = {cell: value for cell, value in edits.cells.items() if cell[1] not in edits.added.values()}
    draft = _copied(table, list(rows), own, respell=respell)
    for title, index in edits.added.items():
        draft.insert(index, title, [edits.cells.get((row, index)) for row in rows])
    return draft


def _rebuilt(line: Line, table: Table, *, own_pace: bool, respell: bool) -> Draft:
    """A row for each stop, with plain columns for what the source gave in other ways. Its remarks stay."""
    entries, header = _entries(line), table.header

    def first_row(entry: _Entry) -> int | None:
        place = table.places.get(entry.station.name) if entry.is_first else None
        return next(iter(place.rows_of(entry.station.option)), None) if place else None

    def is_pace(column: Column) -> bool:
        return own_pace and (FIELDS[column.field].gives or column.field) in _PACE

    def is_plain(column: Column) -> bool:
        meaning, kind = column.meaning, FIELDS[column.field].kind
        is_converted = kind in ("duration", "rate") or (meaning.unit and kind != "cost") or meaning.kind
        return column.field in _ORDER and not is_converted

    draft = _copied(table, [first_row(entry) for entry in entries], {}, respell=respell)
    kept = [column for column in header.columns if is_plain(column) and not is_pace(column)]
    for row, entry in zip(draft.body, entries, strict=True):
        for column in kept:
            row[column.index] = entry.cells[column.field]
    staying = {c.index for c in header.columns if c in kept or is_pace(c) or c.field == "machine_label"}
    going = sorted({column.index for column in header.columns} - staying)
    said = {column.field for column in kept}.union(_PACE if own_pace else ())
    end = max(column.index for column in header.columns if column.index in going or is_pace(column)) + 1
    for name in reversed([name for name in _needed(entries) if name not in said]):
        draft.insert(end, _title(name, line.time_unit), [entry.cells[name] for entry in entries])
    for index in reversed(going):
        draft.remove(index)
    return draft
