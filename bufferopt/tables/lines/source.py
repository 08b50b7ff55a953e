"""What a line remembers of its table, to place errors and to be written back in the user's own form."""

from dataclasses import dataclass
from pathlib import Path

from bufferopt.model import Station
from bufferopt.notes import Note
from bufferopt.tables.formats.grid import Grid
from bufferopt.tables.lines.fields import DOWNTIME, SPEED, UPTIME
from bufferopt.tables.lines.header.finding import Header

_STAND_INS = {
    "speed": SPEED,
    "mtbf": (*UPTIME, "availability"),
    "mttr": (*DOWNTIME, "availability"),
    "buffer": ("buffer", "buffer_before"),
}


@dataclass(frozen=True)
class Record:
    """One row of a station, with the numbers in its own cells."""

    row: int
    numbers: dict[str, float]


@dataclass(frozen=True, eq=False)
class Table:
    grid: Grid
    header: Header
    records: dict[tuple[str, str | None], Record]
    """By station name and option."""
    footnotes: tuple[int, ...]
    decimal: str | None
    notes: tuple[Note, ...]
    shared_workbook: Path | None = None
    """The file, if it has other sheets than this."""

    @property
    def name(self) -> str:
        return self.grid.name

    def locate(self, station: Station, column: str) -> str:
        record = self.records.get((station.name, station.option))
        if record is None:
            return f"{self.name}, station {station.name!r}, column {column!r}"
        row = record.row
        if column == "buffer" and self.header.having("buffer_before"):
            row = next(
                (r.row for (name, _), r in self.records.items() if r.row > row and name != station.name), row
            )
        return locate(self.grid, self.header, row, column)


def locate(grid: Grid, header: Header, row: int, field: str) -> str:
    """The cell that gives a field, under the user's own header."""
    columns = header.having(*_STAND_INS.get(field, (field,)))
    filled = [column for column in columns if grid.text(row, column.index)] or columns
    return f"{grid.at(row)}, column {filled[0].title if filled else field!r}"
