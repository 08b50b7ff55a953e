"""The cells of a line's own table that a design changes."""

import math
from dataclasses import dataclass, field

from bufferopt.model import Line, Station
from bufferopt.tables.formats.grid import Cell, text_of
from bufferopt.tables.lines.fields import BUFFER, FIELDS
from bufferopt.tables.lines.header.columns import Column
from bufferopt.tables.lines.source import Place, Table

_DESIGN = ("servers", "buffer", "pallets")


@dataclass
class Edits:
    cells: dict[tuple[int, int], Cell] = field(default_factory=dict)
    """By row and column."""
    added: dict[str, int] = field(default_factory=dict)
    """The index of each new column, by its title."""
    dropped: set[int] = field(default_factory=set)
    """The rows of options that were not chosen."""


def design_edits(line: Line, table: Table, *, always: tuple[str, ...] = ()) -> Edits | None:
    """None if the line has other stations. The columns in ``always`` are added even with nothing new."""
    chosen = {(s.name, each.option or "") for s in line.stations for each in (s, *s.alternatives)}
    offered = {(place.name, option) for place in table.places.values() for option in place.options}
    if not chosen <= offered or [s.name for s in line.stations] != [s.name for s in table.line.stations]:
        return None
    editor = _Editor(line, table, always)
    editor.edits.dropped = {
        row for name, option in offered - chosen for row in table.places[name].rows_of(option)
    }
    for place in table.places.values():
        editor.keep_shared_cells(place)
    for name in _DESIGN:
        for i, station in enumerate(line.stations):
            editor.write(name, i, station)
    return editor.edits


class _Editor:
    def __init__(self, line: Line, table: Table, always: tuple[str, ...]) -> None:
        self._line, self._table, self._always = line, table, always
        self.edits = Edits()

    def _cell(self, row: int, index: int) -> Cell:
        return self.edits.cells.get((row, index), self._table.grid.cell(row, index))

    def _kept(self, rows: list[int]) -> list[int]:
        return [row for row in rows if row not in self.edits.dropped]

    def keep_shared_cells(self, place: Place) -> None:
        """What belongs to the station may stand on the row of an option that goes."""
        kept = self._kept(place.rows)
        for column in self._table.header.columns if kept != place.rows else ():
            is_shared = FIELDS[column.field].owner == "position" or column.field in ("station", "sequence")
            filled = [row for row in place.rows if text_of(self._cell(row, column.index))]
            if is_shared and filled and kept[0] not in filled:
                self.edits.cells[kept[0], column.index] = self._cell(filled[0], column.index)

    def write(self, name: str, i: int, station: Station) -> None:
        line, table = self._line, self._table
        place, before, header = table.places[station.name], table.line.stations[i], table.header
        if name == "servers":
            counts = {each.option: each.servers for each in (before, *before.alternatives)}
            for each in (station, *station.alternatives):
                is_added = (
                    name in self._always
                    and not header.having(name)
                    and len(place.options[each.option or ""]) == 1
                )
                if each.servers != counts[each.option] or is_added:
                    self._put(name, header.having(name), place.rows_of(each.option), each.servers)
        elif name == "pallets":
            if station.pallets != before.pallets:
                self._put(name, header.having(name), place.rows, station.pallets)
        elif i < len(line.buffers) and (
            line.buffers[i] != table.line.buffers[i] or place.name in table.buffer_units
        ):
            columns = header.having(*(BUFFER if place.buffer_rows else BUFFER[:2]))
            self._put(name, columns, table.buffer_rows(place), line.buffers[i], buffer=i)
            for row in place.buffer_rows[1:]:  # they are added up
                self._put(name, columns, [row], None if line.buffers[i] is None else 0, buffer=i)

    def _put(
        self,
        name: str,
        columns: list[Column],
        rows: list[int],
        value: float | None,
        buffer: int | None = None,
    ) -> None:
        """Into each cell that gave the old value, or else into the first row."""
        rows = self._kept(rows)
        if not columns:
            width = max(index for index, title in enumerate(self._table.header.titles) if title) + 1
            self.edits.cells[rows[0], self.edits.added.setdefault(name, width + len(self.edits.added))] = (
                value
            )
            return
        filled = [
            (row, column) for column in columns for row in rows if text_of(self._cell(row, column.index))
        ]
        for row, column in filled or [(rows[0], columns[0])]:
            cell: Cell = value if buffer is None or value is None else self._measured(buffer, value, column)
            self.edits.cells[row, column.index] = cell

    def _measured(self, buffer: int, places: float, column: Column) -> Cell:
        """In as few digits as still give these places."""
        unit = self._table.buffer_units.get(self._line.stations[buffer].name)
        if unit is None or not (one := self._line.one_place(buffer, unit)):
            return f"{places:.17g} places" if column.meaning.unit else places
        digits = max(0, math.ceil(-math.log10(one / 10)))
        scaled = places * one * 10**digits
        amount = (math.ceil(scaled - 1e-7) if unit.part_length else round(scaled)) / 10**digits
        return (
            amount if column.meaning.unit == unit.unit else f"{amount:.{digits + (digits == 3)}f} {unit.unit}"
        )
